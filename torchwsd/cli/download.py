"""`torchwsd download`."""

import argparse

from torchwsd.errors import UsageError

HELP = "get resources now, for use offline later"

_DEFAULT = ("wordnet", "en_core_web_sm")
_ENCODER = "all-MiniLM-L6-v2"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    names = f"{', '.join(_DEFAULT)}, or {_ENCODER} (also called encoder)"
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"{names}; default: the first two, which en-tcrf needs"
    )
    parser.add_argument("--all", action="store_true", help="get all of them")


def run(arguments: argparse.Namespace) -> None:
    from torchwsd.inventory import load_inventory
    from torchwsd.resources import DEFAULT_ENCODER, RESOURCES

    spellings = {name.lower(): name for name in RESOURCES} | {"encoder": _ENCODER, DEFAULT_ENCODER.lower(): _ENCODER}
    if unknown := [name for name in arguments.names if name.lower() not in spellings]:
        raise UsageError(f"there is no resource {unknown[0]!r}; choose from {', '.join(RESOURCES)}")
    names = (
        RESOURCES if arguments.all else dict.fromkeys(spellings[name.lower()] for name in arguments.names or _DEFAULT)
    )
    for name in names:
        place = RESOURCES[name]()
        if name == "wordnet":
            load_inventory(name)  # compiled now, so that the cache may be read-only later
        print(f"{name}: {'installed as a package' if place == name else place}", flush=True)
