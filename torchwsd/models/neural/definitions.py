"""A table's definitions and example sentences as vectors, which are cached by their content."""

import re
from collections.abc import Sequence
from pathlib import Path

import torch
from torch import Tensor
from torch.nn.functional import normalize

from torchwsd.corpus import Sentence, Token
from torchwsd.inventory import Inventory
from torchwsd.io.files import cache_home
from torchwsd.models.neural.contexts import find_contexts
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.kernels import KERNELS
from torchwsd.models.neural.pieces import Window
from torchwsd.models.neural.senses import StoredSenses
from torchwsd.models.neural.vector_cache import cached_vectors

_WORD = re.compile(r"[\u3400-\u9fff]|[^\W\u3400-\u9fff]+|\S")
_NEIGHBOURS = 100
_FEWEST_CONCEPTS = 10_000  # in a smaller dictionary the nearest concepts are not near
_NEIGHBOUR_SHARPNESS = 15.0
_NEIGHBOUR_WEIGHT = 0.6
_WORD_REMOVED = 0.5
_SENSES_AT_ONCE = 256
_EXAMPLES_AT_ONCE = 64


def definition_of(inventory: Inventory, sense: int) -> str:
    """A sense without a gloss has its examples to go by, or else only its name."""
    return inventory.gloss(sense) or " ".join(inventory.examples(sense)) or inventory.sense_id(sense).replace("_", " ")


def encode_definitions(
    encoder: Encoder, arithmetic: str, inventory: Inventory, senses: Sequence[int], concepts: StoredSenses
) -> tuple[Tensor, Tensor]:
    """Two unit vectors [senses, width] from "word : definition": of what it is about, and of the word in it."""
    words = [inventory.lemma(sense).replace("_", " ") for sense in senses]
    places = {word: place for place, word in enumerate(dict.fromkeys(words), len(words))}
    texts = [[word, ":", *_WORD.findall(definition_of(inventory, s))] for word, s in zip(words, senses, strict=True)]
    windows = [cut[0] for cut in encoder.splitter.windows([*texts, *([word] for word in places)])]

    def encode(rows: list[int]) -> Tensor:
        chosen = [Window(windows[row].pieces, [(place, *windows[row].spans[0][1:])]) for place, row in enumerate(rows)]
        return encoder(chosen, len(chosen), arithmetic)[:, [-1, 0]].flatten(1)

    contents = [(window.pieces, window.spans[0]) for window in windows]
    vectors = cached_vectors(_folder(encoder, arithmetic, "definitions"), contents, 2 * encoder.width, encode)
    wholes, in_place = map(normalize, vectors.split(encoder.width, 1))
    meanings, alone = _with_neighbours(wholes[: len(words)], concepts), wholes[[places[word] for word in words]]
    # The word colours all its contexts, and that would favour the sense for which it is best known.
    meanings = meanings - _WORD_REMOVED * (meanings * alone).sum(1, keepdim=True) * alone
    return normalize(meanings), in_place[: len(words)].clone()


def _with_neighbours(glosses: Tensor, concepts: StoredSenses) -> Tensor:
    """Add to each of `glosses` [senses, width] those of the nearest known concepts: one line leaves much unsaid."""
    if len(concepts.keys) < _FEWEST_CONCEPTS or not len(glosses):
        return glosses
    known = torch.cat([concepts.glosses(rows) for rows in torch.arange(len(concepts.keys)).split(8192)])
    added = []
    for part in normalize(glosses - concepts.centre.cpu()).split(_SENSES_AT_ONCE):
        cosines, rows = (part @ known.T).topk(_NEIGHBOURS)
        added.append(((_NEIGHBOUR_SHARPNESS * cosines).softmax(1)[:, None] @ known[rows])[:, 0])
    return normalize(glosses + _NEIGHBOUR_WEIGHT * normalize(torch.cat(added)))


def encode_examples(encoder: Encoder, arithmetic: str, examples: Sequence[tuple[str, str]]) -> Tensor:
    """[examples, 4 * width], the `Context.features` of each (lemma, sentence)."""

    def encode(rows: list[int]) -> Tensor:
        features = []
        for start in range(0, len(rows), _EXAMPLES_AT_ONCE):
            sentences = [_as_sentence(*examples[row]) for row in rows[start : start + _EXAMPLES_AT_ONCE]]
            contexts = find_contexts(sentences, encoder.splitter)
            views = encoder(contexts.windows, contexts.rows, arithmetic)
            features += [target.context(views).features() for target in contexts.targets]
        return torch.stack(features)

    contents = [ascii((encoder.splitter.room, example)) for example in examples]
    return cached_vectors(_folder(encoder, arithmetic, "examples"), contents, 4 * encoder.width, encode)


def _as_sentence(lemma: str, example: str) -> Sentence:
    """The first use of the lemma is the one target. An example that lacks the word gets it in front."""
    word = lemma.replace("_", " ")
    letters = r"[\s-]+".join(map(re.escape, word.split()))
    inflected = rf"(?:{letters}(?:e?s|\w?ed|\w?ing|d)?|{re.sub('[ey]$', '', letters)}(?:ing|ie[sd]))"
    # Scripts without spaces have no word boundaries to look for.
    patterns = [rf"(?<!\w)({inflected})(?!\w)", rf"(?i)(?<!\w)({inflected})(?!\w)"]
    splits = (re.split(pattern, example) for pattern in patterns + [f"({letters})"] * (not word.isascii()))
    parts = next((parts for parts in splits if len(parts) > 1), ["", word, f": {example}"])
    tokens: list[Token] = []
    for place, part in enumerate(parts):
        use = Token(part, lemma, candidates=(0, 0) if place == 1 else (0,))
        tokens += [use] if place % 2 else map(Token, _WORD.findall(part))
    return Sentence(tokens)


def _folder(encoder: Encoder, arithmetic: str, kind: str) -> Path:
    kernel = KERNELS[encoder.kernel(arithmetic)]
    return cache_home() / "glossaries" / f"{encoder.digest.hex()[:16]}-{kernel.arithmetic}" / kind
