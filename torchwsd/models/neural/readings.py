"""Choosing among a word's readings: its lemmas and parts of speech, the multiwords that it heads, and no sense.

A candidate's score is log p(reading) + log p(sense | reading). So a corpus that gives the lemma trains the second term
alone, and a reading gains nothing by having many senses.
"""

from dataclasses import dataclass, fields

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn.functional import gelu

from torchwsd.corpus import NO_SENSE, Reading
from torchwsd.features import Columns
from torchwsd.features.hashing import Ints, combine, hash_texts

_ROWS = 8192  # features are hashed to this many
_WIDTH = 64
_FIT_SCALE = 0.1
_SENSE_SCALE = 0.05


@dataclass
class ReadingBatch:
    """R readings, at least one for each token."""

    log_prior: Tensor  # [R]
    bias: Tensor  # [R], added to the finished score; 0 except in tagging
    candidate_reading: Tensor  # [C]
    node: Tensor  # [R]
    span: Tensor  # [R], a place among the W spans, or W
    features: Tensor  # [R, any], of the reading with its token
    context: Tensor  # [R, any], of the token alone

    def to(self, device: torch.device) -> "ReadingBatch":
        return ReadingBatch(*(getattr(self, field.name).to(device) for field in fields(self)))


class ReadingColumns:
    """The readings of a batch's tokens as arrays. A token without `readings` has one.

    Attributes:
        spans: [W, 3], each as its node, its first token and its last, in the order of the nodes.
        span: [R], each reading's place among them; W if its token has nothing to choose.
        ranks: [C], each candidate's position among the senses of its reading.
    """

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        by_token = [t.readings or (Reading("", "", len(t.candidates) or 1, 1.0, ""),) for t in columns.tokens]
        self._readings = [reading for readings in by_token for reading in readings]
        self.node = np.repeat(np.arange(len(by_token)), list(map(len, by_token)))
        sizes, before, after = (
            np.array([(r.size, r.before, r.after) for r in self._readings], np.int64).reshape(-1, 3).T
        )
        self._first_candidate = sizes.cumsum() - sizes
        self.candidate_reading = np.repeat(np.arange(len(sizes)), sizes)
        self.ranks = np.arange(len(self.candidate_reading)) - self._first_candidate[self.candidate_reading]

        is_read = columns.widths[self.node] > 1
        covered = np.stack([self.node, self.node - before, self.node + after], 1)[is_read]
        self.spans, places = np.unique(covered, axis=0, return_inverse=True)
        self.span = np.full(len(sizes), len(self.spans))
        self.span[is_read] = places.ravel()

    def batch(self, senses: Ints, has_vector: np.ndarray) -> ReadingBatch:
        """`senses` and `has_vector` are [C].

        Stored models hold the hashes of these features: add one, but never change one.
        """
        columns, node, first = self._columns, self.node, self._first_candidate
        kind = hash_texts([reading.kind for reading in self._readings])
        supersense = columns.inventory.supersense
        sort = hash_texts(["" if sense == NO_SENSE else supersense(sense) for sense in senses[first].tolist()])
        shapes = hash_texts([token.shape for token in columns.tokens])
        cases = hash_texts([token.shape.partition(" ")[0] for token in columns.tokens])
        around = columns.neighbours(node, (-1, 1))
        tags_around, cases_around = columns.at(columns.tag, around).T, columns.at(cases, around).T
        tag, shape, case, relation = columns.tag[node], shapes[node], cases[node], columns.relation[node]
        features = [
            combine("kind", kind, has_vector[first].astype(np.int64)),
            combine("kind tag", kind, tag),
            combine("kind shape", kind, shape),
            combine("kind case sort", kind, case, sort),
            combine("kind relation", kind, relation),
        ]
        context = [
            combine("tag", tag),
            combine("shape", shape),
            combine("relation", relation),
            *(combine(f"tag {side}", tags) for side, tags in enumerate(tags_around)),
            combine("cases", case, *cases_around),
        ]
        log_prior = torch.tensor([reading.prior for reading in self._readings]).clamp(min=1e-6).log()
        bias = torch.zeros_like(log_prior)
        hashed = [np.stack(some, 1) % _ROWS for some in (features, context)]
        return ReadingBatch(log_prior, bias, *map(torch.from_numpy, (self.candidate_reading, node, self.span, *hashed)))


class ReadingScorer(nn.Module):
    """Corrects each reading's prior by the word's vector, shape and tag, and by how well the reading's senses fit.

    Untrained, it gives the prior.
    """

    def __init__(self, inputs: int, dimensions: int) -> None:
        super().__init__()
        self.word = nn.Linear(inputs, _WIDTH)
        self.meaning = nn.Linear(dimensions, _WIDTH, bias=False)
        # A vector for each feature, then its bias, and its weights for the fit and for the prior.
        self.table = nn.EmbeddingBag.from_pretrained(torch.zeros(_ROWS, _WIDTH + 3), freeze=False, mode="sum")
        nn.init.zeros_(self.meaning.weight)

    def forward(
        self, batch: ReadingBatch, words: Tensor, senses: Tensor, scores: Tensor, temperatures: tuple[float, float]
    ) -> Tensor:
        """[C], log p(reading) + log p(sense | reading).

        Args:
            words: [W, inputs]
            senses: [C, dimensions]
            scores: [2, C], each sense's score without its prior, and with it.
            temperatures: of senses and of readings.
        """
        count, owner = len(batch.node), batch.candidate_reading
        fit = _log_sum(scores[0], owner, count)
        shares = (scores[0] - fit[owner]).exp().detach()
        meaning = fit.new_zeros(count, _WIDTH).index_add(0, owner, self.meaning(senses) * shares[:, None])
        own, bias, fit_weight, prior_weight = self.table(batch.features).split([_WIDTH, 1, 1, 1], 1)
        word = nn.functional.pad(self.word(words), (0, 0, 0, 1)).index_select(0, batch.span)
        context = gelu(word + self.table(batch.context)[:, :_WIDTH])
        logits = (context * (own + _SENSE_SCALE * meaning)).sum(1) / _WIDTH**0.5 + bias[:, 0]
        logits = logits + _FIT_SCALE * (fit_weight[:, 0] * fit + prior_weight[:, 0] * batch.log_prior) + batch.log_prior
        readings = _log_softmax(logits / temperatures[1] + batch.bias, batch.node, count)
        return readings[owner] + _log_softmax(scores[1] / temperatures[0], owner, count)


def _log_sum(scores: Tensor, group: Tensor, groups: int) -> Tensor:
    """[groups], the log-sum-exp of `scores` [K] by `group` [K]; finite for an empty group."""
    top = scores.new_zeros(groups).scatter_reduce(0, group, scores.detach(), "amax", include_self=False)
    return top + scores.new_zeros(groups).index_add(0, group, (scores - top[group]).exp()).clamp(min=0.5).log()


def _log_softmax(scores: Tensor, group: Tensor, groups: int) -> Tensor:
    return scores - _log_sum(scores, group, groups)[group]
