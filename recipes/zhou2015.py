"""The experiments of Zhou, Wang and Wang, "Word Sense Disambiguation: A Structured Learning Perspective".

table7    Table 7, Figure 12, the t-tests behind formula 14, and scores by supersense
curve     Figure 11, the CRF's learning curve
ablation  what each of the six feature families adds
"""

from argparse import ArgumentParser
from dataclasses import asdict
from itertools import groupby

from common import running, table
from plots import plot_bars, plot_lines, require_matplotlib
from semcor_runs import ALL, LAYOUT, ORIGINAL_SE2, ORIGINAL_SE3, UNIFIED, Run, Runs, difference, with_gain

import torchwsd
from torchwsd.evaluation import score
from torchwsd.features import PAPER_FAMILIES
from torchwsd.models import make_settings

PAPER_FEATURES = {"features": PAPER_FAMILIES, "shared_features": ()}
BASELINE = "first sense"
# Each system's method, its settings, and the row of Table 7 that it stands for.
SYSTEMS = {
    BASELINE: ("first-sense", {}, "MFS"),
    "MFS of Brown1+2": ("mfs", {}, None),
    "HMM, equation 5": ("hmm", {"smoothing": "backoff"}, "HMM"),
    "HMM": ("hmm", {}, "HMM"),
    "MEMM, equation 9": ("memm", {**PAPER_FEATURES, "smoothing": "backoff", "optimizer": "gis", "l2": 0}, "MEMM"),
    "MEMM by GIS": ("memm", {**PAPER_FEATURES, "optimizer": "gis"}, "MEMM"),
    "MEMM": ("memm", PAPER_FEATURES, "MEMM"),
    "CRF": ("crf", PAPER_FEATURES, "CRF"),
    "TCRF": ("tcrf", PAPER_FEATURES, "TCRF"),
    "MEMM, default settings": ("memm", {}, None),
    "CRF, default settings": ("crf", {}, None),
}
TABLE_7 = {"MFS": (57.0, 60.9), "HMM": (62.2, 62.5), "MEMM": (64.8, 65.4), "CRF": (65.0, 65.7), "TCRF": (66.4, 66.8)}
MAIN = (BASELINE, "HMM", "MEMM", "CRF", "TCRF")
# The neighbours in formula 14, with the p-value that its sign stands for.
FORMULA_14 = (
    ("HMM, equation 5", BASELINE, "0.01 to 0.05"),
    ("HMM", BASELINE, "0.01 to 0.05"),
    ("MEMM, equation 9", "HMM, equation 5", "under 0.01"),
    ("MEMM", "HMM", "under 0.01"),
    ("CRF", "MEMM", "over 0.05"),
    ("TCRF", "CRF", "0.01 to 0.05"),
)
PARTS_OF_SPEECH = {"NOUN": "nouns", "VERB": "verbs", "ADJ": "adjectives", "ADV": "adverbs"}
CURVE_ITERATIONS = 100
ABLATION_ITERATIONS = 20


def table7(runs: Runs) -> list[str]:
    results = {name: runs(method, **settings) for name, (method, settings, _) in SYSTEMS.items()}
    baseline = results[BASELINE]
    original, unified = [], []
    for name, run in results.items():
        runs.write_keys(name, run)
        row, cells = SYSTEMS[name][2], []
        for column, test in enumerate((ORIGINAL_SE2, ORIGINAL_SE3)):
            printed = row and with_gain(TABLE_7[row][column], None if row == "MFS" else TABLE_7["MFS"][column])
            cells += [run.cell(test, baseline), printed]
        original.append([name, *cells])
        unified.append([name, *(run.cell(test, baseline) for test in (*UNIFIED, ALL)), round(run.seconds)])
    tests = [
        [
            f"{better} against {worse}",
            claim,
            *(difference(results[better], results[worse], t) for t in (ORIGINAL_SE3, ALL)),
        ]
        for better, worse, claim in FORMULA_14
    ]
    coarse = {name: score(results[name].supersenses) for name in MAIN}
    parts = [pos for pos in PARTS_OF_SPEECH if pos in coarse[BASELINE].by_pos]
    _plot_parts_of_speech(runs, results)
    return [
        "## Table 7 on the original test sets",
        table(["system", "Senseval-2", "paper", "Senseval-3", "paper"], original),
        "## Table 7 on the unified test sets",
        table(["system", *UNIFIED, ALL, "seconds"], unified),
        "## Formula 14: differences in F1, with 95% intervals and paired t-tests",
        table(["systems", "paper's p", "original Senseval-3", ALL], tests),
        "## Figure 12",
        "![Recall by part of speech](parts-of-speech.png)",
        "## Supersenses on ALL",
        table(
            ["system", *map(PARTS_OF_SPEECH.get, parts), "all"],
            [[name, *(r.by_pos[pos].recall for pos in parts), r.overall.recall] for name, r in coarse.items()],
        ),
    ]


def _plot_parts_of_speech(runs: Runs, results: dict[str, Run]) -> None:
    bars = {}
    for name in MAIN:
        by_pos = score(results[name].instances[ORIGINAL_SE3]).by_pos
        bars[name] = {
            f"{label} ({by_pos[pos].total})": by_pos[pos].recall
            for pos, label in PARTS_OF_SPEECH.items()
            if pos in by_pos
        }
    if runs.recipe.is_writer:
        title = "Original Senseval-3 by part of speech (instances)"
        plot_bars(runs.recipe.output / "parts-of-speech.png", bars, title=title, y_label="recall (%)")


def curve(runs: Runs) -> list[str]:
    # As much patience as iterations, so that it never stops early.
    settings = {**PAPER_FEATURES, "max_iter": CURVE_ITERATIONS, "patience": CURVE_ITERATIONS, "temperature": 1}

    def compute() -> list[float]:
        documents = [list(group) for _, group in groupby(runs.semcor, lambda s: (s.source, s.doc))]
        held_out = [sentence for document in documents[::10] for sentence in document]
        training = [sentence for number, document in enumerate(documents) if number % 10 for sentence in document]
        history = runs.recipe.train("curve", "crf", training, dev=held_out, **settings).metadata["training"]["history"]
        first_sense = torchwsd.evaluate(held_out, torchwsd.train("first-sense", held_out)).overall.recall
        return [first_sense, *(check["dev"] for check in history)]

    first_sense, *recalls = runs.recipe.step("curve", compute, asdict(make_settings("crf", settings)))
    points = dict(enumerate(recalls, 1))
    if runs.recipe.is_writer:
        plot_lines(
            runs.recipe.output / "learning-curve.png",
            {"CRF": points},
            baselines={BASELINE: first_sense},
            title="A held-out tenth of Brown1+2",
            x_label="L-BFGS iterations",
            y_label="recall (%)",
        )
    best = max(points, key=points.__getitem__)
    header = [BASELINE, "iteration 1", f"best: iteration {best}", f"last: iteration {len(points)}"]
    figures = table(header, [[first_sense, recalls[0], points[best], recalls[-1]]])
    return ["## Figure 11", "![The CRF's learning curve](learning-curve.png)", figures]


def ablation(runs: Runs) -> list[str]:
    """With no edges and few iterations, which makes each of the eight models cheap."""
    choices = {
        "all six": PAPER_FAMILIES,
        **{f"without {family}": tuple(f for f in PAPER_FAMILIES if f != family) for family in PAPER_FAMILIES},
        "none": (),
    }
    results = {
        name: runs("maxent", features=features, shared_features=(), max_iter=ABLATION_ITERATIONS)
        for name, features in choices.items()
    }
    whole = results["all six"]
    rows = [
        [name, run.recall("SE07"), run.recall(ALL), None if run is whole else difference(run, whole, ALL)]
        for name, run in results.items()
    ]
    return ["## The feature families", table(["families", "SE07", ALL, "against all six, on ALL"], rows)]


PARTS = {part.__name__: part for part in (table7, curve, ablation)}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--only", choices=PARTS, help="run one part, and write it to ONLY.md")


def main() -> None:
    with running("zhou2015", f"{__doc__}{LAYOUT}", add_arguments) as recipe:
        require_matplotlib()
        runs, only = Runs(recipe), recipe.arguments.only
        sections = [section for name in ([only] if only else PARTS) for section in PARTS[name](runs)]
        introduction = "Recall in percent. In brackets, the gain over the same column's baseline."
        recipe.report("# Zhou et al. (2015)", introduction, *sections, name=f"{only or 'results'}.md")


if __name__ == "__main__":
    main()
