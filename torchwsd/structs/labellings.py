"""Random labellings and the k best, chosen from the roots down by what the upward pass learned."""

import torch
from torch import Tensor

from torchwsd.structs.lattice import Lattice
from torchwsd.structs.semirings import Semiring, first_maximum, log_shares, regrets
from torchwsd.structs.sum_product import Scores, conditionals, precise_upward


class _Choices:
    """What each candidate is worth, once its head's candidate is chosen.

    Attributes:
        table: [C + P], the worth of the roots' candidates, and then of the pairs.
        possible: [B], whether the forest has a labelling.
        levels: the nodes of each depth, roots first.
    """

    def __init__(self, lattice: Lattice, scores: Scores, semiring: Semiring) -> None:
        inside = precise_upward(lattice, scores[0].detach(), scores[1].detach(), semiring)
        self.table, self.possible = torch.cat(conditionals(lattice, inside)), inside.totals != -torch.inf
        node = lattice.candidate_node
        below = (node[children].unique_consecutive() for children in reversed(lattice.level_children))
        self.levels = [lattice.roots, *below]
        # A pair's index is linear in the head's candidate.
        own = torch.arange(len(node), device=node.device)
        self._head, self._stride = lattice.heads[node], lattice.widths.index_fill(0, lattice.roots, 0)[node]
        self._base = (len(node) + lattice.pair_index(own, torch.zeros_like(own))).where(self._stride > 0, own)

    def cells(self, candidates: Tensor | slice, chosen: Tensor) -> Tensor:
        """[..., K], where K `candidates` stand in the table, given each node's `chosen` [..., N] candidate."""
        return self._base[candidates] + self._stride[candidates] * chosen[..., self._head[candidates]]


def sample(lattice: Lattice, scores: Scores, count: int, generator: torch.Generator | None) -> Tensor:
    """[count, N], by ancestral sampling, as positions among each node's candidates; -1 in an impossible forest."""
    choices = _Choices(lattice, scores, log_shares)
    table, firsts = choices.table, lattice.offsets[:-1]
    chosen, draws = firsts.repeat(count, 1), torch.arange(count, device=table.device)[:, None]
    for nodes in choices.levels:
        widths = lattice.widths[nodes]
        group = torch.repeat_interleave(widths)
        shift = firsts[nodes] - (widths.cumsum(0) - widths)
        candidates = shift[group] + torch.arange(len(group), device=table.device)
        uniform = torch.rand(count, len(group), dtype=table.dtype, device=table.device, generator=generator)
        gumbel = -(-uniform.clamp(min=torch.finfo(table.dtype).tiny).log()).log()
        noisy = table[choices.cells(candidates, chosen)] + gumbel
        winners = first_maximum(noisy.flatten(), (draws * len(nodes) + group).flatten(), count * len(nodes))[1]
        chosen[:, nodes] = winners.view(count, len(nodes)) - draws * len(group) + shift
    return (chosen - firsts).where(choices.possible[lattice.node_forest], -1)


def k_best(lattice: Lattice, scores: Scores, k: int) -> tuple[Tensor, Tensor]:
    """The best labellings [k, N], as positions among each node's candidates, and which of them exist [k, B].

    Lawler's partition, with the nodes ordered from the roots down. Each next labelling follows an earlier one up to
    some node, turns off there, and takes the best choices from then on. It scores less by just the regret of that turn.
    """
    choices = _Choices(lattice, scores, regrets)
    table, firsts, node, forest = choices.table, lattice.offsets[:-1], lattice.candidate_node, lattice.node_forest
    nodes, candidate_forest = torch.arange(len(firsts), device=table.device), forest[node]
    order, ranks = torch.cat(choices.levels).argsort(), lattice.ranks
    cells = torch.arange(len(table), device=table.device)
    first_cells = cells - torch.cat([ranks, ranks[lattice.pair_child]])
    best_rank = first_maximum(table, first_cells, len(table))[1] - cells  # read at a node's first candidate

    labellings, exists = firsts.repeat(k, 1), choices.possible.new_zeros(k, len(choices.possible))
    turns = table.new_full((k, len(node)), -torch.inf)  # the score of leaving each labelling at each candidate
    best_turns = table.new_full((len(node),), -torch.inf)
    score = table.new_zeros(len(choices.possible)).masked_fill(~choices.possible, -torch.inf)
    chosen, turned_at = firsts.clone(), torch.full_like(firsts, -1)
    for place in range(k):
        free = order > turned_at
        for level in choices.levels:
            best = firsts[level] + best_rank[choices.cells(firsts[level], chosen)]
            chosen[level] = best.where(free[level], chosen[level])
        labellings[place], exists[place] = chosen, score != -torch.inf

        open_turns = free[node].index_fill(0, chosen, False)
        turns[place] = (score[candidate_forest] + table[choices.cells(slice(None), chosen)]).where(
            open_turns, -torch.inf
        )
        best_turns = best_turns.maximum(turns[place])
        score, turn = first_maximum(best_turns, candidate_forest, len(score))
        if (score == -torch.inf).all():
            break
        taken = turn[lattice.lengths > 0]
        source = torch.zeros_like(node).index_copy_(0, taken, turns[: place + 1, taken].argmax(0))
        turns[source[taken], taken] = -torch.inf
        best_turns[taken] = turns[: place + 1, taken].amax(0)
        turn = turn[forest]
        turned_at = order[node[turn]]
        chosen = labellings[source[turn], nodes].where(order != turned_at, turn)
    return labellings - firsts, exists
