"""Options that several commands share."""

import argparse
import math
import os
from collections.abc import Callable, Iterable
from contextlib import suppress
from typing import TYPE_CHECKING

from torchwsd.errors import UsageError

if TYPE_CHECKING:
    from torchwsd.tagger import Tagger


def at_least(least: int) -> Callable[[str], int]:
    def convert(text: str) -> int:
        if not text.isdecimal() or int(text) < least:
            raise argparse.ArgumentTypeError(f"must be a whole number from {least}, not {text!r}")
        return int(text)

    return convert


def number(least: float, most: float = math.inf) -> Callable[[str], float]:
    def convert(text: str) -> float:
        with suppress(ValueError):
            if least <= float(text) <= most:
                return float(text)
        bounds = f"from {least}" if most == math.inf else f"from {least} to {most}"
        raise argparse.ArgumentTypeError(f"must be a number {bounds}, not {text!r}")

    return convert


def add_model(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-m", "--model", metavar="NAME|PATH", help="a bundled model or a file (default: en-neural)")
    parser.add_argument(
        "--inventory", metavar="SPEC", help="a glossary, as in terms.csv; or where the model's dictionary is now"
    )
    parser.add_argument("--device", help="a torch device, such as cuda (default: cpu)")
    parser.add_argument(
        "--arithmetic",
        choices=("auto", "float32", "bfloat16", "int8"),
        help="how a neural model computes (default: what this processor runs fastest, or TORCHWSD_ARITHMETIC)",
    )


def load_tagger(arguments: argparse.Namespace) -> "Tagger":
    import torchwsd
    from torchwsd.models.modelfile import read_metadata

    if arguments.model is not None:
        read_metadata(arguments.model)  # a wrong name fails before torch is imported
    chosen = {name: getattr(arguments, name) for name in ("inventory", "device", "arithmetic", "encoding")}
    return torchwsd.load(arguments.model, **chosen)


def dictionary_path(arguments: argparse.Namespace) -> str | None:
    from torchwsd.inventory import parse_spec

    location = parse_spec(arguments.inventory)[1] if arguments.inventory else None
    return location and os.path.expanduser(location)


def add_encoding(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--encoding", help="of the files read, such as cp1252 or gbk (default: recognised)")


def add_keys(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--keys", metavar="FILE", help="the gold keys (default: the corpus's own, or those beside it)")


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", type=at_least(1), default=1, metavar="N", help="processes to use (default: 1)")


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")


def refuse_overwriting(output: str | None, inputs: Iterable[str | None]) -> None:
    if output and os.path.isfile(output):
        for path in inputs:
            if path and os.path.isfile(path) and os.path.samefile(path, output):
                raise UsageError(f"the output would overwrite {path}, which is read; name another file")
