"""The all-words XML of Senseval-2 and -3 and their heirs: running words, of which a <head> is a target.

A head's <sat>s are the other words of its multiword.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby, pairwise

from torchwsd.corpus.markup import Element, records
from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.corpus.treebank import bare_words, is_trace, plain_spelling, sentence_ends, universal_tag

_SENTENCE_ID = re.compile(r".+\.s[0-9]+(?=\.t[0-9]+$)")
_BLOCKS = ("s", "p", "sentence")
_REACH = 20  # words between a head and its satellite


@dataclass(slots=True)
class _Word:
    token: Token
    block: int  # which <s> or <p> it is in
    satellites: tuple[str, ...] = ()  # the ids that a head names
    satellite_id: str = ""


def read(source: Source) -> Iterator[Sentence]:
    for number, text in enumerate(records(source, "text"), 1):
        doc = text.attributes.get("id", "").strip() or f"{source.name}.d{number}"
        words = _with_satellites(list(_words(text, 0, source)), source)
        blocks = ([word.token for word in block] for _, block in groupby(words, lambda word: word.block))
        for count, tokens in enumerate(tokens for block in blocks for tokens in _sentences(block)):
            named = next(filter(None, map(_sentence_id, tokens)), "")
            yield Sentence(tokens, named or f"{doc}.untagged{count}", doc, str(source.path))


def _words(element: Element, block: int, source: Source) -> Iterator[_Word]:
    for part in element.joined():
        if isinstance(part, str):
            for written in bare_words(part):
                if is_trace(written):
                    source.unused["treebank traces"] += 1
                else:
                    yield _Word(Token(plain_spelling(written), line=element.line), block)
        elif part.name in ("head", "sat"):
            written, name = plain_spelling(" ".join(part.text().split())), part.get("id")
            if not (written and (name or part.name == "sat")):
                raise source.error(part.line, f"a <{part.name}> lacks its id or its word; add it")
            if part.name == "sat":
                yield _Word(Token(written, line=part.line), block, satellite_id=name)
            else:
                tag = part.get("pos")
                token = Token(written, part.get("lemma"), universal_tag(tag) or tag, tag, id=name, line=part.line)
                yield _Word(token, block, tuple(part.get("sats").split()))
        else:
            yield from _words(part, id(part) if part.name in _BLOCKS else block, source)


def _with_satellites(words: list[_Word], source: Source) -> list[_Word]:
    """A multiword in one piece becomes one token. Of one that is parted, the head's lemma has all the words."""
    merged: set[int] = set()
    for place, head in enumerate(words):
        if not head.satellites:
            continue
        named = set(head.satellites)
        near = range(max(0, place - _REACH), min(len(words), place + _REACH + 1))
        members = [at for at in near if at == place or (words[at].satellite_id in named and at not in merged)]
        # Senseval-2 misnumbers some satellites, which then stand right beside their head.
        for step in (1, -1):
            beside = members[-1] + 1 if step > 0 else members[0] - 1
            while len(members) <= len(named) and beside in near and words[beside].satellite_id and beside not in merged:
                members, beside = sorted([*members, beside]), beside + step
        if len(members) <= len(named):
            source.unused["satellites that a <head> names and the text lacks"] += 1
        phrase = " ".join(words[at].token.text for at in members)
        if members[-1] - members[0] < len(members):
            head.token.text = phrase
            merged.update(at for at in members if at != place)
        else:
            head.token.lemma = head.token.lemma or phrase.lower().replace(" ", "_")
    return [word for place, word in enumerate(words) if place not in merged]


def _sentence_id(token: Token) -> str:
    match = _SENTENCE_ID.match(token.id[:200])
    return match[0] if match else ""


def _sentences(tokens: list[Token]) -> Iterator[list[Token]]:
    """Ids such as `d00.s01.t02` say which heads share a sentence; punctuation says where it ends."""
    ends = set(sentence_ends([token.text for token in tokens]))
    heads = [(place, name) for place, token in enumerate(tokens) if (name := _sentence_id(token))]
    for (left, name), (right, following) in pairwise(heads):
        between = range(left + 1, right + 1)
        if name == following:
            ends.difference_update(between)
        elif ends.isdisjoint(between):
            ends.add(next((place for place in between if tokens[place].text[0].isupper()), right))
    start = 0
    for end in sorted(ends | {len(tokens)}):
        yield tokens[start:end]
        start = end
