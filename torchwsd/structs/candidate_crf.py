"""A CRF layer for tasks with a huge label set and a few candidates for each token."""

import torch
from torch import Tensor, nn

from torchwsd.errors import UsageError
from torchwsd.structs.padded import Chain, Forest


class CandidateCRF(nn.Module):
    """Learned transitions between labels, on a chain or a tree.

    Label j after label i, or below it in a tree, scores `source(i) · target(j)`. Only the vectors of the candidates
    are looked up, so no table of `num_labels` squared is ever made.

    Args:
        num_labels: ids run from 0 to one below this.
        rank: the length of each label's two vectors.
        sparse: give the vectors sparse gradients, as `nn.Embedding` does.
    """

    def __init__(
        self,
        num_labels: int,
        rank: int = 32,
        *,
        sparse: bool = False,
        device: torch.device | str | None = None,
        dtype: torch.dtype | None = None,
    ) -> None:
        super().__init__()
        if num_labels < 1 or rank < 1:
            raise UsageError(f"num_labels and rank must be at least 1, not {num_labels} and {rank}")
        self.num_labels, self.rank = num_labels, rank
        self.source = nn.Embedding(num_labels, rank, sparse=sparse, device=device, dtype=dtype)
        self.target = nn.Embedding(num_labels, rank, sparse=sparse, device=device, dtype=dtype)
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Small transitions, but not zero: there neither factor would have a gradient."""
        for vectors in self.source, self.target:
            nn.init.normal_(vectors.weight, std=self.rank**-0.5)

    def forward(self, emissions: Tensor, candidates: Tensor, heads: Tensor | None = None) -> Forest:
        """A `Chain`, or with `heads` a `Forest`. Its labellings are slots below R: see `to_slots` and `to_labels`.

        Args:
            emissions: [B, T, R], each candidate's score.
            candidates: [B, T, R], a label's id, or -1 for padding. A token with no candidate is absent.
            heads: [B, T], a position or -1 for a root.
        """
        self._check(emissions, candidates, heads)
        labels, mask = candidates.long().clamp(min=0), candidates >= 0
        if heads is None:
            return Chain(emissions, self.transitions(labels[:, :-1], labels[:, 1:]), mask)
        # `Forest` refuses heads that are out of range.
        above = heads.to(labels.device, torch.long).clamp(0, labels.shape[1] - 1).unsqueeze(2).expand_as(labels)
        return Forest(emissions, self.transitions(labels.gather(1, above), labels), heads, mask)

    def transitions(self, sources: Tensor, targets: Tensor) -> Tensor:
        """[..., I, J], the score of each of the labels `targets` [..., J] after each of `sources` [..., I]."""
        dtype = torch.promote_types(self.source.weight.dtype, torch.float32)
        with torch.autocast(sources.device.type, enabled=False):
            return self.source(sources).to(dtype) @ self.target(targets).to(dtype).mT

    @staticmethod
    def to_slots(candidates: Tensor, labels: Tensor) -> Tensor:
        """[..., B, T], where the ids `labels` [..., B, T] stand among `candidates` [B, T, R], for `log_prob`.

        A negative id means unknown. It gives -1, and so does any id at an absent token.
        """
        _require_one_for_each_token("labels", labels, candidates)
        matches, known = candidates == labels.unsqueeze(-1), (labels >= 0) & (candidates >= 0).any(-1)
        strays = known & ~matches.any(-1)
        if strays.any():
            place = strays.nonzero()[0].tolist()
            raise UsageError(f"the label {int(labels[tuple(place)])} at {place} is none of that token's candidates")
        return matches.byte().argmax(-1).where(known, -1)

    @staticmethod
    def to_labels(candidates: Tensor, slots: Tensor) -> Tensor:
        """[..., B, T], the ids at `slots` [..., B, T] of `candidates` [B, T, R]; -1 stays."""
        _require_one_for_each_token("slots", slots, candidates)
        rows = candidates.long().expand(*slots.shape, -1)
        return rows.gather(-1, slots.long().clamp(min=0).unsqueeze(-1)).squeeze(-1).where(slots >= 0, -1)

    def _check(self, emissions: Tensor, candidates: Tensor, heads: Tensor | None) -> None:
        if emissions.dim() != 3 or emissions.shape != candidates.shape:
            shapes = f"{tuple(emissions.shape)} and {tuple(candidates.shape)}"
            raise UsageError(f"emissions and candidates must both have shape [B, T, R], not {shapes}")
        if candidates.is_floating_point() or candidates.dtype == torch.bool:
            raise UsageError(f"candidates must be integer ids of labels, not {candidates.dtype}")
        ids = candidates.long()
        if len(strays := ids[(ids < -1) | (ids >= self.num_labels)]):
            raise UsageError(f"a candidate must be -1 or an id below {self.num_labels}, not {int(strays[0])}")
        if heads is not None and heads.shape != ids.shape[:2]:
            raise UsageError(f"heads must have shape {tuple(ids.shape[:2])}, not {tuple(heads.shape)}")


def _require_one_for_each_token(name: str, tensor: Tensor, candidates: Tensor) -> None:
    if tensor.shape[1 - candidates.dim() :] != candidates.shape[:-1]:
        raise UsageError(f"{name} must end in shape {tuple(candidates.shape[:-1])}, not {tuple(tensor.shape)}")
