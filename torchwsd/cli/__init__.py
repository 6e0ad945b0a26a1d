"""The `torchwsd` command. A command's module imports the library inside `run`, so that help comes at once."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from torchwsd.cli import download, evaluate, info, score, senses, tag, train
from torchwsd.errors import TorchWSDError, UsageError
from torchwsd.io.escaping import escaped
from torchwsd.parallel.processes import collect_garbage_less, is_first_to_fail
from torchwsd.version import __version__

__all__ = ["main"]

_COMMANDS = (tag, train, evaluate, score, senses, info, download)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see `{self.prog} --help`")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="torchwsd",
        description="Word sense disambiguation with exact structured models.",
        epilog='Try: torchwsd tag "The man saw me looking at the iron bars."',
    )
    parser.add_argument("--version", action="version", version=f"torchwsd {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        command = commands.add_parser(module.__name__.rpartition(".")[2], help=module.HELP, description=module.HELP)
        command.set_defaults(run=module.run, parser=command)
        module.add_arguments(command)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, 1 for an error, 2 for wrong arguments, 130 after Ctrl-C."""
    if argv is None:
        collect_garbage_less()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console may lack Chinese
    try:
        arguments, unknown = _parser().parse_known_args(argv)
        if unknown:
            hint = "" if unknown[0].startswith("-") else " (put a text or a path with spaces in quotes)"
            arguments.parser.error(f"unrecognized arguments: {' '.join(unknown)[:80]}{hint}")
        arguments.run(arguments)
        sys.stdout.flush()
    except TorchWSDError as error:
        return _fail(str(error), 2 if isinstance(error, UsageError) else 1)
    except BrokenPipeError:
        _discard_output()  # the reader has all it wants, as with `| head`
    except OSError as error:
        try:
            sys.stdout.flush()
        except OSError:
            _discard_output()
            return _fail(f"cannot write the output: {error.strerror}; free space or write elsewhere", 1)
        return _fail(str(error), 1)
    except MemoryError:
        return _fail("out of memory; use less data or fewer workers", 1)
    except KeyboardInterrupt:
        if is_first_to_fail():
            print("torchwsd: interrupted", file=sys.stderr)
        return 130
    return 0


def _fail(message: str, status: int) -> int:
    if is_first_to_fail():
        print(f"torchwsd: error: {escaped(' '.join(message.splitlines()))}", file=sys.stderr)
    return status


def _discard_output() -> None:
    """Python flushes stdout on exit, and would report the same failure again."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
