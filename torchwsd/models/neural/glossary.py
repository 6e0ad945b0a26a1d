"""Scoring a user's senses from their definitions and a few examples, with the encoder as it was before any tuning.

Tuning on WordNet makes an encoder a worse reader of other people's definitions and terms.

A sense scores the soft maximum of its definition's cosines with the pieces around the word, near ones first, plus the
cosine of the word's vectors in text and definition. `definitions` makes those vectors, and `examples` adds the rest.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn

from torchwsd.corpus import Sentence
from torchwsd.features.hashing import hash_texts
from torchwsd.inventory.table import Table
from torchwsd.io.progress import notice, progress
from torchwsd.models.base import Gather
from torchwsd.models.neural.batch import senses_of
from torchwsd.models.neural.contexts import Context, Contexts, find_contexts
from torchwsd.models.neural.definitions import encode_definitions, encode_examples
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.examples import Examples, adjusted, fit_corrections
from torchwsd.models.neural.senses import StoredSenses
from torchwsd.models.neural.settings import NeuralSettings
from torchwsd.models.neural.sources import teaches
from torchwsd.models.neural.stored import part_of
from torchwsd.structs import Lattice, LatticeDistribution

# What a glossary has in place of the settings that were chosen for a trained dictionary.
GLOSSARY_SETTINGS = {
    "temperature": 1.0,
    "readings": False,
    "edges": False,
    "rank_prior": 0.0,
    "count_prior": 1.0,
    "topic_weight": 4.0,
    "repeat_weight": 0.3,
}

_CONTEXT_WEIGHT = 22.0
_WORD_WEIGHT = 16.5
_SENTENCES_AT_ONCE = 64
_WORDS_SHOWN = 5


@dataclass
class GlossaryBatch:
    """C candidates."""

    lattice: Lattice
    contexts: Contexts
    rows: Tensor  # [C], of the glossary's vectors; -1 where the word has no other sense
    prior: Tensor  # [C]


class Glossary(nn.Module):
    """Vectors for the S senses of a table's ambiguous words."""

    digest: Tensor  # of the rows that they were made from
    rows: Tensor  # [senses + 1], each sense's place among the S, or -1. NO_SENSE indexes the last
    keys: Tensor  # [S], by which `Examples` find a sense again in an edited table
    meanings: Tensor  # [S, width]
    words: Tensor  # [S, width]

    def __init__(self, table: Table, tensors: Mapping[str, Tensor]) -> None:
        super().__init__()
        self.table = table
        for name in ("digest", "rows", "keys", "meanings", "words"):
            self.register_buffer(name, tensors[name])
        self.examples = Examples(part_of(tensors, "examples", "."))  # the table's own
        self.labels = Examples(part_of(tensors, "labels", "."))  # from training

    @classmethod
    @torch.no_grad()
    def read(
        cls, table: Table, encoder: Encoder, arithmetic: str, concepts: StoredSenses, stored: Mapping[str, Tensor]
    ) -> Self:
        """An earlier glossary's `stored` tensors give their labels, and all else too if the table is the same."""
        digest = torch.tensor(list(hashlib.sha256(ascii(table.identity()).encode()).digest()), dtype=torch.uint8)
        if stored and stored["digest"].equal(digest):
            return cls(table, stored)
        senses = [sense for group in table.homographs() for sense in group]
        _report_undefined(table, senses)
        rows = torch.full((len(table) + 1,), -1)
        rows[senses] = torch.arange(len(senses))
        keys = torch.from_numpy(hash_texts(ascii((table.lemma(s), table.pos(s), table.sense_id(s))) for s in senses))
        meanings, words = encode_definitions(encoder, arithmetic, table, senses, concepts)
        shown = [(sense, example) for sense in senses for example in table.examples(sense)]
        features = encode_examples(encoder, arithmetic, [(table.lemma(sense), example) for sense, example in shown])
        parts = {
            "examples": Examples.of(keys[rows[[sense for sense, _ in shown]]], features).state_dict(),
            "labels": part_of(stored, "labels", ".") or Examples.of(keys[:0], features[:0]).state_dict(),
        }
        tensors = {f"{part}.{name}": tensor for part, named in parts.items() for name, tensor in named.items()}
        return cls(
            table, tensors | {"digest": digest, "rows": rows, "keys": keys, "meanings": meanings, "words": words}
        )

    def prepare(self, sentences: Sequence[Sentence], encoder: Encoder, settings: NeuralSettings) -> GlossaryBatch:
        widths = torch.tensor([len(t.candidates) or 1 for s in sentences for t in s.tokens], dtype=torch.long)
        lengths = torch.tensor([len(sentence.tokens) for sentence in sentences], dtype=torch.long)
        senses = senses_of(sentences)
        counts = torch.tensor(
            [self.table.count(sense) if sense >= 0 else 0 for sense in senses.tolist()], dtype=torch.double
        )
        return GlossaryBatch(
            Lattice(widths, torch.full_like(widths, -1), lengths),
            find_contexts(sentences, encoder.splitter, _topics_needed(sentences) if settings.topic_weight else ()),
            self.rows[torch.from_numpy(senses)],
            settings.count_prior * counts.log1p().float(),
        )

    def forward(self, batch: GlossaryBatch, views: Tensor) -> LatticeDistribution:
        nodes = batch.prior.to(views.device, copy=True)
        for own, context in _contexts(batch, views):
            rows = batch.rows[own]
            nodes[own] += self._fit(context, rows)
            if len(self.examples.keys) or len(self.labels.keys):
                both = zip(self.examples.select(self.keys[rows]), self.labels.select(self.keys[rows]), strict=True)
                nodes[own] = adjusted(nodes[own], context, *(first + second for first, second in both))
        return LatticeDistribution(batch.lattice, nodes, nodes.new_zeros(0))

    def _fit(self, context: Context, rows: Tensor) -> Tensor:
        """[rows], by the definitions alone."""
        around, word = context.nearness(self.meanings[rows]), self.words[rows] @ context.word[0]
        return _CONTEXT_WEIGHT * around + _WORD_WEIGHT * word

    def meanings_of(self, sentences: Sequence[Sentence]) -> np.ndarray:
        """[C, width]; 0 for a candidate that has no rival."""
        rows = self.rows[torch.from_numpy(senses_of(sentences))]
        meanings = self.meanings.new_zeros(len(rows), self.meanings.shape[1])
        meanings[rows >= 0] = self.meanings[rows[rows >= 0]]
        return meanings.cpu().numpy()

    @torch.no_grad()
    def learn(self, sentences: Sequence[Sentence], encoder: Encoder, settings: NeuralSettings, gather: Gather) -> int:
        """Add the labels of all processes, and say how many there were. Each word learns from its own alone."""
        features, widths, senses, scores, gold = map(gather, self._read_labels(sentences, encoder, settings))
        features = features.view(len(widths), 4 * encoder.width)
        word_of = {sense: group for group in self.table.homographs() for sense in group}
        by_word = defaultdict(list)
        for label in zip(features, *(part.split(widths.tolist()) for part in (senses, scores, gold)), strict=False):
            by_word[word_of[int(label[1][0])]].append(label)
        learned = [self._learn_word(group, labels) for group, labels in by_word.items()]
        self.labels = Examples.joined([self.labels, *learned]).to(self.keys.device)
        return len(widths)

    def _read_labels(self, sentences: Sequence[Sentence], encoder: Encoder, settings: NeuralSettings) -> list[Tensor]:
        """Flat, for `gather`: each label's features and width, and its candidates' senses, scores and rightness."""
        labelled = [sentence for sentence in sentences if any(map(teaches, sentence.tokens))]
        tokens, features, scores = [], [torch.zeros(0)], [torch.zeros(0)]
        for start in progress(range(0, len(labelled), _SENTENCES_AT_ONCE), "reading labels"):
            batch = self.prepare(labelled[start : start + _SENTENCES_AT_ONCE], encoder, settings)
            views = encoder(batch.contexts.windows, batch.contexts.rows, settings.arithmetic)
            for target, (own, context) in zip(batch.contexts.targets, _contexts(batch, views), strict=True):
                if teaches(target.token):
                    tokens.append(target.token)
                    features.append(context.features().cpu())
                    scores.append(batch.prior[own] + self._fit(context, batch.rows[own]).cpu())
        widths = torch.tensor([len(token.candidates) for token in tokens], dtype=torch.long)
        senses = torch.tensor([sense for token in tokens for sense in token.candidates], dtype=torch.long)
        gold = torch.tensor([sense in token.gold for token in tokens for sense in token.candidates], dtype=torch.long)
        return [torch.cat(features), widths, senses, torch.cat(scores), gold]

    def _learn_word(self, group: tuple[int, ...], labels: Sequence[tuple[Tensor, ...]]) -> Examples:
        features = torch.stack([label[0] for label in labels])
        scores, gold = torch.full((len(labels), len(group)), -torch.inf), torch.zeros(len(labels), len(group))
        for place, (_, senses, own_scores, is_gold) in enumerate(labels):
            columns = [group.index(sense) for sense in senses.tolist()]
            scores[place, columns], gold[place, columns] = own_scores, is_gold.float()
        seen = gold.any(0)
        shares = (gold / gold.sum(1, keepdim=True))[:, seen]
        keys = self.keys[self.rows[list(group)]].cpu()[seen]
        corrections = fit_corrections(features, scores[:, seen], gold[:, seen].bool())
        return Examples(
            {"keys": keys, "counts": shares.sum(0), "sums": shares.T @ features, "corrections": corrections}
        )


def _contexts(batch: GlossaryBatch, views: Tensor) -> Iterator[tuple[slice, Context]]:
    """Each target's candidates among the C, and its context."""
    offsets = batch.lattice.offsets.tolist()
    for target in batch.contexts.targets:
        yield slice(offsets[target.node], offsets[target.node + 1]), target.context(views)


def _topics_needed(sentences: Sequence[Sentence]) -> list[bool]:
    """Whether an ambiguous word may yet follow each sentence in its document. Terms are often few and far between."""
    needed, is_needed, later = [], True, None
    for sentence in reversed(sentences):
        is_needed &= later is None or (sentence.source, sentence.doc) == (later.source, later.doc)
        is_needed |= any(len(token.candidates) > 1 for token in sentence.tokens)
        needed.append(is_needed)
        later = sentence
    return needed[::-1]


def _report_undefined(table: Table, senses: Sequence[int]) -> None:
    if bare := [sense for sense in senses if not table.gloss(sense) and not table.examples(sense)]:
        shown = ", ".join(f"{table.sense_id(sense)!r} of {table.lemma(sense)!r}" for sense in bare[:_WORDS_SHOWN])
        notice(
            f"senses with no definition and no example are known only by their ids: {len(bare):,}, such as {shown}; "
            "define them in a column 'definition'"
        )
