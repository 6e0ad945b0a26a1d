"""Sharing a corpus out among processes, so that each reads all of it once but holds and analyses only its share."""

import hashlib
import json
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, groupby, islice

from torchwsd.corpus import Sentence
from torchwsd.corpus.packing import pack, unpack
from torchwsd.errors import DataError
from torchwsd.parallel.world import World

# Documents stay whole up to this length, because analyses are cached by document.
_BLOCK_SENTENCES = 1000
_SAMPLE_SENTENCES = 200


@dataclass
class Shard:
    """This process's share of the analysed training data; it may be empty."""

    sentences: Sequence[Sentence]
    positions: Sequence[int]  # each sentence's place in the whole corpus, whatever the number of processes
    world: World


@dataclass
class CorpusSummary:
    """What every process knows about the whole corpus."""

    sentences: int = 0
    labelled: int = 0
    digest: str = ""
    labels: Counter[tuple[str, str, str]] = field(default_factory=Counter)  # (lemma, pos, label)
    sample: list[Sentence] = field(default_factory=list)


def _blocks(sentences: Iterable[Sentence]) -> Iterator[list[Sentence]]:
    for _, document in groupby(sentences, lambda sentence: (sentence.source, sentence.doc)):
        while block := list(islice(document, _BLOCK_SENTENCES)):
            yield block


def shard_corpus(sentences: Iterable[Sentence], world: World) -> tuple[Shard, CorpusSummary]:
    """Give each document to the process with the fewest tokens so far."""
    with world.sharing_errors():
        shard, summary = _take_share(sentences, world)
    if len(set(world.exchange(summary.digest))) > 1:
        raise DataError("the training processes read different data; give every one the same files in the same order")
    return shard, summary


def _take_share(sentences: Iterable[Sentence], world: World) -> tuple[Shard, CorpusSummary]:
    summary, digest, loads = CorpusSummary(), hashlib.sha256(), [0] * world.size
    own: list[Sentence] = []
    positions: list[int] = []
    for block in _blocks(sentences):
        rank = loads.index(min(loads))
        loads[rank] += sum(len(sentence.tokens) for sentence in block)
        if rank == world.rank:
            own += block
            positions += range(summary.sentences, summary.sentences + len(block))
        summary.sentences += len(block)
        summary.sample += block[: _SAMPLE_SENTENCES - len(summary.sample)]
        targets = [token for sentence in block for token in sentence.tokens if token.senses]
        summary.labelled += len(targets)
        summary.labels.update((t.lemma or t.text, t.pos, label) for t in targets for label in t.senses)
        digest.update(json.dumps([[s.text, [[t.text, t.senses] for t in s.tokens]] for s in block]).encode())
    summary.digest = digest.hexdigest()
    return Shard(own, positions, world), summary


def candidate_pairs(sentence: Sentence, trees: bool) -> int:
    """What an analysed sentence costs to train on."""
    widths = [len(token.candidates) or 1 for token in sentence.tokens]
    heads = [t.head if trees and t.head is not None else place - 1 for place, t in enumerate(sentence.tokens)]
    return sum(width * (widths[head] if head >= 0 else 1) for width, head in zip(widths, heads, strict=True))


def balance(shard: Shard, trees: bool) -> Shard:
    """Even out the candidate pairs, which only analysis reveals, by passing each process's surplus on."""
    world = shard.world
    if world.size == 1:
        return shard
    held = list(zip(shard.positions, shard.sentences, strict=True))
    load = sum(candidate_pairs(sentence, trees) for sentence in shard.sentences)
    fair_share = sum(world.exchange(load)) / world.size
    offered = []
    while load > fair_share:
        position, sentence = held.pop()
        cost = candidate_pairs(sentence, trees)
        load -= cost
        offered.append([cost, position, pack(sentence)])
    loads = world.exchange(load)
    # The dearest first, so that the cheap ones can fill the gaps.
    for cost, position, packed in sorted(chain(*world.exchange(offered)), key=lambda item: -item[0]):
        rank = loads.index(min(loads))
        loads[rank] += cost
        if rank == world.rank:
            held.append((position, unpack(packed)))
    held.sort(key=lambda item: item[0])
    return Shard([sentence for _, sentence in held], [position for position, _ in held], world)
