"""Sentences as the neural model reads them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from torchwsd.corpus import NO_SENSE, Sentence
from torchwsd.features import Columns, allowed_candidates
from torchwsd.features.hashing import Ints
from torchwsd.models.neural.encoder import VIEWS, Encoder
from torchwsd.models.neural.head import RELATIONS
from torchwsd.models.neural.pieces import Window
from torchwsd.models.neural.readings import ReadingBatch, ReadingColumns
from torchwsd.models.neural.senses import SenseIndex
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.structs import Lattice, LatticeDistribution


@dataclass
class NeuralBatch:
    """C candidates of N tokens. The encoder is read for W spans: the ambiguous tokens, and the multiwords they head."""

    lattice: Lattice
    windows: list[Window]
    words: int  # W
    word: Tensor  # [C], the candidate's place among the W; W if it is not ambiguous
    word_sentence: Tensor  # [W]
    senses: Ints  # [C], in the inventory, or NO_SENSE
    concepts: Tensor  # [U], the rows of the sense table that occur
    concept: Tensor  # [C], the candidate's place among the U; U if it has no vector
    relation: Tensor  # [C]
    prior: Tensor  # [C], among the senses of one reading
    readings: ReadingBatch | None
    keep: Tensor | None = None  # [W, VIEWS, width], dropout's factors
    allowed: Tensor | None = None  # [C]
    taught: LatticeDistribution | None = None  # by a teacher


def senses_of(sentences: Sequence[Sentence]) -> Ints:
    """[C]"""
    tokens = (token for sentence in sentences for token in sentence.tokens)
    return np.array([sense for token in tokens for sense in token.candidates or (NO_SENSE,)], np.int64)


def concepts_of(rows: Ints) -> tuple[Tensor, Tensor]:
    """A batch's `concepts` and `concept`, from each candidate's row of the sense table or -1."""
    concepts = np.unique(rows[rows >= 0])
    places = np.where(rows >= 0, np.searchsorted(concepts, rows), len(concepts))
    return torch.from_numpy(concepts), torch.from_numpy(places)


def make_batch(
    sentences: Sequence[Sentence],
    encoder: Encoder,
    index: SenseIndex,
    with_edges: Sequence[bool],
    settings: NeuralSettings,
) -> tuple[NeuralBatch, list[list[Window]]]:
    """The batch, whose prior is -log(rank), and its windows by sentence."""
    columns, readings = Columns(sentences, index.inventory), settings.readings
    lengths = np.array([len(sentence.tokens) for sentence in sentences], np.int64)
    heads = np.where(np.repeat(np.array(with_edges, bool), lengths), columns.head, -1)
    lattice = Lattice(*map(torch.from_numpy, (columns.widths, heads, lengths)))

    table = ReadingColumns(columns)
    words = len(table.spans)
    # A model of readings was trained on the cleaned text, and the others on the text as it stands.
    texts = [[(readings and token.form) or token.text for token in sentence.tokens] for sentence in sentences]
    cuts = encoder.splitter.windows(texts)
    _point_at_spans(cuts, lengths, table.spans)

    senses = senses_of(sentences)
    rows = index.rows(senses)
    batch = NeuralBatch(
        lattice,
        [window for windows in cuts for window in windows],
        words,
        torch.from_numpy(table.span[table.candidate_reading]),
        lattice.node_forest[torch.from_numpy(table.spans[:, 0])],
        senses,
        *concepts_of(rows),
        torch.from_numpy(columns.relation[columns.candidate_node] % RELATIONS),
        -torch.from_numpy(table.ranks).float().log1p(),
        table.batch(senses, rows >= 0) if readings else None,
    )
    return batch, cuts


def _point_at_spans(cuts: list[list[Window]], lengths: Ints, spans: Ints) -> None:
    """Have each window read the `spans` [W, 3] whose nodes it holds, in place of its words."""
    rest = iter(enumerate(spans.tolist()))
    place, span = next(rest, (0, None))
    for windows, start in zip(cuts, (lengths.cumsum() - lengths).tolist(), strict=True):
        for window in windows:
            words, window.spans = window.spans, []
            offset = start + words[0][0]
            while span and span[0] < offset + len(words):
                first, last = max(span[1] - offset, 0), min(span[2] - offset, len(words) - 1)
                window.spans.append((place, words[first][1], words[last][2]))
                place, span = next(rest, (0, None))


def make_training_batch(
    sentences: Sequence[Sentence],
    noise: Sequence[np.random.Generator],
    encoder: Encoder,
    index: SenseIndex,
    settings: NeuralSettings,
) -> NeuralBatch:
    """With labels, hidden pieces and dropout. All that is random about a sentence comes from its own generator."""
    with_edges = [random.random() >= settings.edge_dropout and settings.edges for random in noise]
    batch, cuts = make_batch(sentences, encoder, index, with_edges, settings)
    kept = [np.zeros((0, VIEWS, encoder.width), bool)]
    for windows, random in zip(cuts, noise, strict=True):
        for window in windows:
            inner = np.arange(len(encoder.splitter.opening), len(window.pieces) - len(encoder.splitter.closing))
            for place in inner[random.random(len(inner)) < settings.masking]:
                window.pieces[place] = encoder.splitter.mask
            kept.append(random.random((len(window.spans), VIEWS, encoder.width), np.float32) >= settings.dropout)
    batch.keep = torch.from_numpy(np.concatenate(kept)) / (1 - settings.dropout)
    batch.allowed = allowed_candidates(sentences)
    return batch
