"""The shape of a batch of forests, packed so that only real candidates and real pairs take room.

The chains of Brown1+2 have a few million pairs, and padded they would have over a billion. An edge with a one-candidate
end is folded into its other end, and messages then pass one depth at a time for the whole batch.
"""

from dataclasses import dataclass
from typing import NamedTuple

import torch
from torch import Tensor

from torchwsd.errors import UsageError
from torchwsd.structs.modes import in_transform
from torchwsd.structs.semirings import first_maximum


class Level(NamedTuple):
    """The edges whose children are equally deep. A message goes from one child to one candidate of its head."""

    pairs: slice  # of the lattice's pairs
    message: Tensor  # [pairs], the message that each pair is part of
    receiver: Tensor  # [messages], the head's candidate


class Lattice:
    """B forests with N nodes, C candidates and P candidate pairs in all.

    Candidates are numbered node by node. Pairs come in the order that inference visits them; read it off
    `pair_child` and `pair_head`.

    Args:
        widths: [N], each node's number of candidates, at least 1.
        heads: [N], each node's head as an index into the N nodes, or -1 for a root.
        lengths: [B], the number of nodes in each forest.

    Attributes:
        offsets: [N + 1], where each node's candidates start.
        candidate_node: [C], the node of each candidate.
        node_forest: [N], the forest of each node.
        pair_child, pair_head: [P], the two candidates of each pair.
    """

    def __init__(self, widths: Tensor, heads: Tensor, lengths: Tensor) -> None:
        self.widths, self.heads, self.lengths = widths.long(), heads.long(), lengths.long()
        self._check_shapes()
        self.offsets = _offsets(self.widths)
        self.candidate_node = torch.repeat_interleave(self.widths)
        self.node_forest = torch.repeat_interleave(self.lengths)
        self._check_heads()

        # An edge with a one-candidate end is just a score on its other end. Folding those away cuts the
        # forest into shallow pieces, so there are few levels to visit.
        has_head = self.heads >= 0
        linked = has_head & (self.widths > 1) & (self.widths[self.heads] > 1)
        depths = _depths(self.heads.where(linked, -1))
        self.roots = (~linked).nonzero().squeeze(1)
        folded_children = (has_head & ~linked).nonzero().squeeze(1)
        linked_children = linked.nonzero().squeeze(1)
        linked_depths, deepest_first = depths[linked_children].sort(descending=True, stable=True)
        children = torch.cat([folded_children, linked_children[deepest_first]])

        head_widths = self.widths[self.heads[children]]
        message_offsets = _offsets(head_widths)
        message_edge = torch.repeat_interleave(head_widths)
        receiver = _positions(message_edge, self.offsets[self.heads[children]] - message_offsets[:-1])
        sender = children[message_edge]
        pair_offsets = _offsets(self.widths[sender])
        pair_message = torch.repeat_interleave(self.widths[sender])
        self.pair_head = receiver.index_select(0, pair_message)
        self.pair_child = _positions(pair_message, self.offsets[sender] - pair_offsets[:-1])
        self._first_pair = torch.zeros_like(self.widths).index_copy_(0, children, pair_offsets[message_offsets[:-1]])

        level_sizes = linked_depths.unique_consecutive(return_counts=True)[1]
        message_bounds = message_offsets[len(folded_children) + _offsets(level_sizes)]
        messages, pairs = _integers(message_bounds), _integers(pair_offsets[message_bounds])
        folded_child, folded_head = self.pair_child[: pairs[0]], self.pair_head[: pairs[0]]
        self.folded_into = folded_child.where(self.widths[self.candidate_node[folded_child]] > 1, folded_head)
        self.levels = [
            Level(slice(start, stop), pair_message[start:stop] - first, receiver[first:last])
            for start, stop, first, last in zip(pairs, pairs[1:], messages, messages[1:], strict=False)
        ]
        self.level_children = [self.pair_child[level.pairs] for level in self.levels]
        self.root_forest = self.node_forest.index_select(0, self.roots)
        self.root_candidates = (~linked)[self.candidate_node].nonzero().squeeze(1)
        self.root_of_candidate = torch.repeat_interleave(self.widths[self.roots])

    def _check_shapes(self) -> None:
        if self.widths.dim() != 1 or self.lengths.dim() != 1 or self.heads.shape != self.widths.shape:
            shapes = [tuple(tensor.shape) for tensor in (self.widths, self.heads, self.lengths)]
            raise UsageError(f"widths, heads and lengths must have shapes [N], [N] and [B], not {shapes}")
        if (self.lengths < 0).any() or self.lengths.sum() != len(self.widths):
            raise UsageError(f"lengths must be at least 0 and add up to the {len(self.widths)} nodes")
        if (self.widths < 1).any():
            raise UsageError(f"node {int(self.widths.argmin())} has no candidate; every node needs at least one")

    def _check_heads(self) -> None:
        if ((self.heads < -1) | (self.heads >= len(self.heads))).any():
            raise UsageError(f"a head must be -1 or the index of one of the {len(self.heads)} nodes")
        if ((self.heads >= 0) & (self.node_forest[self.heads] != self.node_forest)).any():
            raise UsageError("a node's head lies in another forest; heads index the nodes of the whole batch")
        _depths(self.heads)

    @property
    def ranks(self) -> Tensor:
        """[C], each candidate's position among those of its node."""
        return _positions(self.candidate_node, -self.offsets[:-1])

    def to(self, device: torch.device | str) -> "Lattice":
        return Lattice(self.widths.to(device), self.heads.to(device), self.lengths.to(device))

    def pair_index(self, child: Tensor, head: Tensor) -> Tensor:
        """[K], the pairs made of the candidates `child` [K] and `head` [K]."""
        node = self.candidate_node[child]
        head_rank = head - self.offsets[self.heads[node]]
        return self._first_pair[node] + head_rank * self.widths[node] + child - self.offsets[node]

    def best_candidates(self, scores: Tensor) -> Tensor:
        """[N], the position of each node's highest of `scores` [C]; the earliest wins a tie."""
        return first_maximum(scores, self.candidate_node, len(self.widths))[1] - self.offsets[:-1]

    def restrict(self, allowed: Tensor) -> "Restriction":
        """The part of the lattice that uses only `allowed` [C] candidates; for [..., C], all such parts in a row."""
        if allowed.shape[-1:] != self.candidate_node.shape or allowed.dtype != torch.bool:
            expected = f"a bool tensor of shape ({len(self.candidate_node)},)"
            raise UsageError(f"allowed must be {expected}, not {allowed.dtype} of shape {tuple(allowed.shape)}")
        sample_shape, nodes = allowed.shape[:-1], len(self.widths)
        copies, heads, lengths = sample_shape.numel(), self.heads, self.lengths
        copy, kept = allowed.reshape(copies, allowed.shape[-1]).nonzero(as_tuple=True)
        node = self.candidate_node[kept]
        if copies != 1:
            shifts = nodes * torch.arange(copies, device=heads.device)[:, None]
            heads, lengths = (heads + shifts).where(heads >= 0, -1).flatten(), lengths.repeat(copies)
            node = node + nodes * copy
        part = Lattice(node.bincount(minlength=len(heads)), heads, lengths)
        pairs = self.pair_index(kept[part.pair_child], kept[part.pair_head])
        return Restriction(part, kept.contiguous(), pairs, tuple(sample_shape))


@dataclass(frozen=True)
class Restriction:
    """A smaller lattice, and where its candidates and pairs are in the one it was cut from."""

    lattice: Lattice
    candidates: Tensor
    pairs: Tensor
    sample_shape: tuple[int, ...] = ()  # it holds the forests once for each sample


def _integers(tensor: Tensor) -> list[int]:
    # Older versions of torch cannot list a tensor that a transform has wrapped.
    return [int(value) for value in tensor] if in_transform() else tensor.tolist()


def _offsets(sizes: Tensor) -> Tensor:
    return torch.cat([sizes.new_zeros(1), sizes.cumsum(0)])


def _positions(group: Tensor, shift: Tensor) -> Tensor:
    """0, 1, 2, ..., each moved by the shift of its group."""
    return shift.index_select(0, group).add_(torch.arange(len(group), device=group.device))


def _depths(heads: Tensor) -> Tensor:
    """[N], each node's distance from its root, by pointer doubling."""
    depths, ancestors = (heads >= 0).long(), heads
    for _ in range(len(heads).bit_length() + 1):
        climbing = ancestors >= 0
        if not climbing.any():
            return depths
        above = ancestors.clamp(min=0)
        depths = depths + depths.index_select(0, above) * climbing
        ancestors = ancestors.index_select(0, above).where(climbing, -1)
    raise UsageError("the heads form a cycle; every node must lead to a root, whose head is -1")
