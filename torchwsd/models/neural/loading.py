"""An encoder's folder as a network and a vocabulary. Plain BERT and MPNet need no `transformers`."""

import copy
import hashlib
import importlib
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import torch
from safetensors import safe_open
from tokenizers import Tokenizer, models, normalizers, pre_tokenizers
from torch import nn

from torchwsd.errors import OutputError, ResourceError
from torchwsd.io.files import cache_home, replacing
from torchwsd.models.neural.pieces import HubVocabulary, PlainVocabulary, Vocabulary
from torchwsd.models.neural.transformer import Transformer, parameter_shapes
from torchwsd.resources import encoder_dir

_WEIGHTS = "model.safetensors"
_PLAIN_TOKENIZERS = ("BertTokenizer", "MPNetTokenizer", "PreTrainedTokenizer", "TokenizersBackend")
_QUICKLY_HASHED = 1 << 23  # bytes


class Loaded(NamedTuple):
    network: nn.Module
    vocabulary: Vocabulary
    width: int
    longest: int | None  # the most pieces that it can read at once
    digest: bytes  # of the parameters, in order


def load_encoder(name: str) -> Loaded:
    place = encoder_dir(name)
    try:
        return (isinstance(place, Path) and _load_plain(place)) or _load_by_transformers(name, place)
    except ResourceError:
        raise
    except Exception as error:  # transformers, its hub, tokenizers and safetensors share no base class
        cause = next(iter(str(error).strip().splitlines()), type(error).__name__).rstrip(".")
        raise ResourceError(
            f"cannot load the encoder {name}: {cause}; name a Hugging Face id, or a folder with a config, "
            "a tokenizer and safetensors weights"
        ) from error


def _json(path: Path) -> dict[str, Any]:
    return json.loads(path.read_bytes()) if path.is_file() else {}


def _longest(config: dict[str, Any], tokenizer_limit: float | None) -> int | None:
    # RoBERTa and its kin keep two positions for padding.
    limits = [(config.get("max_position_embeddings") or 0) - 2, tokenizer_limit or 0]
    return min((int(limit) for limit in limits if limit > 0), default=None)


def _load_plain(folder: Path) -> Loaded | None:
    """None wherever transformers might give other weights or other pieces. The weights stay mapped from their file."""
    config = json.loads((folder / "config.json").read_bytes())
    if not all((folder / file).is_file() for file in (_WEIGHTS, "tokenizer.json")):
        return None
    options = _json(folder / "special_tokens_map.json") | _json(folder / "tokenizer_config.json")
    shapes = None
    with suppress(KeyError):  # a config that leaves its sizes to transformers' defaults
        shapes = parameter_shapes(config)
    if not shapes or (config.get("dtype") or config.get("torch_dtype") or "float32") != "float32":
        return None
    if not (vocabulary := _plain_vocabulary(folder, options)):
        return None
    state = (folder / _WEIGHTS).stat()
    with safe_open(folder / _WEIGHTS, "pt") as file:
        # A checkpoint that has a head keeps the encoder under its own name.
        stored = {key.removeprefix(f"{config['model_type']}."): key for key in file.keys()}  # noqa: SIM118
        tensors = {name: file.get_tensor(stored[name]) for name in shapes if name in stored}
    if {name: tensor.shape for name, tensor in tensors.items() if tensor.dtype == torch.float32} != shapes:
        return None
    network = Transformer(config, tensors)
    fingerprint = [str((folder / _WEIGHTS).resolve()), state.st_size, state.st_mtime_ns, state.st_ctime_ns, shapes]
    digest = _remembered_digest(network, fingerprint) if state.st_size > _QUICKLY_HASHED else _digest(network)
    return Loaded(network, vocabulary, config["hidden_size"], _longest(config, options.get("model_max_length")), digest)


def _plain_vocabulary(folder: Path, options: dict[str, Any]) -> PlainVocabulary | None:
    """Transformers builds BERT's tokenizer anew from its `options`, so tokenizer.json serves only if they agree."""
    if (options.get("tokenizer_class") or _PLAIN_TOKENIZERS[0]).removesuffix("Fast") not in _PLAIN_TOKENIZERS:
        return None
    tokenizer = Tokenizer.from_file(str(folder / "tokenizer.json"))
    normalizer = tokenizer.normalizer
    if not (
        isinstance(tokenizer.model, models.WordPiece)
        and isinstance(tokenizer.pre_tokenizer, pre_tokenizers.BertPreTokenizer)
        and isinstance(normalizer, normalizers.BertNormalizer)
        and tokenizer.num_special_tokens_to_add(False) == 2
        and normalizer.clean_text
        and normalizer.lowercase == options.get("do_lower_case", True)
        and normalizer.handle_chinese_chars == options.get("tokenize_chinese_chars", True)
        and normalizer.strip_accents == options.get("strip_accents")
    ):
        return None
    named = [options.get(f"{role}_token", "") for role in ("unk", "pad", "mask")]
    named += [*options.get("added_tokens_decoder", {}).values(), *_json(folder / "added_tokens.json")]
    numbers = [tokenizer.token_to_id(each["content"] if isinstance(each, dict) else each or "") for each in named]
    if None in numbers or tokenizer.get_vocab_size(False) <= len(tokenizer.get_added_tokens_decoder()):
        return None
    return PlainVocabulary(tokenizer, *(number for number in numbers[:3] if number is not None))


def _digest(network: nn.Module) -> bytes:
    digest = hashlib.sha256()
    for parameter in network.parameters():
        digest.update(parameter.detach().contiguous().numpy().data)
    return digest.digest()


def _remembered_digest(network: nn.Module, fingerprint: list[Any]) -> bytes:
    path = cache_home() / "digests" / hashlib.sha256(json.dumps(fingerprint).encode()).hexdigest()[:32]
    with suppress(OSError):
        # It is stored twice, since a damaged one would get sound weights refused.
        if len(stored := path.read_bytes()) == 64 and stored[:32] == stored[:31:-1]:
            return stored[:32]
    digest = _digest(network)
    with suppress(OutputError), replacing(path) as temporary:
        temporary.write_bytes(digest + digest[::-1])
    return digest


@contextmanager
def _quiet(logging: Any) -> Iterator[None]:
    """Loading would draw a bar and list the heads that we do not use."""
    with ExitStack() as undo:
        undo.callback(logging.set_verbosity, logging.get_verbosity())
        logging.set_verbosity_error()
        # `disable_progress_bar` would also reset the hub's bars, for good. Releases without the hook draw none here.
        if set_hook := getattr(logging, "set_tqdm_hook", None):
            undo.callback(set_hook, set_hook(lambda bar, given, named: bar(*given, **named | {"disable": True})))
        yield


def _load_by_transformers(name: str, place: str | Path) -> Loaded:
    try:
        transformers = importlib.import_module("transformers")
    except ImportError as error:
        raise ResourceError(
            f"the encoder {name} is not a whole folder of a plain BERT or MPNet, so it needs transformers; "
            "run `pip install 'torchwsd[neural]'`"
        ) from error
    with _quiet(transformers.logging), torch.random.fork_rng([]):
        # For weights that the checkpoint lacks, so that the digest is stable.
        torch.default_generator.manual_seed(0)
        network = transformers.AutoModel.from_pretrained(place, use_safetensors=True, trust_remote_code=False)
        # A user's "[SEP]" is text like any other.
        tokenizer = transformers.AutoTokenizer.from_pretrained(
            place, split_special_tokens=True, trust_remote_code=False
        )
    if len(tokenizer) <= len(tokenizer.all_special_ids):
        raise ResourceError(f"the encoder {name} has no vocabulary; save its tokenizer in the same folder")
    if network.config.is_encoder_decoder:
        network = network.get_encoder()
    config = network.config
    if getattr(network, "pooler", None) is not None and config.model_type in ("bert", "roberta", "xlm-roberta"):
        network.pooler = None
    network = network.float().eval().requires_grad_(False)
    tensors = {key: parameter.detach() for key, parameter in network.named_parameters()}
    if list(tensors) == list(parameter_shapes(config.to_dict()) or ()):
        network = Transformer(config.to_dict(), tensors)
    positions = {"max_position_embeddings": getattr(config, "max_position_embeddings", 0)}
    longest = _longest(positions, tokenizer.model_max_length)
    return Loaded(network, HubVocabulary(tokenizer), config.hidden_size, longest, _digest(network))


def without_capturing_hooks(network: nn.Module) -> nn.Module:
    """A twin on the same parameters that pickles. Transformers adds local functions as hooks when it needs them."""
    twin = copy.deepcopy(network, {id(parameter): parameter for parameter in network.parameters()})
    for module in twin.modules():
        vars(module).pop("_output_capturing_hooks_installed", None)
        for key, hook in list(module._forward_hooks.items()):
            if getattr(hook, "__name__", "") == "output_capturing_hook":
                del module._forward_hooks[key]
    return twin
