"""A start for the head from the directions in which labelled words agree with their glosses.

They are found by Hotelling's canonical correlation analysis ("Relations Between Two Sets of Variates"). A word is
paired with what tells its gloss from those of its other senses, since what they share cannot help to choose.
"""

from collections import Counter
from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.nn.functional import pad

from torchwsd.corpus import Sentence
from torchwsd.errors import DataError
from torchwsd.features import allowed_candidates
from torchwsd.io.progress import progress
from torchwsd.models.base import Gather
from torchwsd.models.neural.batch import NeuralBatch
from torchwsd.models.neural.head import Head
from torchwsd.models.neural.senses import LearnedSenses
from torchwsd.models.neural.sources import teaches

_FREQUENT = 60  # senses with this many labels would take the directions for themselves, and training learns them anyway
_RIDGE = 0.3  # times each channel's variance
_FLOOR = 0.2  # times the median variance, for channels that hardly vary
_SENTENCES_AT_ONCE = 128


@torch.no_grad()
def align(
    head: Head,
    senses: LearnedSenses,
    sentences: Sequence[Sentence],
    read: Callable[[Sequence[Sentence]], tuple[NeuralBatch, Tensor]],
    seen: Counter[int],
    gather: Gather,
) -> None:
    """Set the linear parts of an untrained `head` and `senses`, to give vectors as long as a standardised gloss.

    All processes call it, each with its own sentences.

    Args:
        read: gives some sentences' batch, and the head's inputs for it, [W, inputs].
        seen: each sense's number of labels.
    """
    dimensions, inputs = head.direct.weight.shape
    features = senses.features.cpu()
    useful = [s for s in sentences if any(teaches(t) and seen[t.gold[0]] < _FREQUENT for t in s.tokens)]
    # The sums of products of [1, inputs, contrast].
    moments = torch.zeros(2 * [1 + inputs + features.shape[1]], dtype=torch.double)
    for first in progress(range(0, len(useful), _SENTENCES_AT_ONCE), "aligning words and glosses"):
        some = useful[first : first + _SENTENCES_AT_ONCE]
        batch, words = read(some)
        contrasts = _contrasts(batch, allowed_candidates(some), features, seen)
        rows = pad(torch.cat([words.cpu(), contrasts], 1), (1, 0), value=1)[contrasts.any(1)]
        moments += rows.T @ rows
    moments = gather(moments.flatten()).view(-1, *moments.shape).sum(0)
    if moments[0, 0] <= dimensions:
        raise DataError(
            f"aligned_start needs more labels than dimensions ({dimensions}), of senses that have under {_FREQUENT} "
            f"each, and the data has {moments[0, 0]:.0f}; leave it out"
        )
    moments, word, gloss = moments / moments[0, 0], slice(1, 1 + inputs), slice(1 + inputs, None)
    centre = moments[0, word]
    spread = moments[word, word] - centre.outer(centre)
    cross = moments[word, gloss] - centre.outer(moments[0, gloss])
    words, glosses = canonical_directions(spread, moments[gloss, gloss], cross, dimensions)
    squared_length = features.shape[1] / 2
    words = (words * (squared_length / (words @ spread * words).sum()).sqrt()).float()
    head.direct.weight.copy_(words)
    head.output.bias.copy_(-words @ centre.float())
    glosses = glosses.float()
    senses.projection.copy_(glosses * (squared_length / (features @ glosses.T).square().sum(1).mean()).sqrt())


def _contrasts(batch: NeuralBatch, gold: Tensor, features: Tensor, seen: Counter[int]) -> Tensor:
    """[W, features], the mean of a word's `gold` [C] senses less that of their reading; 0 if it has no rare label."""
    reading = batch.readings.candidate_reading if batch.readings else batch.lattice.candidate_node

    def summed(values: Tensor) -> Tensor:
        return torch.zeros(len(values)).index_add_(0, reading, values.float())[reading]

    is_rare = torch.tensor([seen[sense] < _FREQUENT for sense in batch.senses.tolist()])
    weights = gold / summed(gold).clamp(min=1) - 1 / summed(torch.ones_like(gold))
    used = (weights != 0) & (summed(gold & is_rare) > 0) & (batch.concept < len(batch.concepts))
    terms = features[batch.concepts[batch.concept[used]]] * weights[used, None]
    return torch.zeros(batch.words, features.shape[1]).index_add_(0, batch.word[used], terms)


def canonical_directions(first: Tensor, second: Tensor, cross: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """[count, A] and [count, B], each pair weighted so that their product has its correlation as a factor.

    Args:
        first: [A, A], the covariance of one set of variables.
        second: [B, B], that of the other.
        cross: [A, B], that between them.
    """
    left, right = _whitening(first), _whitening(second)
    u, correlations, v = torch.linalg.svd(left @ cross @ right.T, full_matrices=False)
    u, v = u.T[:count], v[:count]
    # A pair's sign is arbitrary, and must not hang on rounding.
    factors = correlations[:count, None].sqrt() * v.gather(1, v.abs().argmax(1, keepdim=True)).sign()
    return factors * u @ left, factors * v @ right


def _whitening(covariance: Tensor) -> Tensor:
    variances = covariance.diag()
    ridge = _RIDGE * (variances + _FLOOR * variances.quantile(0.5)) + 1e-6 * variances.mean()
    factor = torch.linalg.cholesky(covariance + ridge.diag())
    return torch.linalg.solve_triangular(factor, torch.eye(len(factor), dtype=factor.dtype), upper=False)
