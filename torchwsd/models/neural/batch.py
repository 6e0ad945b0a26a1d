"""Sentences as the neural model reads them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import Sentence
from torchwsd.features import Columns, allowed_candidates
from torchwsd.features.hashing import Ints
from torchwsd.inventory import Inventory
from torchwsd.models.neural.encoder import VIEWS, Encoder
from torchwsd.models.neural.head import RELATIONS
from torchwsd.models.neural.pieces import Window
from torchwsd.models.neural.senses import find_rows
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.structs import Lattice


@dataclass
class NeuralBatch:
    """C candidates of N tokens, of which W are ambiguous; the encoder is read for those only."""

    lattice: Lattice
    windows: list[Window]
    words: int  # W
    word: Tensor  # [C], the candidate's place among the W; W if it is not ambiguous
    concepts: Tensor  # [U], the rows of the sense table that occur
    concept: Tensor  # [C], the candidate's place among the U; U if it has no vector
    relation: Tensor  # [C]
    prior: Tensor  # [C]
    keep: Tensor | None = None  # [W, VIEWS, width], dropout's factors
    allowed: Tensor | None = None  # [C]


def concepts_of(columns: Columns, keys: Ints) -> tuple[Tensor, Tensor]:
    """A batch's `concepts` and `concept`. `keys` name the rows of the sense table."""
    rows = np.where(columns.has_senses[columns.candidate_node], find_rows(keys, columns.synset), -1)
    concepts = np.unique(rows[rows >= 0])
    places = np.where(rows >= 0, np.searchsorted(concepts, rows), len(concepts))
    return torch.from_numpy(concepts), torch.from_numpy(places)


def log_counts(sentences: Sequence[Sentence], inventory: Inventory) -> Tensor:
    """[C], log(1 + the dictionary's count of each candidate)."""
    tokens = (token for sentence in sentences for token in sentence.tokens)
    counts = [count for token in tokens for count in list(map(inventory.count, token.candidates)) or [0]]
    return torch.tensor(counts, dtype=torch.float).log1p()


def make_batch(
    sentences: Sequence[Sentence], inventory: Inventory, encoder: Encoder, keys: Ints, with_edges: Sequence[bool]
) -> tuple[NeuralBatch, list[list[Window]]]:
    """The batch, whose prior is -log(rank), and its windows by sentence."""
    columns = Columns(sentences, inventory)
    lengths = np.array([len(sentence.tokens) for sentence in sentences], np.int64)
    heads = np.where(np.repeat(np.array(with_edges, bool), lengths), columns.head, -1)
    lattice = Lattice(*map(torch.from_numpy, (columns.widths, heads, lengths)))

    ambiguous = columns.widths > 1
    words = int(ambiguous.sum())
    places = np.where(ambiguous, ambiguous.cumsum() - 1, words)
    cuts = encoder.splitter.windows([[token.text for token in sentence.tokens] for sentence in sentences])
    for windows, own in zip(cuts, np.split(places, lengths.cumsum()), strict=False):
        place = own.tolist()
        for window in windows:
            window.spans = [(place[word], first, last) for word, first, last in window.spans if place[word] < words]

    node = columns.candidate_node
    word, relation = torch.from_numpy(places[node]), torch.from_numpy(columns.relation[node] % RELATIONS)
    concepts, concept = concepts_of(columns, keys)
    flat = [window for windows in cuts for window in windows]
    return NeuralBatch(lattice, flat, words, word, concepts, concept, relation, -lattice.ranks.float().log1p()), cuts


def make_training_batch(
    sentences: Sequence[Sentence],
    noise: Sequence[np.random.Generator],
    inventory: Inventory,
    encoder: Encoder,
    keys: Ints,
    settings: NeuralSettings,
) -> NeuralBatch:
    """With labels, hidden pieces and dropout. All that is random about a sentence comes from its own generator."""
    with_edges = [random.random() >= settings.edge_dropout and settings.edges for random in noise]
    batch, cuts = make_batch(sentences, inventory, encoder, keys, with_edges)
    kept = [np.zeros((0, VIEWS, encoder.width), bool)]
    for windows, random in zip(cuts, noise, strict=True):
        for window in windows:
            inner = np.arange(len(encoder.splitter.opening), len(window.pieces) - len(encoder.splitter.closing))
            for place in inner[random.random(len(inner)) < settings.masking]:
                window.pieces[place] = encoder.splitter.mask
            kept.append(random.random((len(window.spans), VIEWS, encoder.width), np.float32) >= settings.dropout)
    batch.keep = torch.from_numpy(np.concatenate(kept)) / (1 - settings.dropout)
    natural = torch.tensor([sentence.source not in settings.uniform_sources for sentence in sentences])
    batch.prior *= settings.training_prior * natural[batch.lattice.node_forest[batch.lattice.candidate_node]]
    batch.allowed = allowed_candidates(sentences)
    return batch
