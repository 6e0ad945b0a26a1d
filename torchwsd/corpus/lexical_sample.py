"""Senseval's lexical-sample XML: each instance is a context with one marked word.

The first <head> is the target, and the lexelt's item its lemma. <answer> and <postagging> are used.
"""

import re
from collections.abc import Iterator
from itertools import chain

from torchwsd.corpus.markup import Element, records
from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.corpus.structure import element_names

_ITEM = re.compile(r"(.+)[.-]([nvajr])")
_POS_OF_SUFFIX = {"n": "NOUN", "v": "VERB", "a": "ADJ", "j": "ADJ", "r": "ADV"}
_SATELLITE = re.compile(r"([^\W\d][\w'-]*)\.[0-9]+:[0-9]+")  # as in `call_for.018:0`


def read(source: Source) -> Iterator[Sentence]:
    for instance in records(source, "instance", _rooted(source)):
        instance_id = instance.attributes.get("id", "").strip()
        context = next(instance.find("context"), instance)
        before, head, after = _around_head(context)
        if not (instance_id and head.strip()):
            raise source.error(instance.line, "an <instance> needs an id and a <context> with a <head>; add them")
        item = instance.inherited("lexelt", "item")
        match = _ITEM.fullmatch(item)
        lemma, pos = (match[1], _POS_OF_SUFFIX[match[2]]) if match else (item, "")
        marked, *further = context.find("head")
        if further:
            source.unused["<head>s after a context's first"] += len(further)
        # A satellite's id names the multiword that the head belongs to.
        if (named := _SATELLITE.match(marked.get("sats"))) and lemma in re.split("[_-]", named[1]):
            lemma = named[1]
        sentence = Sentence(id=instance_id, doc=instance_id, source=str(source.path))

        words = [word for tagging in instance.find("postagging") for word in tagging.find("word")]
        tokens = [_token(word) for word in words]
        if words and "".join(token.text for token in tokens) == _packed(before + head + after):
            sentence.tokens, target = _with_head_apart(words, len(_packed(before)), len(_packed(before + head)))
        else:
            if words:
                source.unused["tag sequences that do not spell their context"] += 1
            sentence.text, sentence.tokenized = (before + head + after).strip(), False
            start = len((before + head).lstrip()) - len(head.lstrip())
            target = Token(head.strip(), start=start, end=start + len(head.strip()))
            sentence.tokens = [target]

        answers = list(instance.find("answer"))
        labels = (answer.attributes.get("senseid", "").strip() for answer in answers)
        target.senses = tuple(dict.fromkeys(filter(None, labels)))
        target.id, target.lemma, target.pos = instance_id, lemma, pos or target.pos
        target.line = (answers or [instance])[0].line
        yield sentence


def _rooted(source: Source) -> Iterator[str]:
    """Some of the English Senseval files have no root element."""
    pieces = source.pieces
    if element_names(source.file.start)[:1] != ["lexelt"]:
        return pieces
    return chain([next(pieces).replace("<lexelt", "<corpus><lexelt", 1)], pieces, ["</corpus>"])


def _around_head(context: Element) -> tuple[str, str, str]:
    """The text before, in and after the first <head>."""
    head = next(context.find("head"), None)
    if head is None:
        return "", "", ""
    before, after, inner = "", "", head
    while inner is not context and inner.parent:
        siblings = inner.parent.content
        place = next(index for index, part in enumerate(siblings) if part is inner)
        texts = [part if isinstance(part, str) else part.text() for part in siblings]
        before, after = "".join(texts[:place]) + before, after + "".join(texts[place + 1 :])
        inner = inner.parent
    return before, head.text(), after


def _packed(text: str) -> str:
    return "".join(text.split())


def _token(word: Element) -> Token:
    own = (part.text() for part in word.content if isinstance(part, Element) and part.name == "token")
    tag = word.attributes.get("pos", "").strip()
    return Token(_packed("".join(own)), pos=tag, tag=tag, line=word.line)


def _with_head_apart(words: list[Element], start: int, end: int) -> tuple[list[Token], Token]:
    """The tokens, among which the characters from `start` to `end` are exactly one; and that one.

    A head inside a longer name takes the name apart, into its <subword>s if it has them.
    """
    pieces: list[Token] = []
    offset = 0
    for word in words:
        token = _token(word)
        holds_edge = any(offset < edge < offset + len(token.text) for edge in (start, end))
        subwords = [_token(subword) for subword in word.find("subword")] if holds_edge else []
        pieces += subwords if "".join(subword.text for subword in subwords) == token.text else [token]
        offset += len(token.text)

    sides: list[list[Token]] = [[], [], []]
    offset = 0
    for piece in pieces:
        first, last = max(0, start - offset), max(0, end - offset)
        for side, text in zip(sides, (piece.text[:first], piece.text[first:last], piece.text[last:]), strict=True):
            if text:
                side.append(Token(text, pos=piece.pos, tag=piece.tag, line=piece.line))
        offset += len(piece.text)
    before, inside, after = sides
    target = inside[-1]
    target.text = "".join(token.text for token in inside)
    return [*before, target, *after], target
