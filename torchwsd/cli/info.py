"""`torchwsd info`."""

import argparse
from collections.abc import Iterator
from typing import Any

from torchwsd.cli import options
from torchwsd.cli.streams import print_json
from torchwsd.io.escaping import escaped
from torchwsd.io.files import cache_home
from torchwsd.version import __version__

HELP = "describe a model: its method, settings, dictionary, training data and scores"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model", nargs="?", metavar="MODEL", help="a bundled model or a file (default: en-neural and the installation)"
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    from torchwsd.models.modelfile import DEFAULT_MODEL, bundled_models, find_model, read_metadata

    name = DEFAULT_MODEL if arguments.model is None else arguments.model
    path = find_model(name)
    facts = {"model": path.stem, "file": str(path), "megabytes": round(path.stat().st_size / 1e6, 2)}
    facts.update(read_metadata(name))
    inventory = facts.get("inventory")
    if isinstance(inventory, dict) and "rows" in inventory:  # a whole dictionary; `senses --model` looks into it
        inventory["rows"] = len(inventory["rows"])
    if arguments.model is None:
        facts["installation"] = {"version": __version__, "models": list(bundled_models()), "cache": str(cache_home())}
    if arguments.json:
        print_json(facts)
    else:
        print(escaped("\n".join(_outline(facts))))


def _outline(facts: dict[str, Any], indent: str = "") -> Iterator[str]:
    for name, value in facts.items():
        if isinstance(value, dict) and value:
            yield f"{indent}{name}:"
            yield from _outline(value, indent + "  ")
        else:
            yield f"{indent}{name}: {_plain(value)}"


def _plain(value: Any) -> str:
    if value in (None, "", [], {}):
        return "none"
    if isinstance(value, list) and isinstance(value[0], dict):
        return f"{len(value)} entries (see --json)"
    if isinstance(value, list):
        return ", ".join(map(_plain, value))
    return f"{value:.5g}" if isinstance(value, float) else str(value)
