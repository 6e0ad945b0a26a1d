"""Table 1 and the threshold sweep of Molina, Pla and Segarra, "A Hidden Markov Model Approach to Word Sense
Disambiguation".
"""

from common import running, table
from plots import plot_lines, require_matplotlib
from semcor_runs import ALL, LAYOUT, ORIGINAL_SE2, Runs, difference, with_gain

PAPER_BASELINE = 58.0
TABLE_1 = {"UNI": 40.0, "UNIpos": 52.3, "UNIesp": 58.8, "BIG": 50.1, "BIGpos": 58.2, "BIGesp": 60.2}
# The paper's threshold, and as near to its maximum likelihood estimates as is usual for a tagger.
LITERAL = {"threshold": 20, "interpolation": 1, "dictionary_weight": 0.001}
PAIRS = (("UNIpos", "UNI"), ("BIGpos", "BIG"), ("BIGpos", "UNIpos"), ("BIGesp", "BIGpos"), ("BIGesp", "first sense"))


def main() -> None:
    with running("molina2002", f"{__doc__}{LAYOUT}") as recipe:
        require_matplotlib()
        runs = Runs(recipe)
        results = {"first sense": runs("first-sense")}
        results |= {variant: runs("specialized-hmm", variant=variant) for variant in TABLE_1}
        results["BIGesp, lightly smoothed"] = runs("specialized-hmm", **LITERAL)
        baseline, tuned = results["first sense"], results["BIGesp"]
        rows = []
        for name, run in results.items():
            runs.write_keys(name, run)
            paper = PAPER_BASELINE if run is baseline else with_gain(TABLE_1[name.split(",")[0]], PAPER_BASELINE)
            rows.append([name, paper, *(run.cell(test, baseline) for test in (ORIGINAL_SE2, "SE2", ALL))])
        tests = [
            [f"{a} against {b}", *(difference(results[a], results[b], test) for test in (ORIGINAL_SE2, ALL))]
            for a, b in PAIRS
        ]
        sweep = {str(threshold): recall for threshold, recall in tuned.sweep}
        if recipe.is_writer:
            plot_lines(
                recipe.output / "threshold-sweep.png",
                {"BIGesp": sweep},
                title="A held-out tenth of Brown1+2",
                x_label="lemmas labelled more often than this are specialised",
                y_label="recall (%)",
            )
        recipe.report(
            "# Molina et al. (2002)",
            "Recall in percent. In brackets, the gain over the same column's baseline.",
            "## Table 1",
            table(["model", "paper", "original Senseval-2", "unified Senseval-2", ALL], rows),
            "## Differences in F1, with 95% intervals and paired t-tests",
            table(["models", "original Senseval-2", ALL], tests),
            "## The threshold",
            f"The held-out tenth chose {tuned.settings['threshold']}; the paper's chose 20.",
            "![Held-out recall by threshold](threshold-sweep.png)",
            table(["threshold", *sweep], [["recall", *sweep.values()]]),
        )


if __name__ == "__main__":
    main()
