"""The results table of Duan, Zhao and Xu, "Word Sense Disambiguation through Sememe Labeling", and mlcrf on SemCor.

Only sentences whose sememes match a definition are used. The second layer is scored given the right first sememe, which
leaves a choice in few instances. The l2 on SemCor was chosen on held-out documents.

DATA holds:
  zh/hownet/                 HowNet's glossary and its tree of sememes
  zh/sememewsd/              dataset.txt (Hou et al.) and derived_alignment_to_semeval.tsv, whose lines are
                             LINE, WORD and SPLIT:ID:SENSE, with tabs
  zh/semeval2007_task5/      train_autoparsed.utf8.conllu and test_autoparsed.utf8.conllu
  en/semcor3.0/              brown1/ and brown2/
  en/unified/ALL/            ALL.data.xml and ALL.gold.key.txt

The models written to the output folder derive from the Chinese data: do not pass them on.
"""

from collections import Counter
from functools import partial
from statistics import fmean
from typing import Any

import sememe_corpus
from common import Recipe, running, table
from on_semcor import Systems, add_arguments, semcor_results

from torchwsd import Tagger
from torchwsd.corpus import Sentence
from torchwsd.evaluation import Instance, compare
from torchwsd.inventory import load_inventory

BASELINE = "most frequent sense"
STRUCTURES = {"Seq": "chain", "Tree": "tree"}
SPACES = {"Def": "def", "ExDef": "exdef"}
ON_HOWNET: Systems = {
    BASELINE: ("mfs", {}),
    "maxent": ("maxent", {"l2": 1}),
    **{
        f"{shape}{extent}{' +H' * hypernyms}": (
            "mlcrf",
            {"structure": structure, "space": space, "hypernyms": hypernyms, "decoder": "viterbi"},
        )
        for shape, structure in STRUCTURES.items()
        for extent, space in SPACES.items()
        for hypernyms in (False, True)
    },
    "mlcrf by default": ("mlcrf", {}),
}
CLAIMS = (
    ("SeqDef +H", BASELINE),
    ("TreeDef +H", BASELINE),
    ("SeqDef +H", "maxent"),
    ("TreeDef +H", "SeqDef +H"),
    ("TreeDef +H", "TreeDef"),
    ("SeqDef +H", "SeqDef"),
    ("SeqExDef +H", "SeqDef +H"),
)
# The penalty was chosen on held-out SemCor documents.
ON_SEMCOR: Systems = {
    f"{shape}Def +H": ("mlcrf", {"structure": structure, "l2": 5, "decoder": "viterbi"})
    for shape, structure in STRUCTURES.items()
}


def judge(tagger: Tagger, test: list[Sentence]) -> list[dict[str, Any]]:
    """For each instance its label and answer, and whether each layer is right.

    The second layer is judged given the right first sememe, and only where that leaves a choice.
    """
    inventory, judged = tagger.inventory, []
    for sentence, annotations in tagger.annotate(tagger.analyzer.analyze(test)):
        token, answer = next(pair for pair in zip(sentence.tokens, annotations, strict=True) if pair[0].senses)
        first = {inventory.sense_id(sense): inventory.layers(sense)[0] for sense in token.candidates}
        gold, options = token.senses[0], [answer, *answer.alternatives]
        mass: Counter[str] = Counter()
        for option in options:
            mass[first[option.sense]] += option.probability
        siblings = {option.sense: option.probability for option in options if first[option.sense] == first[gold]}
        judged.append(
            {
                "id": token.id,
                "gold": gold,
                "answer": answer.sense,
                "first": max(mass, key=mass.get) == first[gold],
                "second": max(siblings, key=siblings.get) == gold if len(siblings) > 1 else None,
                "sense": answer.sense == gold,
            }
        )
    return judged


def precision(judged: list[dict[str, Any]], layer: str) -> float | None:
    verdicts = [row[layer] for row in judged if row[layer] is not None]
    return 100 * fmean(verdicts) if verdicts else None


def hownet_results(recipe: Recipe) -> list[str]:
    hownet = f"hownet:{recipe.path('zh/hownet')}"
    corpus, outcomes = sememe_corpus.load(
        recipe.path("zh/sememewsd/dataset.txt"),
        recipe.path("zh/sememewsd/derived_alignment_to_semeval.tsv"),
        [recipe.path(f"zh/semeval2007_task5/{split}_autoparsed.utf8.conllu") for split in ("train", "test")],
        load_inventory(hownet),
    )

    def run(name: str, method: str, settings: dict[str, Any]) -> list[dict[str, Any]]:
        return judge(recipe.train(name, method, corpus["train"], inventory=hownet, **settings), corpus["test"])

    judged = {name: recipe.step(name, partial(run, name, *system), system) for name, system in ON_HOWNET.items()}

    def claim(*names: str) -> list[str]:
        sides = ([Instance(row["id"], (row["gold"],), (row["answer"],)) for row in judged[name]] for name in names)
        comparison = compare(*sides)
        return [" against ".join(names), f"{comparison.difference:+.1f}", f"{comparison.p_value:.2g}"]

    choices = sum(row["second"] is not None for row in judged[BASELINE])
    return [
        "## HowNet-labelled sentences",
        table(["", "sentences"], ([outcome, outcomes[outcome]] for outcome in sememe_corpus.OUTCOMES)),
        f"Precision on {len(corpus['test'])} test sentences, after training on {len(corpus['train'])}. The second "
        f"layer is given the right first sememe, which leaves a choice in {choices}. +H adds hypernym features.",
        table(
            ["", "first layer", "second layer", "sense"],
            ([name, *(precision(judged[name], layer) for layer in ("first", "second", "sense"))] for name in judged),
        ),
        table(["sense precision", "difference", "p, paired t-test"], (claim(*names) for names in CLAIMS)),
    ]


def main() -> None:
    with running("duan2007", __doc__, add_arguments) as recipe:
        only = recipe.arguments.only
        chinese = [] if only == "semcor" else hownet_results(recipe)
        recipe.report(*chinese, *([] if only == "chinese" else semcor_results(recipe, ON_SEMCOR)))


if __name__ == "__main__":
    main()
