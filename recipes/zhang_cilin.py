"""Table 2 of Zhang, Sun, Gao and Lu, "Chinese Word Sense Disambiguation Based on Hidden Markov Model", and their
two methods on SemCor.

DATA holds:
  zh/cilin/                  cilin.gbk.txt, the extended Tongyici Cilin
  zh/semeval2007_task5/      Chinese_train_pos.xml, Chinese_test_pos.xml and ChineseLS.test.key
  en/semcor3.0/              brown1/ and brown2/
  en/unified/ALL/            ALL.data.xml and ALL.gold.key.txt

The models written to the output folder derive from the Chinese data: do not pass them on.
"""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

from common import Recipe, running, table
from on_semcor import Systems, add_arguments, semcor_results

from torchwsd.api import answers
from torchwsd.corpus import Sentence, read_corpus
from torchwsd.evaluation import Instance, compare, score

# The Cilin code of each Task 5 label, model-labelled. It merges senses: scores do not compare with official ones.
CODES = {
    "补": {"supply": "Ih05", "repair": "Hj41", "nourish": "Hj33"},
    "成立": {"be_founded": "Hc05", "establish": "Hc05", "be_tenable": "Ed13"},
    "队伍": {"contingent": "Aj07", "ranks": "Aj07", "troops": "Di11"},
    "日子": {"day": "Ca03", "date": "Ca03", "life": "Da17"},
    "使": {"make": "Je04", "use": "Hj28"},
}
# Test sentences, then the accuracy of naive Bayes and of the HMM.
PAPER = {
    "补": (20, 40.0, 50.0),
    "成立": (27, 59.3, 74.1),
    "队伍": (22, 36.4, 45.5),
    "日子": (32, 46.9, 62.5),
    "使": (16, 62.5, 62.5),
}
SYSTEMS: Systems = {
    "naive Bayes": ("naive-bayes", {}),
    "HMM as printed": ("cilin-hmm", {"smoothing": 0, "divide_prior": False, "decoder": "viterbi"}),
    "HMM by default": ("cilin-hmm", {}),
}
BASELINE = "most frequent sense"
CLAIMS = (("HMM as printed", "naive Bayes"), ("HMM by default", "naive Bayes"), ("HMM by default", BASELINE))


def with_codes(sentences: Iterable[Sentence]) -> tuple[list[Sentence], Counter[str]]:
    """The sentences with Cilin codes as their only labels, and what became of the labels."""
    recoded, outcomes = list(sentences), Counter()
    for token in (token for sentence in recoded for token in sentence.tokens if token.senses):
        codes = CODES.get(token.lemma, {})
        token.senses = tuple(codes[label] for label in token.senses if label in codes)
        outcomes["mapped" if token.senses else "unmapped" if codes else "other"] += 1
    return recoded, outcomes


def cilin_results(recipe: Recipe) -> list[str]:
    cilin, task = f"cilin:{recipe.path('zh/cilin/cilin.gbk.txt')}", "zh/semeval2007_task5"
    train, in_train = with_codes(read_corpus(recipe.path(f"{task}/Chinese_train_pos.xml")))
    keys = recipe.path(f"{task}/ChineseLS.test.key")
    test, in_test = with_codes(read_corpus(recipe.path(f"{task}/Chinese_test_pos.xml"), keys=keys))

    def run(name: str, method: str, settings: dict[str, Any]) -> list[list[Any]]:
        tagger = recipe.train(name, method, train, inventory=cilin, **settings)
        return [[each.id, each.gold, each.answers, token.lemma] for each, token, _ in answers(test, tagger)]

    # Each word counts as a data set, so that a report breaks down by word.
    instances = {
        name: [Instance(*row) for row in recipe.step(name, partial(run, name, *system), [system, CODES])]
        for name, system in {BASELINE: ("mfs", {}), **SYSTEMS}.items()
    }
    reports = [score(found) for found in instances.values()]
    rows = [
        [word, found.total, *(report.by_dataset[word].recall for report in reports), *PAPER[word][1:]]
        for word, found in reports[0].by_dataset.items()
    ]
    sizes = sum(row[0] for row in PAPER.values())
    published = [sum(row[0] * row[column] for row in PAPER.values()) / sizes for column in (1, 2)]
    rows.append(["all", reports[0].overall.total, *(report.overall.recall for report in reports), *published])
    comparisons = {" against ".join(names): compare(*map(instances.get, names)) for names in CLAIMS}
    return [
        "## The five words of Task 5, with Cilin codes",
        table(
            ["sentences", "label has a code", "label has none", "of other words, used without their label"],
            [
                ["training", in_train["mapped"], in_train["unmapped"], in_train["other"]],
                ["test", in_test["mapped"], in_test["unmapped"], None],
            ],
        ),
        table(["accuracy", "sentences", *instances, "paper: naive Bayes", "paper: HMM"], rows),
        table(
            ["", "difference", "p, paired t-test"],
            ([names, f"{each.difference:+.1f}", f"{each.p_value:.2g}"] for names, each in comparisons.items()),
        ),
    ]


def main() -> None:
    with running("zhang_cilin", __doc__, add_arguments) as recipe:
        only = recipe.arguments.only
        chinese = [] if only == "semcor" else cilin_results(recipe)
        recipe.report(*chinese, *([] if only == "chinese" else semcor_results(recipe, SYSTEMS)))


if __name__ == "__main__":
    main()
