"""A pretrained encoder that gives vectors for words, and stores only how training changed it."""

import hashlib
import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import accumulate, takewhile
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding_bag, pad

from torchwsd.errors import ModelError, UsageError
from torchwsd.io.files import cache_home
from torchwsd.io.progress import notice
from torchwsd.models.neural.arithmetic import ROW_MULTIPLE, choose_kernel, requested
from torchwsd.models.neural.changes import Tuning, add_change, changed_names
from torchwsd.models.neural.kernels import KERNELS, PLAIN, pack
from torchwsd.models.neural.layer_cache import LayerCache
from torchwsd.models.neural.loading import load_encoder, without_capturing_hooks
from torchwsd.models.neural.pieces import Splitter, Window
from torchwsd.models.neural.transformer import Layer, Products, Transformer

VIEWS = 4  # of a word: three layers' means over its pieces, and the last layer's mean over its window

_GROUP_PIECES = 512  # more at once would fall out of the processor's cache
_LARGE_GROUP_PIECES = 4096  # for an accelerator, and for training, which keeps every result anyway
_GROUP_PADDING = 32  # another call of a network that pads costs about as much as this many pieces
# Int8 learns each channel's usual size from this. Any ordinary text would do.
_SAMPLE = (
    "In 1950 , when the war was over , she did not say why they had left their small house ; it is still a good place "
    "for people to work . Prices rose quickly last year , and new research shows how cells use energy ."
)

Texts = Sequence[Sequence[int]]


class _Plan(NamedTuple):
    """How one call computes."""

    kernel: str
    products: Sequence[Products]  # of the lowest layers, which are frozen
    autocast: bool  # whether the others run in bfloat16


class Encoder(nn.Module):
    """The encoder `name`, reading at most `window` pieces at once.

    Its own dropout stays off: that would draw other noise for another number of processes.
    """

    def __init__(self, name: str, window: int) -> None:
        super().__init__()
        self.name = name
        self.network, vocabulary, self.width, longest, self.digest = load_encoder(name)
        self.splitter = Splitter(vocabulary, min(window, longest or window))
        self._changes: dict[str, Tensor] = {}
        self._tuning: Tuning | None = None
        self._caches: dict[str, LayerCache] | None = None  # by kernel, while training keeps the frozen layers' output
        self._uncached = 0  # the top layers that are run even if frozen
        self._packed: dict[str, tuple[list[tuple[int, int]], list[Products]]] = {}  # by kernel, with the weights' state
        self._lacking: set[str] = set()

    def __getstate__(self) -> dict[str, Any]:
        """Packed weights suit one machine only, and are soon made again."""
        state = super().__getstate__() | {"_packed": {}}
        if not self._layers() and not self._tuning:
            state["_modules"] = state["_modules"] | {"network": without_capturing_hooks(self.network)}
        return state

    def _save_to_state_dict(self, destination: dict[str, Any], prefix: str, keep_vars: bool) -> None:
        """The weights hold the changes already, but a model file needs them apart."""
        destination.update({f"{prefix}changes.{name}": tensor for name, tensor in self._changes.items()})

    def _load_from_state_dict(self, state_dict: Mapping[str, Tensor], prefix: str, *rest: Any) -> None:
        own = {name for name in state_dict if name.startswith(f"{prefix}changes.")}
        # A training state holds only what is being trained.
        if not self._tuning and any(name.startswith(f"{prefix}network.") for name in state_dict):
            self._changes = {name.removeprefix(f"{prefix}changes."): state_dict[name].cpu().clone() for name in own}
        super()._load_from_state_dict({k: v for k, v in state_dict.items() if k not in own}, prefix, *rest)

    def train(self, mode: bool = True) -> "Encoder":
        return self

    @property
    def _device(self) -> torch.device:
        return next(self.network.parameters()).device

    def kernel(self, arithmetic: str = "auto") -> str:
        """What computes when `arithmetic` is asked for, such as "int8 by oneDNN"."""
        arithmetic = requested(arithmetic)
        if self._takes_kernels():
            name = choose_kernel(self._layers()[0], arithmetic, training=self._tuning is not None)
        else:
            name = arithmetic if arithmetic == "bfloat16" else PLAIN
        if arithmetic not in ("auto", KERNELS[name].arithmetic, *self._lacking):
            self._lacking.add(arithmetic)
            notice(f"this machine's torch cannot run {self.name} on {self._device} in {arithmetic}, so float32 is used")
        return name

    def _layers(self) -> list[Layer]:
        return self.network.layers if isinstance(self.network, Transformer) else []

    def _takes_kernels(self) -> bool:
        first = next(self.network.parameters())
        return isinstance(self.network, Transformer) and first.is_cpu and first.dtype == torch.float32

    def _frozen_layers(self) -> list[Layer]:
        """The lowest layers, through which no gradient flows."""
        below = [self.network.embeddings, *self._layers()] if isinstance(self.network, Transformer) else []
        return list(takewhile(lambda part: not any(p.requires_grad for p in part.parameters()), below))[1:]

    def _plan(self, arithmetic: str) -> _Plan:
        name, frozen = self.kernel(arithmetic), self._frozen_layers()
        if not frozen:
            self._packed = {}  # a fused optimiser changes weights and leaves their versions as they are
        if name == PLAIN or not frozen or not self._takes_kernels():
            return _Plan(name, [], name == "bfloat16")
        assert isinstance(self.network, Transformer)
        state = [(p.data_ptr(), 0 if p.is_inference() else p._version) for layer in frozen for p in layer.parameters()]
        packed = self._packed.get(name)
        if packed is None or packed[0] != state:
            sample = self.splitter.windows([_SAMPLE.split()])[0][0].pieces
            products = pack(frozen, KERNELS[name], self.network.embed([sample]), self.network.runs([len(sample)]))
            self._packed[name] = packed = state, products
        return _Plan(name, packed[1], name == "bfloat16")

    def forward(self, windows: Sequence[Window], words: int, arithmetic: str = "float32") -> Tensor:
        """[words, VIEWS, width], a row for each number in the windows' spans."""
        device = self._device
        vectors = torch.zeros(words, VIEWS, self.width, device=device)
        most = _GROUP_PIECES if device.type == "cpu" and not self._tuning else _LARGE_GROUP_PIECES
        groups = list(_groups(windows, most, math.inf if self._layers() else _GROUP_PADDING))
        if not groups:
            return vectors
        # A host's autocast would change the types that the kernels and the probe are given.
        with torch.autocast(device.type, enabled=False):
            plan = self._plan(arithmetic)
            for group in groups:
                texts = [window.pieces for window in group]
                states = self._own_states(texts, plan) if self._layers() else self._padded_states(texts, plan)
                vectors[[word for window in group for word, _, _ in window.spans]] = _pool(group, states).float()
        return vectors

    def _own_states(self, texts: Texts, plan: _Plan) -> list[Tensor]:
        """The viewed layers' outputs, each [N, width], for the pieces of all `texts`."""
        assert isinstance(self.network, Transformer)
        network, depth = self.network, len(self._layers())
        viewed = _viewed_layers(depth)
        if self._caches is None or not (frozen := min(len(self._frozen_layers()), depth - self._uncached)):
            states = self._run(texts, {0: network.embed(texts)}, viewed, plan)
        else:
            kept = sorted({frozen, *(layer for layer in viewed if layer < frozen)})

            def compute(missing: Texts) -> Tensor:
                lower = self._run(missing, {0: network.embed(missing)}, kept, plan)
                return torch.stack([lower[layer] for layer in kept], 1)

            cached = self._cache(plan.kernel, kept).states(texts, compute).to(self._device)
            states = self._run(texts, dict(zip(kept, cached.unbind(1), strict=True)), viewed, plan)
        return [states[layer] for layer in viewed]

    def _run(self, texts: Texts, states: dict[int, Tensor], wanted: Sequence[int], plan: _Plan) -> dict[int, Tensor]:
        """Go on from the highest of `states`, which are by the number of layers passed, and add the `wanted` ones."""
        assert isinstance(self.network, Transformer)
        start, lengths = max(states), list(map(len, texts))
        rows, count = states[start].contiguous(), sum(lengths)
        if (plan.products or plan.autocast) and (spare := -count % ROW_MULTIPLE):
            rows, lengths = pad(rows, (0, 0, 0, spare)), [*lengths, spare]
        runs = self.network.runs(lengths)
        for number, layer in enumerate(self._layers()[start : max(wanted)], start):
            if number < len(plan.products):
                rows = layer(rows, runs, plan.products[number])
            else:
                with torch.autocast(rows.device.type, torch.bfloat16, enabled=plan.autocast):
                    rows = layer(rows, runs)
            if number + 1 in wanted:
                states[number + 1] = rows[:count]
        return states

    def _cache(self, kernel: str, layers: list[int]) -> LayerCache:
        assert self._caches is not None
        if kernel not in self._caches:
            digest = hashlib.sha256(self.digest + ascii([KERNELS[kernel].arithmetic, layers]).encode())
            above = tuple(f"encoder.layer.{number}." for number in range(max(layers), len(self._layers())))
            for name, tensor in sorted(self._changes.items()):
                if not name.startswith(above):
                    digest.update(name.encode() + tensor.numpy().tobytes())
            path = cache_home() / "layers" / f"{digest.hexdigest()[:16]}.sqlite"
            self._caches[kernel] = LayerCache(path, (len(layers), self.width))
        return self._caches[kernel]

    def _padded_states(self, texts: Texts, plan: _Plan) -> list[Tensor]:
        """The same from a network of transformers. The last text is the longest."""
        device, longest = self._device, len(texts[-1])
        rows = torch.tensor(
            [[*text, *[self.splitter.padding] * (longest - len(text))] for text in texts], device=device
        )
        real = torch.arange(longest, device=device) < torch.tensor(list(map(len, texts)), device=device)[:, None]
        with torch.autocast(device.type, torch.bfloat16, enabled=plan.autocast):
            states = self.network(input_ids=rows, attention_mask=real.long(), output_hidden_states=True).hidden_states
        return [states[layer][real].float() for layer in _viewed_layers(len(states) - 1)]

    def unfreeze(self, layers: int, *, rank: int = 0, cache: bool = False, seed: int = 0) -> None:
        """Let training change the top `layers` layers.

        Args:
            rank: if not 0, their matrices change by a product of this rank, whose first factor is drawn from `seed`.
            cache: whether the other layers' output is kept on disk.
        """
        if cache and not self._layers():
            raise UsageError(f"cache_frozen needs a BERT or MPNet encoder, which {self.name} is not; leave it out")
        self._tuning, self._caches, self._packed = Tuning(self.network, layers, rank, seed), {} if cache else None, {}

    def cache_unchanged(self) -> None:
        """Keep on disk the output of the layers below those that training changed, as that training did."""
        changed = {int(name.split(".")[2]) for name in self._changes} if self._layers() else set()
        self._caches, self._uncached = {}, len(changed)

    def freeze(self, kept: float) -> None:
        """Keep that share of what training changed, rounded as it is stored, so as to answer as a loaded model will."""
        changes = self._tuning.finish(kept, self._changes) if self._tuning else {}
        self._tuning = self._caches = None
        self._add(changes)

    def _add(self, changes: Mapping[str, Tensor]) -> None:
        self._changes, self._packed = {**self._changes, **changes}, {}
        for name in changed_names(changes):
            add_change(self.network.get_parameter(name), changes, name)

    def export(self) -> dict[str, Tensor]:
        return {**self._changes, "digest": torch.tensor(list(self.digest), dtype=torch.uint8)}

    def check(self, tensors: Mapping[str, Tensor]) -> None:
        if bytes(tensors["digest"].tolist()) != self.digest:
            raise ModelError(
                f"the weights of the encoder {self.name} are not those that the model was trained on; "
                "put the original encoder back, or train again"
            )

    def restore(self, tensors: Mapping[str, Tensor]) -> None:
        self._add({name: tensor for name, tensor in tensors.items() if name != "digest"})


def _viewed_layers(depth: int) -> list[int]:
    return [(depth + 1) // 2, round(depth * 5 / 6), depth]


def _pool(group: Sequence[Window], states: Sequence[Tensor]) -> Tensor:
    """[spans, VIEWS, width] from the viewed layers' `states`, each [N, width], in which the windows lie end to end."""
    device = states[0].device
    starts = [0, *accumulate(len(window.pieces) for window in group)]
    spans = [(row, starts[row] + a, starts[row] + b) for row, window in enumerate(group) for _, a, b in window.spans]
    pieces = torch.tensor([piece for _, first, last in spans for piece in range(first, last)], device=device)
    row, first, last = torch.tensor(spans, device=device).unbind(1)
    views = [embedding_bag(pieces, state, (last - first).cumsum(0) - (last - first), mode="mean") for state in states]
    everything = torch.arange(starts[-1], device=device)
    whole = embedding_bag(everything, states[-1], torch.tensor(starts[:-1], device=device), mode="mean")
    return torch.stack([*views, whole.index_select(0, row)], 1)


def _groups(windows: Sequence[Window], most: int, padding: float) -> Iterator[list[Window]]:
    """The windows that have a word to read, by rising length, in groups of `most` pieces that would need `padding`."""
    group: list[Window] = []
    held = 0
    for window in sorted((window for window in windows if window.spans), key=lambda window: len(window.pieces)):
        length = len(window.pieces)
        if group and (length * len(group) - held > padding or held + length > most):
            yield group
            group, held = [], 0
        group.append(window)
        held += length
    if group:
        yield group
