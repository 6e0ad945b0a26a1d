"""What one run of the benchmarks works on, and what it reports."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import cycle, groupby
from pathlib import Path
from typing import Any

from benchmarks.timing import Timing
from torchwsd.corpus import read_corpus
from torchwsd.errors import DataError
from torchwsd.text.cleaning import write_prose

_SENTENCES_A_PARAGRAPH = 5


@dataclass
class Setting:
    data: Path
    scratch: Path
    model: str
    other_models: Sequence[str]
    scale: float
    repeats: int
    plot: Path
    bundled: Sequence[str]  # the bundled models to measure
    arithmetics: Sequence[str]
    shared: dict[str, Any] = field(default_factory=dict)  # timings that two benchmarks use

    def path(self, relative: str) -> Path:
        if not (self.data / relative).exists():
            raise DataError(f"{self.data} has no {relative}; give the data folder, laid out as --help says")
        return self.data / relative

    def documents(self, share: float = 1.0) -> list[str]:
        """The files of Brown1+2, or a share of them from all over the corpus."""
        folders = [self.path(f"en/semcor3.0/{part}/tagfiles") for part in ("brown1", "brown2")]
        files = [str(file) for folder in folders for file in sorted(folder.iterdir())]
        count = max(1, round(len(files) * min(1, self.scale) * share))
        return [files[number * len(files) // count] for number in range(count)]

    def text(self, tokens: int) -> tuple[Path, int]:
        """A file of SemCor written out as prose, from the start again if it runs out, and its count of tokens."""
        paragraphs, written = [], 0
        sentences = cycle(read_corpus(self.documents()))
        for _, group in groupby(enumerate(sentences), lambda item: item[0] // _SENTENCES_A_PARAGRAPH):
            words = [word for _, sentence in group for token in sentence.tokens for word in token.text.split()]
            paragraphs.append(write_prose(words, "en")[0])
            if (written := written + len(words)) >= tokens * self.scale:
                break
        path = self.scratch / f"{tokens}.txt"
        path.write_text("\n\n".join(paragraphs) + "\n", encoding="utf-8")
        return path, written


@dataclass
class Row:
    work: str
    ours: Timing
    against: str
    theirs: Timing
    faster: bool = False  # whether the ratio is theirs to ours

    def cells(self) -> list[str]:
        ratio = self.theirs.seconds / self.ours.seconds if self.faster else self.ours.seconds / self.theirs.seconds
        result = f"{ratio:,.{0 if ratio >= 20 else 2}f} times {'faster' if self.faster else 'the time'}"
        return [self.work, _cell(self.ours), self.against, _cell(self.theirs), result]


def _cell(timing: Timing) -> str:
    return f"{duration(timing.seconds)}, {timing.megabytes:,.0f} MB"


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in [header, ["---"] * len(header), *rows])
