"""All that the networks' training needs and a trained model does not: what was counted, the teacher, and a sample."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import NO_SENSE, Sentence, Token
from torchwsd.inventory import Inventory
from torchwsd.models.base import Gather
from torchwsd.models.neural.batch import NeuralBatch, make_training_batch
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.senses import Concepts, SenseIndex
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.models.neural.sources import Sources, teaches
from torchwsd.models.neural.teacher import Teacher

_SAMPLE_SENTENCES = 500


class Course:
    """Made by all processes together, each from its own sentences.

    Attributes:
        sample: this process's part of a few hundred sentences of running text.
    """

    def __init__(
        self, sentences: Sequence[Sentence], concepts: Concepts, settings: NeuralSettings, gather: Gather
    ) -> None:
        self._settings, self._gather = settings, gather
        self.sources = Sources(sentences, len(concepts.inventory), settings, gather)
        self.teacher = Teacher(settings, concepts) if settings.teacher else None
        # Picked by content, so that any number of processes picks the same.
        natural = list(filter(self.sources.is_natural, sentences))
        stride = 1 + int(gather(torch.tensor([len(natural)])).sum()) // _SAMPLE_SENTENCES
        self.sample = [s for s in natural if zlib.crc32(ascii([t.text for t in s.tokens]).encode()) % stride == 0]

    def mean(self, rows: Tensor) -> Tensor:
        """[width], the mean of all processes' `rows` [any, width] that are not 0."""
        rows = self._gather(rows[rows.any(1)].flatten()).view(-1, rows.shape[1])
        return rows.sum(0) / max(1, len(rows))

    def minibatch(
        self, sentences: Sequence[Sentence], noise: Sequence[np.random.Generator], encoder: Encoder, index: SenseIndex
    ) -> NeuralBatch:
        seen, teacher = self.sources.seen, self.teacher
        if not sentences:
            # A process must send a gradient for every parameter. That of an unlabelled word is 0.
            filler = Token("a", candidates=(max(NO_SENSE, *seen),) * 2)
            sentences, noise, teacher = [Sentence([filler])], [np.random.default_rng(0)], None
        elif extra := self._settings.unseen_count:
            sentences = [
                replace(sentence, tokens=[_smoothed(t, index.inventory, seen, extra, random) for t in sentence.tokens])
                for sentence, random in zip(sentences, noise, strict=True)
            ]
        batch = make_training_batch(sentences, noise, encoder, index, self._settings)
        batch.prior = self.sources.prior(sentences, batch)
        batch.taught = teacher(sentences, batch) if teacher else None
        return batch


def _smoothed(
    token: Token, inventory: Inventory, counts: Counter[int], extra: float, random: np.random.Generator
) -> Token:
    """Now and then, give the label to the word's unseen senses. Else training would rule them out for good."""
    if token.readings or not teaches(token):
        return token
    seen = sum(counts[sense] for sense in token.candidates)
    unseen = tuple(sense for sense in token.candidates if not counts[sense] and inventory.gloss(sense))
    return replace(token, gold=unseen) if unseen and random.random() < extra / (seen + extra) else token
