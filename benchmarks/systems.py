"""Contestants: whole systems, which tag raw text and are scored on a test set."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import torchwsd
from benchmarks.timing import Tasks
from torchwsd import resources
from torchwsd.corpus import read_corpus
from torchwsd.evaluation import Instance, score
from torchwsd.inventory.to_nltk import _NLTK_POS, _reader
from torchwsd.models.neural.arithmetic import ARITHMETICS, findings
from torchwsd.models.neural.kernels import KERNELS

_LARGE_WIDTH = 768
_EMULATED = 3  # times float32's time


def _tasks(tag: Callable[[str], int], f1: Callable[[], float], path: str) -> Tasks:
    text = Path(path).read_text(encoding="utf-8")
    return {"load": lambda: tag(text[:500]), "tag": lambda: tag(text), "score": f1}


def _ours(tagger: torchwsd.Tagger, text: str, test: str) -> Tasks:
    return _tasks(lambda text: len(tagger(text)), lambda: torchwsd.evaluate(test, tagger).overall.f1, text)


def model(name: str, text: str, test: str) -> Tasks:
    return _ours(torchwsd.load(name), text, test)


def kernels(name: str) -> Tasks:
    """By arithmetic: the model's kernel, and how many of its encoder and that kernel are several times slower."""
    encoder = getattr(torchwsd.load(name).model, "encoder", None)

    def choose(arithmetic: str) -> tuple[str, int]:
        kernel = encoder.kernel(arithmetic)
        cost, _ = findings(encoder.network.layers[0], KERNELS[kernel].arithmetic)[kernel]
        return kernel, (encoder.width >= _LARGE_WIDTH) + (cost > _EMULATED)

    return {"choose": lambda: {each: choose(each) for each in ARITHMETICS if encoder}}


def first_sense(document: str, text: str, test: str) -> Tasks:
    return _ours(torchwsd.train("first-sense", document), text, test)


def lesk(text: str, test: str) -> Tasks:
    """Lesk needs sentences, lemmas and parts of speech, which the lightest spaCy pipeline that has them supplies."""
    import nltk.wsd
    import spacy

    wordnet = _reader(resources.wordnet_dir())
    nlp = spacy.load(resources.spacy_pipeline("en_core_web_sm"), exclude=["ner", "parser"])
    nlp.add_pipe("sentencizer")

    def choose(words: list[str], lemma: str, pos: str) -> Any:
        return nltk.wsd.lesk(words, lemma, synsets=wordnet.synsets(lemma, _NLTK_POS[pos]))

    def tag(text: str) -> int:
        found = 0
        for doc in nlp.pipe(text.split("\n\n"), batch_size=16):
            for sentence in doc.sents:
                words = [token.text for token in sentence]
                found += sum(bool(choose(words, t.lemma_, t.pos_)) for t in sentence if t.pos_ in _NLTK_POS)
        return found

    def instances() -> Iterator[Instance]:
        for sentence in read_corpus(test):
            words = [token.text for token in sentence.tokens]
            for token in (token for token in sentence.tokens if token.senses):
                synset = choose(words, token.lemma, token.pos)
                keys = [lemma.key() for lemma in synset.lemmas()] if synset else []
                own = [key for key in keys if key.startswith(f"{token.lemma.lower()}%")]
                yield Instance(token.id, token.senses, tuple((own or keys)[:1]))

    return _tasks(tag, lambda: score(instances()).overall.f1, text)
