"""Rebuild the bundled model en-tcrf, and print its scores.

DATA holds en/semcor3.0 (brown1, brown2 and brownv) and en/unified (the evaluation sets of Raganato,
Camacho-Collados and Navigli). The model is written to en-tcrf.safetensors in the output folder.
"""

from common import Recipe, running, table

import torchwsd
from torchwsd.api import answers
from torchwsd.evaluation import calibration_error, score
from torchwsd.inventory import load_inventory
from torchwsd.text import example_sentences

# Chosen on SemEval-2007 and on a tenth of Brown1+2 held out. The weights fill the file to just under 25 MB.
SETTINGS = {
    "shared_features": ("pos", "window", "dependencies"),
    "gloss_weight": 1.1,
    "max_weights": 4_000_000,
    "max_iter": 25,
}


def build(recipe: Recipe) -> dict[str, float]:
    data = [recipe.path("en/semcor3.0"), *example_sentences(load_inventory("wordnet"))]
    dev, test = recipe.path("en/unified/semeval2007"), recipe.path("en/unified/ALL")
    tagger: torchwsd.Tagger = recipe.train("en-tcrf", "tcrf", data, dev=dev, **SETTINGS)
    found = [(instance, annotation) for instance, _, annotation in answers(test, tagger)]
    report = score(instance for instance, _ in found)
    scores = {name: part.f1 for name, part in {**report.by_dataset, "ALL": report.overall, **report.by_pos}.items()}
    scores = {name: round(f1, 1) for name, f1 in scores.items()}
    stated, right = zip(*[(answer.probability, instance.credit) for instance, answer in found if answer], strict=True)
    scores["calibration error on ALL"] = round(calibration_error(stated, right), 3)
    tagger.metadata["scores"] = scores
    tagger.metadata["training"]["data"] = ["SemCor 3.0", "WordNet 3.0 example sentences"]
    if recipe.is_writer:
        tagger.save(recipe.output / "en-tcrf.safetensors")
    return scores


if __name__ == "__main__":
    with running("en-tcrf", __doc__) as recipe:
        scores = recipe.step("en-tcrf", lambda: build(recipe), SETTINGS)
        recipe.report(table(["data", "score"], [(name, str(value)) for name, value in scores.items()]))
