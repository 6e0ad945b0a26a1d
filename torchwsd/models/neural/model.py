"""The tree CRF whose node scores compare a word in its context with each candidate's gloss.

The two-tower form follows Blevins and Zettlemoyer's bi-encoder, with the gloss tower frozen.
"""

import os
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import normalize, pad

from torchwsd.corpus import Sentence, Token
from torchwsd.errors import DataError, UsageError
from torchwsd.features import Columns
from torchwsd.inventory import Inventory
from torchwsd.io.progress import notice
from torchwsd.models.base import Gather, Model, Prediction, Reviser
from torchwsd.models.neural.batch import NeuralBatch, concepts_of, log_counts, make_batch, make_training_batch
from torchwsd.models.neural.discourse import Discourse
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.glosses import encode_glosses
from torchwsd.models.neural.head import Head
from torchwsd.models.neural.senses import Concepts, LearnedSenses, StoredSenses
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.structs import LatticeDistribution

_ENOUGH_EXAMPLES = 20  # each further example of a sense teaches less
_LAYERS = 6
_LABELS_FOR_LAYERS = 2000  # on a few dozen, tuning the encoder makes it forget how to read glosses
_WEIGHT_DECAY = 0.02
_SAMPLE_SENTENCES = 500  # for the mean topic


class NeuralCRF(Model):
    method = "neural"
    settings_type = NeuralSettings
    senses: LearnedSenses | StoredSenses

    def __init__(self, inventory: Inventory, settings: NeuralSettings | None = None) -> None:
        super().__init__(inventory, settings)
        settings = self.settings
        self.device = _usable_device(settings.device)
        self.encoder = Encoder(settings.encoder, settings.window).to(self.device)
        with torch.random.fork_rng([]):
            torch.manual_seed(settings.seed)
            self.head = Head(self.encoder.width, min(settings.dimensions, self.encoder.width), settings.edge_rank)
        self._seen: Counter[int] = Counter()
        self._sample: list[Sentence] = []
        self._gather: Gather = _alone
        self._mean_topic = torch.zeros(self.encoder.width)

    @property
    def trainer(self) -> str:
        return "minibatch"

    @property
    def needs_trees(self) -> bool:
        return self.settings.edges

    def build(self, sentences: Sequence[Sentence], gather: Gather) -> None:
        labels = [token.gold[0] for sentence in sentences for token in sentence.tokens if _teaches(token)]
        self._seen = Counter(gather(torch.tensor(labels, dtype=torch.long)).tolist())
        concepts = Concepts(self.inventory)
        if not self._seen or not concepts.senses:
            raise DataError("no labelled word has several senses to choose from; label some that do")
        has_trees = any(sentence.tokens and sentence.has_tree for sentence in sentences)
        if not gather(torch.tensor([int(has_trees)])).any() and self.settings.edges:
            notice("the data has no dependency trees, so the model gets no edges; a --pipeline with a parser adds them")
            self.settings.edges = False
        # Picked by content, so that any number of processes picks the same.
        natural = [sentence for sentence in sentences if sentence.source not in self.settings.uniform_sources]
        stride = 1 + int(gather(torch.tensor([len(natural)])).sum()) // _SAMPLE_SENTENCES
        self._sample = [s for s in natural if zlib.crc32(ascii([t.text for t in s.tokens]).encode()) % stride == 0]
        self._gather = gather
        glosses = encode_glosses(self.encoder, self.inventory, concepts.senses, gather)
        self.senses = LearnedSenses(concepts, glosses, self.settings.dimensions)
        self.head.start_from_cosine(self.senses.axes)
        if self.settings.trained_layers is None:
            self.settings.trained_layers = _LAYERS if self._seen.total() >= _LABELS_FOR_LAYERS else 0
        self.encoder.unfreeze(self.settings.trained_layers)
        self.to(self.device)

    @torch.no_grad()
    def finish(self) -> None:
        assert isinstance(self.senses, LearnedSenses)
        self.senses = self.senses.stored().to(self.device)
        self.encoder.freeze(self.settings.kept_change)
        batch = self.prepare(self._sample)
        topics = self._topics(batch, self.encoder(batch.windows, batch.words))
        topics = self._gather(topics[topics.any(1)].flatten()).view(-1, self.encoder.width)
        self._mean_topic, self._sample, self._gather = topics.sum(0) / max(1, len(topics)), [], _alone

    def prepare(self, sentences: Sequence[Sentence]) -> NeuralBatch:
        settings = self.settings
        batch, _ = make_batch(
            sentences, self.inventory, self.encoder, self.senses.keys, [settings.edges] * len(sentences)
        )
        batch.prior = settings.rank_prior * batch.prior + settings.count_prior * log_counts(sentences, self.inventory)
        return batch

    def forward(self, batch: NeuralBatch) -> LatticeDistribution:
        return self._distribution(batch, self.encoder(batch.windows, batch.words))

    def _distribution(self, batch: NeuralBatch, views: Tensor) -> LatticeDistribution:
        device, lattice = self.device, batch.lattice
        keep = None if batch.keep is None else batch.keep.to(device)
        queries = _with_zero_row(self.head.queries(views, keep))
        senses = _with_zero_row(self.senses(batch.concepts.to(device))).index_select(0, batch.concept.to(device))
        nodes = (queries.index_select(0, batch.word.to(device)) * senses).sum(1) + batch.prior.to(device)
        ends = (part.to(device) for part in (batch.relation, lattice.pair_child, lattice.pair_head))
        return LatticeDistribution(lattice, nodes, self.head.edge_scores(senses, *ends))

    def _topics(self, batch: NeuralBatch, views: Tensor) -> Tensor:
        """[sentences, width], how each differs from the mean training sentence; 0 for one that was not read."""
        lattice = batch.lattice
        sums = torch.zeros(len(lattice.lengths), self.encoder.width)
        sums.index_add_(0, lattice.node_forest[lattice.widths > 1], views[:, -1].cpu())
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
        concepts, concept = concepts_of(Columns(sentences, self.inventory), self.senses.keys)
        return _with_zero_row(self.senses.glosses(concepts))[concept].numpy()

    def costs_and_weights(self, sentences: Sequence[Sentence]) -> tuple[list[int], list[float]]:
        """Each sentence's pieces, and its ambiguous labels, of which those of frequent senses count for less."""
        cuts = self.encoder.splitter.windows([[token.text for token in sentence.tokens] for sentence in sentences])
        worth = [
            sum(min(1.0, _ENOUGH_EXAMPLES / self._seen[t.gold[0]]) ** 0.5 for t in sentence.tokens if _teaches(t))
            for sentence in sentences
        ]
        return [sum(len(window.pieces) for window in windows) for windows in cuts], worth

    def prepare_minibatch(self, sentences: Sequence[Sentence], noise: Sequence[np.random.Generator]) -> NeuralBatch:
        if not sentences:
            # A process must send a gradient for every parameter. That of an unlabelled word is 0.
            filler = Token("a", candidates=(next(iter(self._seen)),) * 2)
            sentences, noise = [Sentence([filler])], [np.random.default_rng(0)]
        elif self.settings.unseen_count:
            sentences = [
                replace(sentence, tokens=[self._smoothed(token, random) for token in sentence.tokens])
                for sentence, random in zip(sentences, noise, strict=True)
            ]
        return make_training_batch(sentences, noise, self.inventory, self.encoder, self.senses.keys, self.settings)

    def _smoothed(self, token: Token, random: np.random.Generator) -> Token:
        """Now and then, give the label to the word's unseen senses. Else training would rule them out for good."""
        if not _teaches(token):
            return token
        seen, extra = sum(self._seen[sense] for sense in token.candidates), self.settings.unseen_count
        unseen = tuple(sense for sense in token.candidates if not self._seen[sense] and self.inventory.gloss(sense))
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
        tensors = {f"{part}/{name}": tensor for part, named in parts.items() for name, tensor in named.items()}
        return {**tensors, "mean_topic": self._mean_topic, "inventory_size": torch.tensor(len(self.inventory))}

    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        def part(prefix: str) -> dict[str, Tensor]:
            return {name.removeprefix(prefix): tensor for name, tensor in tensors.items() if name.startswith(prefix)}

        self.encoder.check(part("encoder/"))
        self.senses = StoredSenses(part("senses/"))
        if len(self.inventory) != int(tensors["inventory_size"]):
            # The user's table has grown. Glosses are read by the encoder as it was before training.
            concepts = Concepts(self.inventory)
            glosses = encode_glosses(self.encoder, self.inventory, concepts.senses, _alone)
            self.senses = self.senses.extended(concepts, glosses)
        self.encoder.restore(part("encoder/"))
        self.head.load_state_dict(part("head/"))
        self._mean_topic = tensors["mean_topic"]
        self.to(self.device)


def _alone(own: Tensor) -> Tensor:
    return own


def _teaches(token: Token) -> bool:
    return 0 < len(token.gold) < len(token.candidates)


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
