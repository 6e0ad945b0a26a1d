"""Scoring on worker processes: what the caller sends, and what a worker makes of it.

A request is (kind, items, multiwords). The reply holds a `Scored` for each batch, and no glosses, which are bulky.
"""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from itertools import chain, islice
from typing import Any

from torchwsd.corpus import Sentence
from torchwsd.corpus.packing import pack, unpack
from torchwsd.inventory.specs import identity_of
from torchwsd.models import Model
from torchwsd.models.modelfile import outside_modules, save_model
from torchwsd.parallel.pool import replies
from torchwsd.parallel.processes import decode, encode
from torchwsd.tagging.scoring import Scored, analyze_in_batches, batches, score, sentence_batches
from torchwsd.text import Analyzer
from torchwsd.text.chunks import Chunk

Request = tuple[str, list[Any], bool]

REQUEST_CHARACTERS = 20_000

_WORKER = "torchwsd.tagging.worker"


def text_requests(chunks: Iterable[Chunk], multiwords: bool) -> Iterator[Request]:
    for batch in batches(chunks, lambda chunk: len(chunk.text), REQUEST_CHARACTERS):
        yield "chunks", batch, multiwords


def sentence_requests(sentences: Iterable[Sentence], analyze: bool, multiwords: bool) -> Iterator[Request]:
    for batch in sentence_batches(sentences):
        yield "corpus" if analyze else "analysed", list(map(pack, batch)), multiwords


def answer(model: Model, analyzer: Analyzer, request: Request) -> list[Any]:
    kind, items, multiwords = request
    sentences: Iterable[Sentence]
    if kind == "chunks":
        sentences = analyzer.split_chunks(items, multiwords=multiwords)
    elif kind == "corpus":
        sentences = analyze_in_batches(analyzer, map(unpack, items), multiwords)
    else:
        sentences = map(unpack, items)
    return [[list(map(pack, batch)), *answers] for batch, *answers in score(model, sentences)]


def score_on_workers(
    model: Model, analyzer: Analyzer, metadata: Mapping[str, Any], requests: Iterator[Request], workers: int
) -> Iterator[Scored]:
    first = list(islice(requests, 2))
    if len(first) == 2:
        # The model as it is now, and its dictionary where it is now.
        current = {**metadata, "inventory": identity_of(model.inventory), "pipeline": analyzer.identity()}
        running = {name: getattr(model.settings, name, None) for name in ("device", "arithmetic")}
        options = json.dumps([outside_modules(model), running])
        results = replies(chain(first, requests), _WORKER, lambda to: save_model(to, model, current), options, workers)
    else:  # done here before a worker could start
        results = (decode(encode(answer(model, analyzer, decode(encode(request))))) for request in first)
    with closing(results):
        for sentences, *answers in chain.from_iterable(results):
            yield Scored(list(map(unpack, sentences)), *answers)
