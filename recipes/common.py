"""What the recipes share: their command line, steps that are done only once, and tables.

A recipe runs as `python recipes/NAME.py DATA` or as `torchrun --nproc-per-node N recipes/NAME.py DATA`.
Under torchrun every process makes the same calls, and the first alone writes.
"""

import argparse
import hashlib
import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import torchwsd
from torchwsd.errors import DataError, TorchWSDError
from torchwsd.io.files import replacing
from torchwsd.io.progress import notice
from torchwsd.parallel.processes import is_first_to_fail
from torchwsd.parallel.world import World


class Recipe:
    """One run, which keeps its finished steps and its results in the folder `output`."""

    def __init__(self, arguments: argparse.Namespace, world: World) -> None:
        self.arguments, self.world = arguments, world
        self.data, self.output = arguments.data, arguments.output
        self.is_writer = world.rank == 0
        self.seconds: dict[str, float] = {}  # what each step took when it was computed

    def path(self, relative: str) -> Path:
        """A file or folder of the data, which must exist."""
        if not (self.data / relative).exists():
            raise DataError(f"{self.data} has no {relative}; give the data folder, laid out as --help says")
        return self.data / relative

    def step(self, name: str, compute: Callable[[], Any], depends_on: Any = None) -> Any:
        """The result of `compute`, through JSON. An earlier run's is used if it had the same name and `depends_on`."""
        file = self._file("steps", name, depends_on, ".json")
        saved = None
        if self.is_writer:
            with suppress(OSError, ValueError):
                saved = json.loads(file.read_bytes())
        # The other processes may be on machines that cannot see the file.
        saved = self.world.exchange(saved)[0]
        if saved is None:
            notice(f"working on {name}")
            start = time.monotonic()
            text = json.dumps({"result": compute(), "seconds": time.monotonic() - start}).encode()
            self._write(file, text)
            saved = json.loads(text)
        self.seconds[name] = saved["seconds"]
        return saved["result"]

    def train(self, name: str, method: str, data: Any, **options: Any) -> Any:
        """`torchwsd.train`, going on from where a stopped run left off. Call it inside a step."""
        settings = {key: value for key, value in options.items() if key != "dev"}
        file = self._file("models", name, [method, settings], ".safetensors")
        resume = self.world.any(Path(f"{file}.state").exists())
        return torchwsd.train(method, data, file, resume=resume, **options)

    def report(self, *sections: str, name: str = "results.md") -> None:
        """Print the sections, and write them to a file in `output`."""
        text = "\n\n".join(sections) + "\n"
        self.write(name, text)
        if self.is_writer:
            print(text, end="")

    def write(self, name: str, text: str) -> None:
        """Write a file in `output`."""
        self._write(self.output / name, text.encode())

    def _file(self, folder: str, name: str, depends_on: Any, suffix: str) -> Path:
        key = json.dumps([torchwsd.__version__, str(self.data.resolve()), name, depends_on], default=str)
        readable = "".join(character if character.isalnum() else "-" for character in name)
        return self.output / folder / f"{readable}.{hashlib.sha256(key.encode()).hexdigest()[:8]}{suffix}"

    def _write(self, file: Path, content: bytes) -> None:
        if self.is_writer:
            with replacing(file) as temporary:
                temporary.write_bytes(content)


@contextmanager
def running(
    name: str, description: str | None, add_arguments: Callable[[argparse.ArgumentParser], Any] | None = None
) -> Iterator[Recipe]:
    """Read the command line, and turn a user's mistake inside the block into one line."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, metavar="DATA", help="the data folder")
    parser.add_argument("-o", "--output", type=Path, default=Path("runs", name), help="default: %(default)s")
    if add_arguments:
        add_arguments(parser)
    arguments = parser.parse_args()
    try:
        world = World()
        with world.reporting_lost_processes():
            yield Recipe(arguments, world)
            world.wait()
    except TorchWSDError as error:
        sys.exit(f"{name}: error: {error}" if is_first_to_fail() else 1)
    except KeyboardInterrupt:
        notice("stopped; run the same command to go on")
        sys.exit(130)


def original_scores(recipe: Recipe, tagger: torchwsd.Tagger) -> list[tuple[str, float]]:
    """F1 on each of the original Senseval tests, which Zhou et al. report."""
    return [
        (task, torchwsd.evaluate(recipe.path(f"en/original/{task}-original"), tagger).overall.f1)
        for task in ("senseval2", "senseval3")
    ]


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """A Markdown table. Floats get one decimal, and None leaves a cell empty."""

    def cell(value: Any) -> str:
        text = "" if value is None else f"{value:.1f}" if isinstance(value, float) else str(value)
        return text.replace("|", "\\|")

    return "\n".join(f"| {' | '.join(map(cell, row))} |" for row in [header, ["---"] * len(header), *rows])
