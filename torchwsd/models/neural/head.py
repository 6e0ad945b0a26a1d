"""From the vectors of words and senses to the scores of nodes and edges."""

import torch
from torch import Tensor, nn

from torchwsd.models.neural.encoder import VIEWS

RELATIONS = 251  # dependency relations are hashed to this many rows
_FIRST_SHARPNESS = 12.0  # an untrained score is this times the cosine of sentence and gloss
_PAIRS_AT_ONCE = 1 << 15


class Head(nn.Module):
    def __init__(self, width: int, dimensions: int, edge_rank: int) -> None:
        super().__init__()
        self.scale = _FIRST_SHARPNESS / width
        self.direct = nn.Linear(VIEWS * width, dimensions, bias=False)
        self.hidden = nn.Linear(VIEWS * width, 2 * dimensions)
        self.output = nn.Linear(2 * dimensions, dimensions)
        self.as_child = nn.Linear(dimensions, edge_rank, bias=False)
        self.as_head = nn.Linear(dimensions, edge_rank, bias=False)
        self.relations = nn.Parameter(torch.ones(RELATIONS, edge_rank))

    @torch.no_grad()
    def start_from_cosine(self, axes: Tensor) -> None:
        """Project the sentence as glosses are, by `axes` [dimensions, width], so that no sense needs an example."""
        for parameter in (self.direct.weight, self.output.weight, self.output.bias, self.as_child.weight):
            parameter.zero_()
        self.direct.weight[:, -axes.shape[1] :] = axes

    @staticmethod
    def inputs(views: Tensor, keep: Tensor | None) -> Tensor:
        """[words, VIEWS * width] from `views` [words, VIEWS, width]. `keep` is dropout's factor for each number."""
        views = nn.functional.layer_norm(views, views.shape[-1:])
        return (views if keep is None else views * keep).flatten(1)

    def queries(self, inputs: Tensor) -> Tensor:
        """[words, dimensions]"""
        return (self.direct(inputs) + self.output(nn.functional.gelu(self.hidden(inputs)))) * self.scale

    def edge_scores(self, senses: Tensor, relations: Tensor, child: Tensor, head: Tensor) -> Tensor:
        """[P] for the pairs `child` [P] and `head` [P] of `senses` [C, dimensions] with their `relations` [C]."""
        below = self.as_child(senses) * self.relations.index_select(0, relations) * self.scale
        above = self.as_head(senses)
        parts = zip(child.split(_PAIRS_AT_ONCE), head.split(_PAIRS_AT_ONCE), strict=True)
        return torch.cat([(below.index_select(0, c) * above.index_select(0, h)).sum(1) for c, h in parts])
