"""`torchwsd download`."""

import argparse

from torchwsd.errors import UsageError

HELP = "get resources now, for use offline later"

_DEFAULT = ("wordnet", "en_core_web_sm", "all-MiniLM-L6-v2")
_LARGE = "all-mpnet-base-v2"
_ALIASES = {"encoder": _DEFAULT[2], "large-encoder": _LARGE}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = f"{', '.join(_DEFAULT)} (also called encoder), or {_LARGE} (large-encoder)"
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{names}; default: all but the last")
    parser.add_argument("--all", action="store_true", help="get all that the bundled models need")


def run(arguments: argparse.Namespace) -> None:
    from torchwsd.inventory import load_inventory
    from torchwsd.resources import RESOURCES

    spellings = {name.lower(): name for name in RESOURCES} | _ALIASES
    asked = [name.lower().removeprefix("sentence-transformers/") for name in arguments.names]
    if unknown := [name for name, plain in zip(arguments.names, asked, strict=True) if plain not in spellings]:
        raise UsageError(f"there is no resource {unknown[0]!r}; choose from {', '.join(RESOURCES)}")
    names = dict.fromkeys(map(spellings.__getitem__, asked))
    if arguments.all or not names:
        names = dict.fromkeys(_DEFAULT) | names
    if arguments.all and _large_is_needed():
        names[_LARGE] = None
    for name in names:
        place = RESOURCES[name]()
        if name == "wordnet":
            load_inventory(name)  # compiled now, so that the cache may be read-only later
        print(f"{name}: {'installed as a package' if place == name else place}", flush=True)


def _large_is_needed() -> bool:
    from torchwsd.models.modelfile import bundled_models, read_metadata

    return any(str(read_metadata(name)["settings"].get("encoder")).endswith(_LARGE) for name in bundled_models())
