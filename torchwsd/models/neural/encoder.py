"""A Hugging Face encoder that gives vectors for words, and stores only how training changed it."""

import hashlib
import importlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn

from torchwsd.errors import ModelError, ResourceError
from torchwsd.models.neural.pieces import Splitter, Window
from torchwsd.models.neural.quantize import quantize
from torchwsd.resources import encoder_dir

_GROUP_PIECES = 1024  # more at once would fall out of the processor's cache
_GROUP_PADDING = 32  # another call costs about as much as this many pieces
VIEWS = 4  # of a word: three layers' means over its pieces, and the last layer's mean over its window


def require_transformers() -> Any:
    try:
        return importlib.import_module("transformers")
    except ImportError as error:
        raise ResourceError("neural models need transformers; run `pip install 'torchwsd[neural]'`") from error


@contextmanager
def _quiet(logging: Any) -> Iterator[None]:
    """Loading would draw a bar and list the heads that we do not use."""
    verbosity, had_bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(verbosity)
        if had_bars:
            logging.enable_progress_bar()


def _load(name: str) -> tuple[Any, Any]:
    transformers = require_transformers()
    place = encoder_dir(name)
    try:
        with _quiet(transformers.logging), torch.random.fork_rng([]):
            torch.manual_seed(0)  # for weights that the checkpoint lacks, so that the digest is stable
            network = transformers.AutoModel.from_pretrained(place, use_safetensors=True, trust_remote_code=False)
            # A user's "[SEP]" is text like any other.
            tokenizer = transformers.AutoTokenizer.from_pretrained(
                place, split_special_tokens=True, trust_remote_code=False
            )
    except Exception as error:  # transformers, its hub and its tokenizers share no base class
        cause = next(iter(str(error).strip().splitlines()), type(error).__name__).rstrip(".")
        raise ResourceError(
            f"cannot load the encoder {name}: {cause}; name a Hugging Face id, or a folder with a config, "
            "a tokenizer and safetensors weights"
        ) from error
    if len(tokenizer) <= len(tokenizer.all_special_ids):
        raise ResourceError(f"the encoder {name} has no vocabulary; save its tokenizer in the same folder")
    if network.config.is_encoder_decoder:
        network = network.get_encoder()
    if getattr(network, "pooler", None) is not None and network.config.model_type in ("bert", "roberta", "xlm-roberta"):
        network.pooler = None
    return network.float().eval().requires_grad_(False), tokenizer


class Encoder(nn.Module):
    """The encoder `name`, reading at most `window` pieces at once.

    Its own dropout stays off: that would draw other noise for another number of processes.
    """

    def __init__(self, name: str, window: int) -> None:
        super().__init__()
        self.name = name
        self.network, tokenizer = _load(name)
        config = self.network.config
        # RoBERTa and its kin keep two positions for padding.
        positions = max(getattr(config, "max_position_embeddings", 0), 0) or window + 2
        self.splitter = Splitter(tokenizer, min(window, tokenizer.model_max_length, positions - 2))
        self.width: int = config.hidden_size
        digest = hashlib.sha256()
        for parameter in self.network.parameters():
            digest.update(parameter.detach().contiguous().numpy().data)
        self.digest = digest.digest()
        self._base: dict[str, Tensor] = {}
        self._changes: dict[str, Tensor] = {}

    def train(self, mode: bool = True) -> "Encoder":
        return self

    def forward(self, windows: Sequence[Window], words: int) -> Tensor:
        """[words, VIEWS, width], a row for each number in the windows' spans."""
        device = next(self.network.parameters()).device
        vectors = torch.zeros(words, VIEWS, self.width, device=device)
        for group in _groups(windows):
            vectors[[word for window in group for word, _, _ in window.spans]] = self._read(group, device)
        return vectors

    def _read(self, group: Sequence[Window], device: torch.device) -> Tensor:
        longest = len(group[-1].pieces)
        rows = [window.pieces + [self.splitter.padding] * (longest - len(window.pieces)) for window in group]
        lengths = torch.tensor([len(window.pieces) for window in group], device=device)
        real = torch.arange(longest, device=device) < lengths[:, None]
        states = self.network(
            input_ids=torch.tensor(rows, device=device), attention_mask=real.long(), output_hidden_states=True
        ).hidden_states
        spans = [(row, first, last) for row, window in enumerate(group) for _, first, last in window.spans]
        pieces = [row * longest + piece for row, first, last in spans for piece in range(first, last)]
        row, first, last = torch.tensor(spans, device=device).unbind(1)
        bags = torch.tensor(pieces, device=device), (last - first).cumsum(0) - (last - first)
        depth = len(states) - 1
        views = [
            nn.functional.embedding_bag(bags[0], states[layer].flatten(0, 1), bags[1], mode="mean")
            for layer in ((depth + 1) // 2, round(depth * 5 / 6), depth)
        ]
        whole = (states[-1] * real[..., None]).sum(1) / lengths[:, None]
        return torch.stack([*views, whole[row]], 1)

    def unfreeze(self, layers: int) -> None:
        """Let training change the top `layers` layers."""
        stacks = [module for module in self.network.modules() if isinstance(module, nn.ModuleList)]
        stack = max(stacks, key=lambda stack: sum(p.numel() for p in stack.parameters()), default=nn.ModuleList())
        for layer in list(stack)[::-1][:layers]:
            layer.requires_grad_(True)
        self._base = {name: p.detach().cpu().clone() for name, p in self.network.named_parameters() if p.requires_grad}

    @torch.no_grad()
    def freeze(self, kept: float) -> None:
        """Keep that share of what training changed, rounded as it is stored, so as to answer as a loaded model will."""
        self.network.requires_grad_(False)
        earlier, changes = self._changes, {}
        for name, base in self._base.items():
            parameter = self.network.get_parameter(name)
            inherited = _change(earlier, name).view_as(base) if f"{name}.codes" in earlier else 0
            change = (parameter.cpu() - base) * kept + inherited
            changes[f"{name}.codes"], changes[f"{name}.scales"] = quantize(change.reshape(-1, change.shape[-1]))
            parameter.copy_(base - inherited)
        self._base = {}
        self._add(changes)

    @torch.no_grad()
    def _add(self, changes: Mapping[str, Tensor]) -> None:
        self._changes = {**self._changes, **changes}
        for name in {key.rpartition(".")[0] for key in changes}:
            parameter = self.network.get_parameter(name)
            parameter += _change(changes, name).view_as(parameter).to(parameter.device)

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


def _change(changes: Mapping[str, Tensor], name: str) -> Tensor:
    return changes[f"{name}.codes"] * changes[f"{name}.scales"]


def _groups(windows: Sequence[Window]) -> Iterator[list[Window]]:
    """The windows that have a word to read, in groups of rising and nearly equal length."""
    group: list[Window] = []
    held = 0
    for window in sorted((window for window in windows if window.spans), key=lambda window: len(window.pieces)):
        padded = len(window.pieces) * len(group)
        if group and (padded - held > _GROUP_PADDING or padded + len(window.pieces) > _GROUP_PIECES):
            yield group
            group, held = [], 0
        group.append(window)
        held += len(window.pieces)
    if group:
        yield group
