"""The tree CRF whose node scores compare a word in its context with each candidate's gloss.

The two-tower form follows Blevins and Zettlemoyer's bi-encoder, with the gloss tower frozen.
"""

import os
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import normalize, pad

from torchwsd.corpus import NO_SENSE, Sentence, Token
from torchwsd.errors import DataError, UsageError
from torchwsd.inventory import Inventory
from torchwsd.io import tensorfile
from torchwsd.io.progress import notice
from torchwsd.models.base import Gather, Model, Prediction, Reviser
from torchwsd.models.modelfile import find_model
from torchwsd.models.neural.batch import NeuralBatch, concepts_of, make_batch, make_training_batch, senses_of
from torchwsd.models.neural.discourse import Discourse
from torchwsd.models.neural.encoder import VIEWS, Encoder
from torchwsd.models.neural.glosses import encode_glosses
from torchwsd.models.neural.head import Head
from torchwsd.models.neural.readings import ReadingScorer
from torchwsd.models.neural.senses import Concepts, LearnedSenses, SenseIndex, StoredSenses
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.models.neural.sources import Sources, teaches
from torchwsd.structs import LatticeDistribution
from torchwsd.text import Analyzer
from torchwsd.text.english.supervision import analyze_as_raw

_LAYERS = 6
_LABELS_FOR_LAYERS = 2000  # on a few dozen, tuning the encoder makes it forget how to read glosses
_WEIGHT_DECAY = 0.02
_FEATURE_RATE = 8  # times head_rate: few words have each feature of a reading
_INHERITED = ("encoder", "window", "dimensions", "edge_rank")
_SAMPLE_SENTENCES = 500  # for the mean topic


class NeuralCRF(Model):
    method = "neural"
    settings_type = NeuralSettings
    senses: LearnedSenses | StoredSenses

    def __init__(self, inventory: Inventory, settings: NeuralSettings | None = None) -> None:
        super().__init__(inventory, settings)
        self.device = _usable_device(self.settings.device)
        self._make_networks()
        self._sample: list[Sentence] = []
        self._gather: Gather = _alone

    def _make_networks(self) -> None:
        settings = self.settings
        self.encoder = Encoder(settings.encoder, settings.window).to(self.device)
        width, dimensions = self.encoder.width, min(settings.dimensions, self.encoder.width)
        with torch.random.fork_rng([]):
            torch.default_generator.manual_seed(settings.seed)
            self.head = Head(width, dimensions, settings.edge_rank)
            self.readings = ReadingScorer(VIEWS * width, dimensions) if settings.readings else None
        self._mean_topic = torch.zeros(width)

    def _use(self, senses: LearnedSenses | StoredSenses) -> None:
        self.senses, self._index = senses, SenseIndex(self.inventory, senses.keys)
        self.to(self.device)

    @property
    def trainer(self) -> str:
        return "minibatch"

    @property
    def needs_trees(self) -> bool:
        return self.settings.edges

    @property
    def chooses_readings(self) -> bool:
        return self.settings.readings

    def analyze_training(self, analyzer: Analyzer, sentences: Sequence[Sentence]) -> list[Sentence]:
        return analyze_as_raw(analyzer, sentences) if self.settings.readings else analyzer.analyze(sentences)

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        self._sources = sources = Sources(sentences, len(self.inventory), self.settings, gather)
        concepts = Concepts(self.inventory, names=self.settings.readings)
        if not sources.seen or not concepts.senses:
            raise DataError("no labelled word has several senses to choose from; label some that do")
        has_trees = any(sentence.tokens and sentence.has_tree for sentence in sentences)
        if not gather(torch.tensor([int(has_trees)])).any() and self.settings.edges:
            notice("the data has no dependency trees, so the model gets no edges; a --pipeline with a parser adds them")
            self.settings.edges = False
        # Picked by content, so that any number of processes picks the same.
        natural = list(filter(sources.is_natural, sentences))
        stride = 1 + int(gather(torch.tensor([len(natural)])).sum()) // _SAMPLE_SENTENCES
        self._sample = [s for s in natural if zlib.crc32(ascii([t.text for t in s.tokens]).encode()) % stride == 0]
        self._gather = gather
        start = self._read_start()
        glosses = encode_glosses(self.encoder, self.inventory, concepts.senses, gather)
        senses = LearnedSenses(
            concepts, glosses, self.settings.dimensions, start and StoredSenses(_part(start, "senses"))
        )
        if start:
            self._restore_networks(start)
        else:
            self.head.start_from_cosine(senses.axes)
        if self.settings.trained_layers is None:
            self.settings.trained_layers = _LAYERS if sources.seen.total() >= _LABELS_FOR_LAYERS else 0
        self.encoder.unfreeze(self.settings.trained_layers)
        self._use(senses)

    def _read_start(self) -> Mapping[str, Tensor] | None:
        """The tensors of the model to go on from, whose encoder and sizes this one takes."""
        if self.settings.start is None:
            return None
        path = find_model(self.settings.start)
        tensors, metadata = tensorfile.read(path, "model")
        if metadata["method"] != self.method:
            raise UsageError(f"start must be a neural model, and {self.settings.start} is a {metadata['method']}")
        inherited = {name: metadata["settings"][name] for name in _INHERITED}
        if any(getattr(self.settings, name) != value for name, value in inherited.items()):
            vars(self.settings).update(inherited)
            self._make_networks()
        self.encoder.check(_part(tensors, "encoder"))
        return tensors

    @torch.no_grad()
    def finish(self) -> None:
        assert isinstance(self.senses, LearnedSenses)
        self._use(self.senses.stored())
        self.encoder.freeze(self.settings.kept_change)
        if self.settings.start:  # its folder would tell the model's users about its maker's machine
            self.settings.start = os.path.basename(self.settings.start)
        batch = self.prepare(self._sample)
        topics = self._topics(batch, self.encoder(batch.windows, batch.words))
        topics = self._gather(topics[topics.any(1)].flatten()).view(-1, self.encoder.width)
        self._mean_topic, self._sample, self._gather = topics.sum(0) / max(1, len(topics)), [], _alone

    def prepare(self, sentences: Sequence[Sentence]) -> NeuralBatch:
        settings = self.settings
        batch, _ = make_batch(
            sentences, self.encoder, self._index, [settings.edges] * len(sentences), settings.readings
        )
        batch.prior = settings.rank_prior * batch.prior + settings.count_prior * self._index.log_counts(batch.senses)
        if readings := batch.readings:
            kinds = [reading for s in sentences for t in s.tokens for reading in t.readings or (None,)]
            is_multiword = torch.tensor([bool(reading and reading.before + reading.after) for reading in kinds])
            is_none = torch.zeros(len(kinds)).index_fill_(0, readings.candidate_reading[batch.senses == NO_SENSE], 1)
            readings.log_prior += settings.multiword_bias * is_multiword + settings.no_sense_bias * is_none
        return batch

    def forward(self, batch: NeuralBatch) -> LatticeDistribution:
        return self._distribution(batch, self.encoder(batch.windows, batch.words))

    def _distribution(self, batch: NeuralBatch, views: Tensor) -> LatticeDistribution:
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

    def _topics(self, batch: NeuralBatch, views: Tensor) -> Tensor:
        """[sentences, width], how each differs from the mean training sentence; 0 for one that was not read."""
        sums = torch.zeros(len(batch.lattice.lengths), self.encoder.width)
        sums.index_add_(0, batch.word_sentence, views[:, -1].cpu())
        return normalize(sums) - self._mean_topic * sums.any(1, keepdim=True)

    @torch.no_grad()
    def predict(self, batch: NeuralBatch) -> Prediction:
        views = self.encoder(batch.windows, batch.words)
        prediction = self.decode(self._distribution(batch, views))
        if self.settings.reads_documents:
            prediction.topics = self._topics(batch, views)
        return prediction

    def reviser(self) -> Reviser | None:
        return Discourse(self.settings, self._meanings) if self.settings.reads_documents else None

    def _meanings(self, sentences: Sequence[Sentence]) -> NDArray:
        assert isinstance(self.senses, StoredSenses)
        concepts, concept = concepts_of(self._index.rows(senses_of(sentences)))
        return _with_zero_row(self.senses.glosses(concepts))[concept].numpy()

    def costs_and_weights(self, sentences: Sequence[Sentence]) -> tuple[list[int], list[float]]:
        cuts = self.encoder.splitter.windows([[token.text for token in sentence.tokens] for sentence in sentences])
        pieces = [sum(len(window.pieces) for window in windows) for windows in cuts]
        return pieces, list(map(self._sources.worth, sentences))

    def prepare_minibatch(self, sentences: Sequence[Sentence], noise: Sequence[np.random.Generator]) -> NeuralBatch:
        if not sentences:
            # A process must send a gradient for every parameter. That of an unlabelled word is 0.
            filler = Token("a", candidates=(max(NO_SENSE, *self._sources.seen),) * 2)
            sentences, noise = [Sentence([filler])], [np.random.default_rng(0)]
        elif self.settings.unseen_count:
            sentences = [
                replace(sentence, tokens=[self._smoothed(token, random) for token in sentence.tokens])
                for sentence, random in zip(sentences, noise, strict=True)
            ]
        batch = make_training_batch(sentences, noise, self.encoder, self._index, self.settings)
        batch.prior = self._sources.prior(sentences, batch)
        return batch

    def _smoothed(self, token: Token, random: np.random.Generator) -> Token:
        """Now and then, give the label to the word's unseen senses. Else training would rule them out for good."""
        if token.readings or not teaches(token):
            return token
        counts = self._sources.seen
        seen, extra = sum(counts[sense] for sense in token.candidates), self.settings.unseen_count
        unseen = tuple(sense for sense in token.candidates if not counts[sense] and self.inventory.gloss(sense))
        return replace(token, gold=unseen) if unseen and random.random() < extra / (seen + extra) else token

    def loss(self, batch: NeuralBatch) -> Tensor:
        return -self(batch).log_prob(batch.allowed).sum()

    def optimizers(self) -> list[torch.optim.Optimizer]:
        assert isinstance(self.senses, LearnedSenses)
        settings = self.settings
        groups = [
            {"params": [*self.head.parameters(), self.senses.projection], "lr": settings.head_rate},
            {"params": [p for p in self.encoder.parameters() if p.requires_grad], "lr": settings.encoder_rate},
        ]
        if readings := self.readings:
            groups.append({"params": [*readings.word.parameters(), readings.meaning.weight], "lr": settings.head_rate})
            groups.append({"params": [readings.table.weight], "lr": _FEATURE_RATE * settings.head_rate})
        return [
            torch.optim.AdamW(
                groups, betas=(0.9, 0.99), eps=settings.adam_epsilon, weight_decay=_WEIGHT_DECAY, fused=True
            ),
            # Adagrad touches only the rows in the batch, and takes large steps for senses that are rarely seen.
            torch.optim.Adagrad(
                self.senses.shared.parameters(),
                settings.sense_rate,
                initial_accumulator_value=1e-3 / settings.batch_size**2,
            ),
        ]

    def export(self) -> dict[str, Tensor]:
        assert isinstance(self.senses, StoredSenses)
        parts = {"encoder": self.encoder.export(), "head": self.head.state_dict(), "senses": self.senses.tensors}
        parts["readings"] = self.readings.state_dict() if self.readings else {}
        tensors = {f"{part}/{name}": tensor for part, named in parts.items() for name, tensor in named.items()}
        return {**tensors, "mean_topic": self._mean_topic, "inventory_size": torch.tensor(len(self.inventory))}

    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        self.encoder.check(_part(tensors, "encoder"))
        senses = StoredSenses(_part(tensors, "senses"))
        if len(self.inventory) != int(tensors["inventory_size"]):
            # The user's table has grown. Glosses are read by the encoder as it was before training.
            concepts = Concepts(self.inventory)
            senses = senses.extended(concepts, encode_glosses(self.encoder, self.inventory, concepts.senses, _alone))
        self._restore_networks(tensors)
        self._use(senses)

    def _restore_networks(self, tensors: Mapping[str, Tensor]) -> None:
        self.encoder.restore(_part(tensors, "encoder"))
        self.head.load_state_dict(_part(tensors, "head"))
        if self.readings and (stored := _part(tensors, "readings")):
            self.readings.load_state_dict(stored)
        self._mean_topic = tensors["mean_topic"]


def _part(tensors: Mapping[str, Tensor], part: str) -> dict[str, Tensor]:
    return {name.removeprefix(f"{part}/"): tensor for name, tensor in tensors.items() if name.startswith(f"{part}/")}


def _alone(own: Tensor) -> Tensor:
    return own


def _with_zero_row(rows: Tensor) -> Tensor:
    return pad(rows, (0, 0, 0, 1))


def _usable_device(name: str) -> torch.device:
    """Under torchrun, a plain "cuda" gives each process of a machine its own GPU."""
    try:
        device = torch.device(
            f"cuda:{os.environ['LOCAL_RANK']}" if name == "cuda" and "LOCAL_RANK" in os.environ else name
        )
        torch.zeros(1, device=device).item()
    except (RuntimeError, AssertionError, ImportError) as error:
        raise UsageError(f"this machine's torch cannot use the device {name!r}; try --device cpu") from error
    return device
