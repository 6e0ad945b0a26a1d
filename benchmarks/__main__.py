"""Measure torchwsd against its peers, and write the results as Markdown. Run it on a quiet machine.

DATA holds en/semcor3.0/{brown1,brown2}/tagfiles and en/unified/ALL.
"""

import argparse
import compileall
import logging
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import torchwsd
from benchmarks import timing
from benchmarks.comparisons import BENCHMARKS
from benchmarks.setting import Row, Setting, table
from torchwsd.cli.options import at_least, number
from torchwsd.io.files import replacing
from torchwsd.models.modelfile import bundled_models

_HEADER = ["work", "torchwsd", "against", "its cost", "ratio"]
_ARITHMETICS = ["auto", "float32", "bfloat16", "int8"]  # not imported, as children would inherit torch's peak memory


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("data", type=Path, metavar="DATA")
    add("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS), metavar="NAME", help=", ".join(BENCHMARKS))
    add("-o", "--output", type=Path, default=Path("runs/benchmarks"), metavar="DIR", help="default: %(default)s")
    add("--plot", type=Path, metavar="FILE", help="where to draw accuracy against speed (default: in the output)")
    add("--model", default="en-tcrf", help="for tagging, workers, start and text-growth (default: %(default)s)")
    names = list(bundled_models())
    add("--bundled", nargs="+", choices=names, default=names, help="for bundled and models (default: all)")
    add("--arithmetic", nargs="+", choices=_ARITHMETICS, default=_ARITHMETICS, help="for bundled (default: all)")
    add("--compare", nargs="+", default=[], metavar="MODEL", help="more model files to put beside the bundled ones")
    add("--repeats", type=at_least(1), default=3, help="runs behind a median; more for short work (default: 3)")
    add("--scale", type=number(0.001), default=1.0, help="multiplies sizes; above 1, only those of raw texts")
    add("--cpu-time", action="store_true", help="for a busy machine; says nothing about several processes or threads")
    return parser.parse_args()


def _report(results: list[Row | str]) -> str:
    rows = [result.cells() for result in results if isinstance(result, Row)]
    parts = [f"On {timing.processor()}.", *([table(_HEADER, rows)] if rows else [])]
    return "\n\n".join(parts + [result for result in results if isinstance(result, str)]) + "\n"


def main() -> int:
    arguments = _arguments()
    if arguments.cpu_time:
        timing.use_cpu_time()
    logging.getLogger("torchwsd").setLevel(logging.ERROR)
    compileall.compile_dir(Path(torchwsd.__file__).parent, quiet=2)  # as installing does, and did for the peers
    results: list[Row | str] = []
    failed = False
    with TemporaryDirectory(prefix="torchwsd-") as scratch:
        plot = arguments.plot or arguments.output / "accuracy-speed.png"
        sizes = arguments.scale, arguments.repeats
        chosen = arguments.bundled, arguments.arithmetic
        setting = Setting(arguments.data, Path(scratch), arguments.model, arguments.compare, *sizes, plot, *chosen)
        for name in (name for name in BENCHMARKS if name in arguments.only):
            start = time.monotonic()
            try:
                results.extend(BENCHMARKS[name](setting))
                with replacing(arguments.output / "results.md") as temporary:
                    temporary.write_text(_report(results), encoding="utf-8")
                print(f"{name}: done in {time.monotonic() - start:.0f} s", file=sys.stderr)
            except torchwsd.TorchWSDError as error:
                print(f"{name}: {error}", file=sys.stderr)
                failed = True
    print(_report(results), end="")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
