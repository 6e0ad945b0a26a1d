"""Time a training step of CandidateCRF and of pytorch-crf as the label set grows. Needs no data.

Both get the same model, and must give the same loss. Times are the process's CPU time on one thread.
"""

import argparse
import sys
import time
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

import torch
from torch import Tensor

from torchwsd.structs import CandidateCRF

# pytorch-crf has no candidates. A far lower score would handicap it, since an exp that underflows is slow.
_FORBIDDEN = -25.0
_SECONDS = 1.0  # a contestant repeats its step for this long


class Size(NamedTuple):
    labels: int
    candidates: int
    sentences: int
    tokens: int


# pytorch-crf keeps labels² floats for each token, 100 MB at 5,000 labels, so the batches shrink.
SIZES = [Size(50, 50, 32, 20), Size(50, 8, 32, 20), Size(500, 8, 8, 20), Size(5000, 8, 1, 5)]


def _losses(size: Size) -> tuple[Callable[[], Tensor], Callable[[], Tensor]]:
    """Ours and the peer's, each a function that starts from no gradients."""
    from torchcrf import CRF

    torch.manual_seed(0)
    candidates = torch.rand(size.sentences, size.tokens, size.labels).topk(size.candidates).indices
    emissions, gold = torch.randn(candidates.shape), candidates[..., 0]
    dense = torch.full((size.sentences, size.tokens, size.labels), _FORBIDDEN).scatter(2, candidates, emissions)
    crf, peer, ids = CandidateCRF(size.labels), CRF(size.labels, batch_first=True), torch.arange(size.labels)
    with torch.no_grad():
        peer.transitions.copy_(crf.transitions(ids, ids))
        peer.start_transitions.zero_()
        peer.end_transitions.zero_()

    def ours() -> Tensor:
        crf.zero_grad()
        return -crf(emissions.detach().requires_grad_(), candidates).log_prob(crf.to_slots(candidates, gold)).sum()

    def theirs() -> Tensor:
        peer.zero_grad()
        return -peer(dense.detach().requires_grad_(), gold)

    return ours, theirs


def _measure(loss: Callable[[], Tensor]) -> tuple[float, float]:
    """The median seconds of the loss and its gradients, and the loss."""
    seconds: list[float] = []
    while sum(seconds) < _SECONDS:
        start = time.process_time()
        value = loss()
        value.backward()
        seconds.append(time.process_time() - start)
    return median(seconds), value.item()


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.labels", description=__doc__)
    counts = sorted({size.labels for size in SIZES})
    parser.add_argument("--labels", nargs="+", type=int, choices=counts, default=counts, help="default: all")
    wanted = parser.parse_args().labels
    torch.set_num_threads(1)
    try:
        import torchcrf  # noqa: F401
    except ImportError:
        sys.exit("pytorch-crf is missing: pip install -r benchmarks/requirements.txt")
    print("| labels | candidates | sentences × tokens | `CandidateCRF` | pytorch-crf |\n|---|---|---|---|---|")
    for size in (size for size in SIZES if size.labels in wanted):
        (ours, loss), (theirs, their_loss) = map(_measure, _losses(size))
        if not abs(loss - their_loss) <= 1e-4 * abs(loss):
            sys.exit(f"at {size.labels} labels the losses differ: {loss} and {their_loss}")
        times = " | ".join(f"{seconds * 1000:,.1f} ms" for seconds in (ours, theirs))
        print(f"| {size.labels:,} | {size.candidates} | {size.sentences} × {size.tokens} | {times} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
