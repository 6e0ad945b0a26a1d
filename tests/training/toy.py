"""A made-up corpus with trees, which needs neither WordNet nor spaCy, and ways to stop and compare trainings."""

import os
import random
import signal
from contextlib import contextmanager

import torch

import torchwsd
from torchwsd.corpus import read_corpus
from torchwsd.training import Trainer

OPTIONS = {"inventory": "corpus", "pipeline": "blank:en"}
ARGUMENTS = ["--inventory", "corpus", "--pipeline", "blank:en"]
WIDTHS = {"bank": 2, "bar": 7, "run": 12, "set": 3, "the": 0, "of": 0, "red": 0, "old": 0}


def write_corpus(path, sentences=60, per_document=10, seed=0, trees=True):
    """A word's sense mostly follows from the word before it. Some words are left unlabelled."""
    chance, lines = random.Random(seed), []
    for number in range(sentences):
        if number % per_document == 0:
            lines.append(f"# newdoc id = d{number}")
        # The first document's words are the widest, so that equal tokens are not equal work.
        words = chance.choices(["run", "bar"] if number < per_document else list(WIDTHS), k=chance.randint(3, 8))
        for place, word in enumerate(words):
            sense = list(WIDTHS).index(words[place - 1]) if chance.random() < 0.7 else chance.randrange(12)
            label = f"Sense={word}.{sense % WIDTHS[word]}" if WIDTHS[word] and chance.random() < 0.9 else "_"
            head, relation = (chance.randint(1, place), "dep") if place else (0, "root")
            tree = f"{head}\t{relation}" if trees else "_\t_"
            lines.append(f"{place + 1}\t{word}\t{word}\t{'NOUN' if WIDTHS[word] else 'DET'}\t_\t_\t{tree}\t_\t{label}")
        lines.append("")
    path.write_text("\n".join(lines) + "\n")
    return path


def probabilities(tagger, corpus):
    model = tagger.model
    return model.predict(model.prepare(tagger.analyzer.analyze(read_corpus(corpus)))).probabilities


def losses(tagger):
    return [check["loss"] for check in tagger.metadata["training"]["history"]]


def assert_same_model(first, second, corpus, tolerance=2e-3):
    """Weights are stored in 16 bits, so a difference in rounding can show in the fourth digit."""
    first, second = (each if isinstance(each, torchwsd.Tagger) else torchwsd.load(each) for each in (first, second))
    torch.testing.assert_close(losses(first), losses(second), rtol=tolerance / 20, atol=0)
    torch.testing.assert_close(probabilities(first, corpus), probabilities(second, corpus), rtol=0, atol=tolerance)


@contextmanager
def signal_at_check(count, number=signal.SIGINT):
    """Send this process a real signal during the training's `count`-th check."""
    original, calls = Trainer._check_dev, []

    def check(*arguments):
        calls.append(None)
        if len(calls) == count:
            os.kill(os.getpid(), number)
        return original(*arguments)

    Trainer._check_dev = check
    try:
        yield
    finally:
        Trainer._check_dev = original
