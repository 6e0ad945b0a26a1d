"""Every form of the English papers' methods. Run as a program, it trains them all, for a test under torchrun."""

import sys
from pathlib import Path

import torchwsd
from tests.training.toy import OPTIONS

RUNS = {
    "first-sense": ("first-sense", {}),
    "mfs": ("mfs", {}),
    "hmm": ("hmm", {}),
    "hmm-backoff": ("hmm", {"smoothing": "backoff"}),
    **{v: ("specialized-hmm", {"variant": v}) for v in ("UNI", "UNIpos", "UNIesp", "BIG", "BIGpos", "BIGesp")},
    **{
        f"memm-{smoothing}-{optimizer}": ("memm", {"smoothing": smoothing, "optimizer": optimizer, "max_iter": 4})
        for smoothing in ("shared", "backoff")
        for optimizer in ("lbfgs", "gis")
    },
}


def train(run, data, output=None, **options):
    method, settings = RUNS[run]
    return torchwsd.train(method, data, output, **{**OPTIONS, **settings, **options})


if __name__ == "__main__":
    for corpus in map(Path, sys.argv[1:]):
        for run in RUNS:
            train(run, corpus, corpus.with_suffix(f".{run}"))
