"""BERT (Devlin et al., 2019) and MPNet (Song et al., 2020), with the parameter names and order of their checkpoints.

Texts lie end to end as rows, with no padding, and only texts of one length share a call of attention. So no
operation sees another shape for a text because of its neighbours.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import torch
from torch import Tensor, nn
from torch.nn.functional import embedding, gelu, layer_norm, scaled_dot_product_attention

_BUCKETS, _FARTHEST = 32, 128  # MPNet's relative positions
_FEED_FORWARD = ("intermediate.dense", "output.dense", "output.LayerNorm")
# Query, key, value, attention's output and its norm; then the feed-forward part's two matrices and its norm.
_LAYER_PARTS = {
    "bert": (
        *(f"attention.self.{name}" for name in ("query", "key", "value")),
        *("attention.output.dense", "attention.output.LayerNorm", *_FEED_FORWARD),
    ),
    "mpnet": (*(f"attention.attn.{name}" for name in "qkvo"), "attention.LayerNorm", *_FEED_FORWARD),
}


class Products(NamedTuple):
    """A layer's matrix products, in some arithmetic. Each takes rows [N, any]."""

    query_key_value: Callable[[Tensor], Sequence[Tensor]]
    attended: Callable[[Tensor], Tensor]
    expand: Callable[[Tensor], Tensor]
    contract: Callable[[Tensor], Tensor]  # it may overwrite its argument


class Run(NamedTuple):
    """Consecutive texts of one length."""

    texts: int
    length: int
    bias: Tensor | None  # [1, heads, length, length], added to attention's scores


def parameter_shapes(config: Mapping[str, Any]) -> dict[str, tuple[int, ...]] | None:
    """The parameters of a Hugging Face config, in order; None if it describes a network that this file cannot run."""
    kind = config.get("model_type")
    usual = {"hidden_act": "gelu", "position_embedding_type": "absolute", "relative_attention_num_buckets": _BUCKETS}
    usual |= {"is_decoder": False, "add_cross_attention": False}
    if kind not in _LAYER_PARTS or any(config.get(name, value) != value for name, value in usual.items()):
        return None
    width, inner = config["hidden_size"], config["intermediate_size"]
    tables = {"word": config["vocab_size"], "position": config["max_position_embeddings"]}
    tables |= {"token_type": config.get("type_vocab_size", 2)} if kind == "bert" else {}
    shapes: dict[str, tuple[int, ...]] = {
        f"embeddings.{name}_embeddings.weight": (n, width) for name, n in tables.items()
    }

    def add(name: str, shape: tuple[int, ...]) -> None:
        shapes[f"{name}.weight"], shapes[f"{name}.bias"] = shape, shape[:1]

    add("embeddings.LayerNorm", (width,))
    sizes = [*[(width, width)] * 4, (width,), (inner, width), (width, inner), (width,)]
    for number in range(config["num_hidden_layers"]):
        for part, shape in zip(_LAYER_PARTS[kind], sizes, strict=True):
            add(f"encoder.layer.{number}.{part}", shape)
    if kind == "mpnet":
        shapes["encoder.relative_attention_bias.weight"] = (_BUCKETS, config["num_attention_heads"])
        add("pooler.dense", (width, width))  # never run, but stored models' digests cover it
    return shapes


class _Dense(nn.Linear):
    """A linear map that is given its parameters, and so draws none."""

    def __init__(self, weight: Tensor) -> None:
        nn.Module.__init__(self)
        self.out_features, self.in_features = weight.shape


class Layer(nn.Module):
    def __init__(self, config: Mapping[str, Any]) -> None:
        super().__init__()
        self.heads: int = config["num_attention_heads"]
        self.epsilon: float = config.get("layer_norm_eps", 1e-12)
        self._names = _LAYER_PARTS[config["model_type"]]

    def linears(self) -> list[nn.Linear]:
        """Query, key, value, attention's output, and the two of the feed-forward part."""
        return [part for part in map(self.get_submodule, self._names) if isinstance(part, nn.Linear)]

    def forward(self, rows: Tensor, runs: Sequence[Run], products: Products | None = None) -> Tensor:
        """[N, width] from `rows` [N, width]. Without `products` it runs its own modules, which autograd can follow."""
        if products is None:
            query, key, value, *others = self.linears()
            products = Products(lambda rows: (query(rows), key(rows), value(rows)), *others)
        first, second = self.get_submodule(self._names[4]), self.get_submodule(self._names[7])
        context = _attend(products.query_key_value(rows), runs, self.heads)
        rows = _norm(_added(products.attended(context), rows), first, self.epsilon)
        return _norm(_added(products.contract(gelu(products.expand(rows))), rows), second, self.epsilon)


def _added(change: Tensor, rows: Tensor) -> Tensor:
    """The residual sum, which stays in float32 whatever the products use."""
    return change.add_(rows) if change.dtype == rows.dtype else rows + change


def _norm(rows: Tensor, module: Any, epsilon: float) -> Tensor:
    return layer_norm(rows, rows.shape[1:], module.weight, module.bias, epsilon)


def _attend(query_key_value: Sequence[Tensor], runs: Sequence[Run], heads: int) -> Tensor:
    """[N, width]"""
    sizes, width = [run.texts * run.length for run in runs], query_key_value[0].shape[1]
    contexts = []
    for run, *parts in zip(runs, *(rows.split(sizes) for rows in query_key_value), strict=True):
        query, key, value = (part.view(run.texts, run.length, heads, -1).transpose(1, 2) for part in parts)
        contexts.append(scaled_dot_product_attention(query, key, value, run.bias).transpose(1, 2).reshape(-1, width))
    return torch.cat(contexts) if len(contexts) > 1 else contexts[0]


class Transformer(nn.Module):
    """The network of `config`. It adopts `tensors`, those of `parameter_shapes` in that order, without copying them."""

    embeddings: Any
    encoder: Any

    def __init__(self, config: Mapping[str, Any], tensors: Mapping[str, Tensor]) -> None:
        super().__init__()
        self.is_relative = config["model_type"] == "mpnet"
        self.embeddings, self.encoder = nn.Module(), nn.Module()
        self.encoder.layer = nn.ModuleList(Layer(config) for _ in range(config["num_hidden_layers"]))
        for name, tensor in tensors.items():
            *path, last = name.split(".")
            module: nn.Module = self
            for depth, step in enumerate(path, 1):
                if not hasattr(module, step):
                    is_dense = depth == len(path) and tensor.dim() == 2 and name.startswith("encoder.layer.")
                    module.add_module(step, _Dense(tensor) if is_dense else nn.Module())
                module = getattr(module, step)
            module.register_parameter(last, nn.Parameter(tensor, requires_grad=False))

    @property
    def layers(self) -> list[Layer]:
        return list(self.encoder.layer)

    def embed(self, texts: Sequence[Sequence[int]]) -> Tensor:
        """[N, width], the first layer's input for the pieces of all `texts`."""
        tables = self.embeddings
        words = tables.word_embeddings.weight
        pieces = torch.tensor([piece for text in texts for piece in text], device=words.device)
        first = 2 if self.is_relative else 0  # MPNet keeps two positions for padding
        places = torch.tensor(
            [place for text in texts for place in range(first, first + len(text))], device=words.device
        )
        rows = embedding(pieces, words)
        if not self.is_relative:
            rows = rows + tables.token_type_embeddings.weight[0]
        rows = rows + embedding(places, tables.position_embeddings.weight)
        return _norm(rows, tables.LayerNorm, self.layers[0].epsilon)

    def runs(self, lengths: Sequence[int]) -> list[Run]:
        bias = self._relative_bias(max(lengths)) if self.is_relative else None
        return [
            Run(len(list(same)), length, None if bias is None else bias[..., :length, :length].contiguous())
            for length, same in groupby(lengths)
        ]

    def _relative_bias(self, length: int) -> Tensor:
        """[1, heads, length, length]. Near pieces have a bucket each, and far ones share theirs on a log scale."""
        table = self.encoder.relative_attention_bias.weight
        places = torch.arange(length, device=table.device)
        side, near = _BUCKETS // 2, _BUCKETS // 4
        far = near + ((places.clamp(min=near).float() / near).log() / math.log(_FARTHEST / near) * near).long()
        by_distance = torch.where(places < near, places, far.clamp(max=side - 1))
        ahead = places - places[:, None]
        return table[by_distance[ahead.abs()] + side * (ahead > 0)].permute(2, 0, 1)[None]
