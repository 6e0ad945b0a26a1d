"""The tree CRF whose node scores compare a word in its context with each candidate's gloss.

The two-tower form follows Blevins and Zettlemoyer's bi-encoder, with the gloss tower frozen.
"""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import normalize, pad

from torchwsd.corpus import Sentence
from torchwsd.errors import DataError, UsageError
from torchwsd.inventory import Inventory
from torchwsd.inventory.table import Table
from torchwsd.io.progress import notice
from torchwsd.models.base import Gather, Model, Prediction, Rescorer
from torchwsd.models.neural.alignment import align
from torchwsd.models.neural.batch import NeuralBatch, concepts_of, make_batch, senses_of
from torchwsd.models.neural.biases import reading_biases
from torchwsd.models.neural.course import Course
from torchwsd.models.neural.device import usable_device
from torchwsd.models.neural.discourse import Discourse
from torchwsd.models.neural.encoder import VIEWS, Encoder
from torchwsd.models.neural.glossary import GLOSSARY_SETTINGS, Glossary, GlossaryBatch
from torchwsd.models.neural.glosses import encode_glosses
from torchwsd.models.neural.head import Head
from torchwsd.models.neural.optimizers import make_optimizers
from torchwsd.models.neural.quantize import compact_state, round_to_half
from torchwsd.models.neural.readings import ReadingScorer
from torchwsd.models.neural.senses import Concepts, LearnedSenses, SenseIndex, StoredSenses
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.models.neural.stored import blended, flattened, is_glossary, part_of, read_start
from torchwsd.structs import LatticeDistribution
from torchwsd.text import Analyzer
from torchwsd.text.english.supervision import analyze_as_raw

_LAYERS = 6
_LABELS_FOR_LAYERS = 2000  # on a few dozen, tuning the encoder makes it forget how to read glosses
_NO_CHOICE = "no labelled word has several senses to choose from; label some that do"


class NeuralCRF(Model):
    """Given a table that its networks were not trained on, it leaves the scoring to a `Glossary` and has no head."""

    method = "neural"
    settings_type = NeuralSettings
    reads_glosses = True
    senses: LearnedSenses | StoredSenses
    mean_topic: Tensor  # [width]
    _course: Course  # between `build` and `finish`

    def __init__(self, inventory: Inventory, settings: NeuralSettings | None = None) -> None:
        super().__init__(inventory, settings)
        self._make_networks(usable_device(self.settings.device))
        self.glossary: Glossary | None = None
        self.register_load_state_dict_post_hook(_index_senses)

    def _make_networks(self, device: torch.device) -> None:
        settings = self.settings
        self.encoder = Encoder(settings.encoder, settings.window).to(device)
        width, dimensions = self.encoder.width, min(settings.dimensions, self.encoder.width)
        with torch.random.fork_rng([]):
            torch.default_generator.manual_seed(settings.seed)
            self.head = Head(width, dimensions, settings.edge_rank)
            self.readings = ReadingScorer(VIEWS * width, dimensions) if settings.readings else None
        self.register_buffer("mean_topic", torch.zeros(width))

    def _use(self, senses: LearnedSenses | StoredSenses) -> None:
        self.senses, self._index = senses, SenseIndex(self.inventory, senses.keys)
        self.to(self.device)

    def _use_glossary(self, tensors: Mapping[str, Tensor]) -> Glossary:
        """Of the model in `tensors` it keeps the concepts, which fill out the glossary's definitions."""
        assert isinstance(self.inventory, Table)
        concepts = StoredSenses(part_of(tensors, "senses"))
        stored, arithmetic = part_of(tensors, "glossary"), self.settings.arithmetic
        self.glossary = glossary = Glossary.read(self.inventory, self.encoder, arithmetic, concepts, stored)
        self.mean_topic, self.readings = concepts.centre.clone(), None
        self._modules.pop("head", None)
        self._use(concepts)
        return glossary

    @property
    def device(self) -> torch.device:
        return next(self.encoder.parameters()).device

    def _apply(self, fn: Callable[[Tensor], Tensor], recurse: bool = True) -> Self:
        """Workers and pickles take their device from the settings, so those follow `to`."""
        before = self.device
        super()._apply(fn, recurse)
        if self.device != before:
            self.settings.device = str(self.device)
        return self

    @property
    def algorithm(self) -> str:
        return "counting" if self.glossary else "minibatch"

    @property
    def needs_trees(self) -> bool:
        return self.settings.edges

    @property
    def chooses_readings(self) -> bool:
        return self.settings.readings

    def analyze_training(self, analyzer: Analyzer, sentences: Sequence[Sentence]) -> list[Sentence]:
        if not self.settings.readings:
            return analyzer.analyze(sentences)
        return analyze_as_raw(analyzer, sentences, every_word=self.settings.teacher is not None)

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        start = self._read_start()
        if start and is_glossary(self.inventory, start) and not self.settings.trained_layers:
            self._build_glossary(start, sentences, gather)
        elif start and part_of(start, "glossary"):
            raise UsageError(
                f"{self.settings.start} is a glossary, which goes on only with a table and without trained_layers; "
                "start from a model such as en-neural"
            )
        else:
            self._build_networks(start, sentences, gather)

    def _build_glossary(self, start: Mapping[str, Tensor], sentences: Sequence[Sentence], gather: Gather) -> None:
        settings = self.settings
        for name, value in GLOSSARY_SETTINGS.items():
            if getattr(settings, name) == getattr(NeuralSettings, name):
                setattr(settings, name, value)
        self._keep_to_decoder()
        if settings.teacher:
            raise UsageError("a glossary learns from its labels alone; with a teacher, set trained_layers")
        if settings.max_iter:
            notice("a glossary learns its labels without iterations, so max_iter has no effect")
        if not self._use_glossary(start).learn(sentences, self.encoder, settings, gather):
            raise DataError(_NO_CHOICE)

    def _keep_to_decoder(self) -> None:
        if self.settings.decoder == "viterbi":
            self.settings.topic_weight = self.settings.repeat_weight = 0.0

    def _build_networks(
        self, start: Mapping[str, Tensor] | None, sentences: Sequence[Sentence], gather: Gather
    ) -> None:
        concepts = Concepts(self.inventory, names=self.settings.readings)
        self._course = course = Course(sentences, concepts, self.settings, gather)
        if not course.sources.seen or not concepts.senses:
            raise DataError(_NO_CHOICE)
        has_trees = any(sentence.tokens and sentence.has_tree for sentence in sentences)
        if not gather(torch.tensor([int(has_trees)])).any() and self.settings.edges:
            notice("the data has no dependency trees, so the model gets no edges; a --pipeline with a parser adds them")
            self.settings.edges = False
        glosses = encode_glosses(self.encoder, self.inventory, concepts.senses, gather)
        earlier = StoredSenses(part_of(start, "senses")) if start else None
        lent = course.teacher.vectors() if course.teacher else None
        senses = LearnedSenses(concepts, glosses, self.settings.dimensions, earlier, lent)
        if start:
            self._restore_networks(start)
        else:
            self.head.start_from_cosine(senses.axes)
        if self.settings.trained_layers is None:
            self.settings.trained_layers = _LAYERS if course.sources.seen.total() >= _LABELS_FOR_LAYERS else 0
        settings = self.settings
        self.encoder.unfreeze(
            settings.trained_layers, rank=settings.change_rank, cache=settings.cache_frozen, seed=settings.seed
        )
        self._use(senses)
        if settings.aligned_start:
            align(self.head, senses, sentences, self._read, course.sources.seen, gather)

    def _read(self, sentences: Sequence[Sentence]) -> tuple[NeuralBatch, Tensor]:
        """Their batch without edges, and the head's inputs for it."""
        batch, _ = make_batch(sentences, self.encoder, self._index, [False] * len(sentences), self.settings)
        return batch, self.head.inputs(self._views(batch, self.settings.arithmetic), None)

    def _read_start(self) -> Mapping[str, Tensor] | None:
        """The tensors of the model to go on from, whose encoder and sizes this one takes."""
        if self.settings.start is None:
            return None
        tensors, inherited = read_start(self.settings.start)
        if any(getattr(self.settings, name) != value for name, value in inherited.items()):
            vars(self.settings).update(inherited)
            self._make_networks(self.device)
        self.encoder.check(part_of(tensors, "encoder"))
        return tensors

    @torch.no_grad()
    def finish(self) -> None:
        start = self.settings.start
        for name in ("start", "teacher"):  # a folder would tell the model's users about its maker's machine
            if path := getattr(self.settings, name):
                setattr(self.settings, name, os.path.basename(path))
        if self.glossary:
            return
        assert isinstance(self.senses, LearnedSenses)
        self._use(self.senses.stored())
        self.encoder.freeze(self.settings.kept_change)
        for module in filter(None, (self.head, self.readings)):
            round_to_half(module)
        batch = self.prepare(self._course.sample)
        self.mean_topic = self._course.mean(self._topics(batch, self._views(batch, "float32"))).to(self.device)
        del self._course
        if self.settings.start_share:
            tensors = blended(self.export(), read_start(start)[0], self.settings.start_share)
            self._make_networks(self.device)
            self.restore(tensors)

    def prepare(self, sentences: Sequence[Sentence]) -> NeuralBatch | GlossaryBatch:
        settings = self.settings
        if self.glossary:
            return self.glossary.prepare(sentences, self.encoder, settings)
        batch, _ = make_batch(sentences, self.encoder, self._index, [settings.edges] * len(sentences), settings)
        batch.prior = settings.rank_prior * batch.prior + settings.count_prior * self._index.log_counts(batch.senses)
        if batch.readings:
            biases = [bias for s in sentences for t in s.tokens for bias in reading_biases(settings, self.inventory, t)]
            batch.readings.bias = torch.tensor(biases, dtype=torch.float)
        return batch

    def forward(self, batch: NeuralBatch | GlossaryBatch) -> LatticeDistribution:
        return self._distribution(batch, self._views(batch, self.settings.arithmetic))

    def _views(self, batch: NeuralBatch | GlossaryBatch, arithmetic: str) -> Tensor:
        if isinstance(batch, GlossaryBatch):
            return self.encoder(batch.contexts.windows, batch.contexts.rows, arithmetic)
        return self.encoder(batch.windows, batch.words, arithmetic)

    def _distribution(self, batch: NeuralBatch | GlossaryBatch, views: Tensor) -> LatticeDistribution:
        if isinstance(batch, GlossaryBatch):
            assert self.glossary
            return self.glossary(batch, views)
        device, lattice = self.device, batch.lattice
        inputs = self.head.inputs(views, None if batch.keep is None else batch.keep.to(device))
        queries = _with_zero_row(self.head.queries(inputs))
        senses = _with_zero_row(self.senses(batch.concepts.to(device))).index_select(0, batch.concept.to(device))
        fits = (queries.index_select(0, batch.word.to(device)) * senses).sum(1)
        nodes = fits + batch.prior.to(device)
        if self.readings and batch.readings:
            # Senses and readings are normalised at temperatures of their own. `decode` will divide by the first again.
            temperatures = (
                (1.0, 1.0) if self.training else (self.settings.temperature, self.settings.reading_temperature)
            )
            scores = torch.stack([fits, nodes])
            nodes = temperatures[0] * self.readings(batch.readings.to(device), inputs, senses, scores, temperatures)
        ends = (part.to(device) for part in (batch.relation, lattice.pair_child, lattice.pair_head))
        return LatticeDistribution(lattice, nodes, self.head.edge_scores(senses, *ends))

    def _topics(self, batch: NeuralBatch | GlossaryBatch, views: Tensor) -> Tensor:
        """[sentences, width], how each differs from the mean training sentence; 0 for one that was not read."""
        sums = torch.zeros(len(batch.lattice.lengths), self.encoder.width)
        if isinstance(batch, GlossaryBatch):
            owners = torch.tensor(batch.contexts.window_sentence, dtype=torch.long)
            sums.index_add_(0, owners, views[batch.contexts.window_row, -1].cpu())
        else:
            sums.index_add_(0, batch.word_sentence, views[:, -1].cpu())
        return normalize(sums) - self.mean_topic.cpu() * sums.any(1, keepdim=True)

    @torch.no_grad()
    def predict(self, batch: NeuralBatch | GlossaryBatch) -> Prediction:
        views = self._views(batch, self.settings.arithmetic)
        prediction = self.decode(self._distribution(batch, views))
        if self.settings.reads_documents:
            prediction.topics = self._topics(batch, views)
        return prediction

    def rescorer(self) -> Rescorer | None:
        return Discourse(self.settings, self._meanings) if self.settings.reads_documents else None

    def _meanings(self, sentences: Sequence[Sentence]) -> NDArray:
        if self.glossary:
            return self.glossary.meanings_of(sentences)
        assert isinstance(self.senses, StoredSenses)
        concepts, concept = concepts_of(self._index.rows(senses_of(sentences)))
        return _with_zero_row(self.senses.glosses(concepts))[concept].numpy()

    def costs_and_weights(self, sentences: Sequence[Sentence]) -> tuple[list[int], list[float]]:
        cuts = self.encoder.splitter.windows([[token.text for token in sentence.tokens] for sentence in sentences])
        pieces = [sum(len(window.pieces) for window in windows) for windows in cuts]
        return pieces, list(map(self._course.sources.worth, sentences))

    def prepare_minibatch(self, sentences: Sequence[Sentence], noise: Sequence[np.random.Generator]) -> NeuralBatch:
        return self._course.minibatch(sentences, noise, self.encoder, self._index)

    def loss(self, batch: NeuralBatch) -> Tensor:
        distribution = self(batch)
        loss = -distribution.log_prob(batch.allowed).sum()
        if batch.taught is None:
            return loss
        return loss + self.settings.teacher_weight * batch.taught.kl_divergence(distribution).sum()

    def optimizers(self) -> list[torch.optim.Optimizer]:
        assert isinstance(self.senses, LearnedSenses)
        return make_optimizers(self.settings, self.encoder, self.head, self.readings, self.senses)

    def export(self) -> dict[str, Tensor]:
        assert isinstance(self.senses, StoredSenses)
        parts = {"encoder": self.encoder.export(), "senses": self.senses.tensors}
        if self.glossary:
            return flattened(parts | {"glossary": self.glossary.state_dict()})
        parts |= {"head": compact_state(self.head), "readings": compact_state(self.readings) if self.readings else {}}
        return flattened(parts) | {"mean_topic": self.mean_topic, "inventory_size": torch.tensor(len(self.inventory))}

    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        self.encoder.check(part_of(tensors, "encoder"))
        if is_glossary(self.inventory, tensors):
            if not part_of(tensors, "glossary"):
                vars(self.settings).update(GLOSSARY_SETTINGS)
                self._keep_to_decoder()
            self._use_glossary(tensors)
            return
        senses = StoredSenses(part_of(tensors, "senses"))
        if len(self.inventory) != int(tensors["inventory_size"]):
            # The user's table has grown. Glosses are read by the encoder as it was before training.
            concepts = Concepts(self.inventory)
            senses = senses.extended(concepts, encode_glosses(self.encoder, self.inventory, concepts.senses, _alone))
        self._restore_networks(tensors)
        self._use(senses)

    def _restore_networks(self, tensors: Mapping[str, Tensor]) -> None:
        self.encoder.restore(part_of(tensors, "encoder"))
        self.head.load_state_dict(part_of(tensors, "head"))
        if self.readings and (stored := part_of(tensors, "readings")):
            self.readings.load_state_dict(stored)
        self.mean_topic = tensors["mean_topic"]


def _index_senses(model: NeuralCRF, _: object) -> None:
    """A loaded state may have other concepts."""
    if hasattr(model, "senses"):
        model._index = SenseIndex(model.inventory, model.senses.keys)


def _alone(own: Tensor) -> Tensor:
    return own


def _with_zero_row(rows: Tensor) -> Tensor:
    return pad(rows, (0, 0, 0, 1))
