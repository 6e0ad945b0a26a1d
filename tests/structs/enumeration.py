"""Random forests, and their distributions by listing every labelling."""

import itertools

import torch


def random_case(seed, lengths, chain, width=3, scale=1.0, forbidden=0.0):
    """Scores in the layout of Forest, with holes in the mask, NaN in all padding, and a share of them -inf."""
    torch.manual_seed(seed)
    batch, longest = len(lengths), max(lengths, default=0)
    mask = torch.zeros(batch, longest, width, dtype=torch.bool)
    heads = torch.full((batch, longest), -1)
    for row, length in enumerate(lengths):
        order = list(range(length)) if chain else torch.randperm(length).tolist()
        for place, node in enumerate(order):
            mask[row, node, torch.randperm(width)[: torch.randint(1, width + 1, ())]] = True
            above = place - 1 if chain else int(torch.randint(-1, place, ()))
            heads[row, node] = order[above] if above >= 0 else -1
    return *random_scores(heads, mask, scale, forbidden), heads, mask


def random_scores(heads, mask, scale=1.0, forbidden=0.0):
    head_mask = mask.gather(1, heads.clamp(min=0)[..., None].expand_as(mask)) & (heads >= 0)[..., None]
    for real in mask, head_mask[..., None] & mask[..., None, :]:
        scores = torch.randn(real.shape, dtype=torch.double) * scale
        yield scores.masked_fill(torch.rand(real.shape) < forbidden, -torch.inf).where(real, torch.nan).requires_grad_()


class Row:
    """The `labellings` [K, T] of one forest that are not forbidden, with `scores` [K] and `log_probs` [K]."""

    def __init__(self, nodes, edges, heads, mask):
        choices = [slots.nonzero().flatten().tolist() or [-1] for slots in mask]
        labellings, present = torch.tensor(list(itertools.product(*choices))), mask.any(1)
        scores = 0
        for node in present.nonzero().flatten():
            scores = scores + nodes[node, labellings[:, node]].double()
            if heads[node] >= 0 and present[heads[node]]:
                scores = scores + edges[node, labellings[:, heads[node]], labellings[:, node]].double()
        self.labellings, self.scores = labellings[scores > -torch.inf], scores[scores > -torch.inf]
        self.log_probs = self.scores.log_softmax(0)

    def log_prob(self, labels):
        return self.log_probs[((self.labellings == labels) | (labels < 0)).all(1)].logsumexp(0)

    def entropy(self):
        return -(self.log_probs.exp() * self.log_probs).sum()

    def kl_divergence(self, other):
        same = (self.labellings[:, None] == other.labellings).all(2)
        if not same.any(1).all():
            return torch.tensor(torch.inf, dtype=torch.double)
        return (self.log_probs.exp() * (self.log_probs - other.log_probs[same.nonzero()[:, 1]])).sum()


def rows(*case):
    return [Row(*row) for row in zip(*case, strict=True)]


def gradients(value, *inputs):
    """Of a sum that weighs each element differently."""
    weights = torch.arange(1, value.numel() + 1).view(value.shape).cos()
    total = (value * weights).sum() + sum(tensor.flatten()[:0].sum() for tensor in inputs)
    return torch.autograd.grad(total, inputs, retain_graph=True)


def assert_same(found, expected, *inputs):
    """Values, and gradients with respect to `inputs`."""
    expected = torch.stack(expected) if isinstance(expected, list) else expected
    torch.testing.assert_close(found, expected)
    torch.testing.assert_close(gradients(found, *inputs), gradients(expected, *inputs))
