"""Learning from a better model, after Hinton, Vinyals and Dean, "Distilling the Knowledge in a Neural Network"."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import torch
from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.errors import UsageError
from torchwsd.models.modelfile import load_model
from torchwsd.models.neural.batch import NeuralBatch, make_batch
from torchwsd.models.neural.senses import Concepts, SenseIndex, find_rows
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.structs import LatticeDistribution

if TYPE_CHECKING:
    from torchwsd.models.neural.model import NeuralCRF


class Teacher:
    """The model that `settings.teacher` names. It is no module, so that the student neither trains nor stores it."""

    def __init__(self, settings: NeuralSettings, concepts: Concepts) -> None:
        model, _ = load_model(settings.teacher, None, settings.device, settings.arithmetic)
        if not isinstance(model.settings, NeuralSettings) or cast("NeuralCRF", model).glossary:
            raise UsageError(f"the teacher must be a trained neural model, which {settings.teacher} is not")
        if settings.readings and not model.settings.readings:
            raise UsageError(f"the teacher {settings.teacher} chooses no readings, so it cannot teach them")
        self._model = cast("NeuralCRF", model)
        self._index = SenseIndex(concepts.inventory, self._model.senses.keys)
        self._rows = torch.from_numpy(find_rows(self._model.senses.keys, concepts.keys))
        if (self._rows < 0).any():
            raise UsageError(f"the teacher {settings.teacher} has another dictionary; train with the same one")
        # It answers as it did in its own training, without what was chosen for tagging.
        model.settings = replace(model.settings, temperature=1, reading_temperature=1)
        if model.settings.cache_frozen:
            self._model.encoder.cache_unchanged()

    def vectors(self) -> Tensor:
        """[concepts, any], its vectors for the student's concepts, scaled so that their numbers are about 1 in size."""
        vectors = self._model.senses(self._rows.to(self._model.device)).cpu()
        return (vectors - vectors.mean(0)) / vectors.std()

    @torch.no_grad()
    def __call__(self, sentences: Sequence[Sentence], student: NeuralBatch) -> LatticeDistribution:
        """Its distribution on the student's lattice and under the student's prior, with no piece hidden."""
        model = self._model
        batch, _ = make_batch(sentences, model.encoder, self._index, [False] * len(sentences), model.settings)
        return model(replace(batch, lattice=student.lattice, prior=student.prior))
