"""`torchwsd train`."""

import argparse
from dataclasses import dataclass
from importlib import import_module

from torchwsd.cli import options
from torchwsd.errors import UsageError

HELP = "train a model on labelled text"

# Settings that are common enough to have an option of their own: (metavar, help).
_SHORTCUTS = {
    "l2": ("WEIGHT", "the strength of the L2 penalty"),
    "features": ("A,B", "the feature families to use"),
    "encoder": ("ID|DIR", "the Hugging Face encoder of the neural method"),
    "start": ("MODEL", "a neural model to go on from; with a table, a few examples then refine its glossary"),
    "device": ("DEVICE", "a torch device, such as cuda"),
    "arithmetic": ("NAME", "how a neural model computes: auto, float32, bfloat16 or int8"),
}
_PASSED_ON = ("dev", "inventory", "max_iter", "pipeline", "keys", "encoding", "resume", "save_every", "workers")


@dataclass
class _Names:
    """Listed only when help is shown, since finding those that other packages add takes time."""

    package: str
    function: str

    def __str__(self) -> str:
        return ", ".join(getattr(import_module(f"torchwsd.{self.package}"), self.function)())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    vars(add("--method", required=True, help="one of %(names)s"))["names"] = _Names("models", "method_names")
    add("--train", required=True, nargs="+", action="extend", metavar="PATH", help="corpus files or folders")
    add("-o", "--output", required=True, metavar="FILE", help="the model file to write")
    add("--dev", nargs="+", action="extend", metavar="PATH", help="labelled text for early stopping and calibration")
    inventory = add("--inventory", default="wordnet", metavar="SPEC", help="%(names)s (default: wordnet)")
    vars(inventory)["names"] = _Names("inventory", "inventory_forms")
    add("--max-iter", type=options.at_least(0), metavar="N", help="the most iterations (default: the method's own)")
    add("--pipeline", metavar="NAME|DIR", help="the spaCy pipeline (default: chosen to suit the data)")
    add("--resume", action="store_true", help="go on from the state that a stopped run saved")
    add("--save-every", type=options.number(0), metavar="SECONDS", help="how often to save that state")
    options.add_keys(parser)
    options.add_encoding(parser)
    options.add_workers(parser)
    settings = parser.add_argument_group("settings of the method")
    for name, (metavar, text) in _SHORTCUTS.items():
        settings.add_argument(f"--{name}", metavar=metavar, help=text)
    settings.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="any setting; repeatable")


def run(arguments: argparse.Namespace) -> None:
    import torchwsd

    dictionary = options.dictionary_path(arguments)
    options.refuse_overwriting(arguments.output, [*arguments.train, *(arguments.dev or ()), arguments.keys, dictionary])
    passed_on = {name: getattr(arguments, name) for name in _PASSED_ON if getattr(arguments, name) is not None}
    passed_on.update(_settings(arguments))
    torchwsd.train(arguments.method, arguments.train, arguments.output, **passed_on)


def _settings(arguments: argparse.Namespace) -> dict[str, str]:
    settings = {name: getattr(arguments, name) for name in _SHORTCUTS if getattr(arguments, name) is not None}
    for assignment in arguments.set:
        name, equals, value = assignment.partition("=")
        name = name.strip().replace("-", "_")
        if not name or not equals:
            raise UsageError(f"--set takes NAME=VALUE, not {assignment!r}")
        if name in (*_PASSED_ON, "method", "train", "output"):
            raise UsageError(f"{name} is not a setting of the method; use --{name.replace('_', '-')}")
        settings[name] = value
    return settings
