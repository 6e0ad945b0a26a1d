"""From analysed sentences to the model's raw answers. No batch depends on another, so any process can do it."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import torch

from torchwsd.corpus import Sentence
from torchwsd.models import Model
from torchwsd.text import Analyzer

_Item = TypeVar("_Item")

BATCH_TOKENS = 4000

_process = os.getpid()


class Scored(NamedTuple):
    """A batch of sentences with the model's `Prediction` for them, as lists."""

    sentences: Sequence[Sentence]
    probabilities: list[float]
    best: list[int]
    offsets: list[int]
    topics: list[list[float]]


def score(model: Model, sentences: Iterable[Sentence]) -> Iterator[Scored]:
    use_one_thread_after_fork()
    for batch in map(model.select_candidates, sentence_batches(sentences)):
        answers = model.predict(model.prepare(batch))
        probabilities = answers.probabilities.clamp(0, 1).tolist()
        topics = [] if answers.topics is None else answers.topics.tolist()
        yield Scored(batch, probabilities, answers.best.tolist(), answers.offsets.tolist(), topics)


def analyze_in_batches(analyzer: Analyzer, sentences: Iterable[Sentence], multiwords: bool) -> Iterator[Sentence]:
    for batch in sentence_batches(sentences):
        yield from analyzer.analyze(batch, cache=False, multiwords=multiwords)


def use_one_thread_after_fork() -> None:
    """A forked process would wait for ever on its parent's pool of threads."""
    global _process
    if os.getpid() != _process:
        torch.set_num_threads(1)
        _process = os.getpid()


def sentence_batches(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    return batches(sentences, _tokens, BATCH_TOKENS)


def _tokens(sentence: Sentence) -> int:
    """Estimated, where only some spans are marked so far."""
    return 1 + (len(sentence.tokens) if sentence.tokenized else len(sentence.text) // 5)


def batches(items: Iterable[_Item], size_of: Callable[[_Item], int], full: int) -> Iterator[list[_Item]]:
    batch, size = [], 0
    for item in items:
        batch.append(item)
        size += size_of(item)
        if size >= full:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch
