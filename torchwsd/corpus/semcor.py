"""SemCor's tag files, in Princeton's SGML and in NLTK's XML edition, which only adds quotes and entities.

Words with wnsn=0 are unlabelled. Instance ids are like br-a01.s1.t2.
"""

import html
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.corpus.treebank import POS_OF_PENN_TAG, plain_spelling, pos_of_sense_type
from torchwsd.io.decoding import join_text

_ELEMENT = re.compile(r"<(wf|punc)\b([^<>]*)>([^<]*)(</\1\s*>)?|<(/?s|/?context)\b([^<>]*)>|<!--.*?(?:-->|\Z)", re.S)
_ENTITY = re.compile(r"&#?\w{1,32};")
_ATTRIBUTE = re.compile(r"""\b(\w++)\s*+=\s*(?:"([^"]*)"|'([^']*)'|(\S+))""")


class _Word(NamedTuple):
    lemma: str
    pos: str
    tag: str
    senses: tuple[str, ...] = ()
    unused: str = ""  # why its label was set aside


def read(source: Source) -> Iterator[Sentence]:
    text = join_text(source.pieces, source.path).replace("\r\n", "\n").replace("\r", "\n")
    doc, path = source.name, str(source.path)
    sentence: Sentence | None = None
    line, position, end, count, complete = 1, 0, 0, 0, False
    for match in _ELEMENT.finditer(text):
        line += text.count("\n", position, match.start())
        position = match.start()
        if sentence is not None and (between := text[end:position]) and not between.isspace():
            source.ignored("words outside <wf> and <punc>", re.sub(r"<[^<>]*>", " ", between))
        end = match.end()
        element, attributes, written, closed, boundary, boundary_attributes = match.groups()
        if element:
            if sentence is None or not (closed or attributes.endswith("/")):
                raise source.error(
                    line, f"<{element}> is unclosed or outside a sentence; mend it or copy the file again"
                )
            written = plain_spelling(_unescaped(written) if ";" in written else written).strip()
            if not written:
                source.unused["empty words"] += 1
                continue
            word = _word(attributes) if element == "wf" else _Word("", "PUNCT", "")
            token = Token(written, word.lemma, word.pos, word.tag, line=line)
            if word.senses:
                token.senses, token.id = word.senses, f"{sentence.id}.t{len(sentence.tokens)}"
            elif word.unused:
                source.unused[word.unused] += 1
            sentence.tokens.append(token)
            source.check_words(len(sentence.tokens), line)
        elif boundary:
            if (sentence is not None) != (boundary == "/s"):
                raise source.error(line, "<s> and </s> do not pair up; mend it or copy the file again")
            if boundary == "s":
                count += 1
                sentence = Sentence(id=f"{doc}.s{count}", doc=doc, source=path)
            elif sentence is not None:
                if sentence.tokens:
                    yield sentence
                sentence = None
            else:
                # The corpus's own name for the document keeps ids the same in both editions and in a renamed copy.
                doc = "_".join(_attributes(boundary_attributes).get("filename", doc).split())
            complete = boundary == "/context"
    if not complete:
        raise source.error(line, "the file ends before </context>; it is cut short, so copy it again")


def _unescaped(text: str) -> str:
    return _ENTITY.sub(lambda match: html.unescape(match[0]), text)


def _attributes(text: str) -> dict[str, str]:
    return {name: _unescaped("".join(value)) for name, *value in _ATTRIBUTE.findall(text)}


@lru_cache(maxsize=1 << 16)
def _word(attribute_text: str) -> _Word:
    attributes = _attributes(attribute_text)
    lemma, tag = attributes.get("lemma", ""), attributes.get("pos", "")
    lexsn = attributes.get("lexsn", "")
    # A name carries the sense of its class, which is no sense of the word. A few lack `pn`.
    if "pn" in attributes or (lexsn == "1:03:00::" and attributes.get("rdf") in ("person", "group", "location")):
        return _Word("", "PROPN", tag, unused="names labelled only with their class" if lexsn else "")
    pos = pos_of_sense_type(lexsn) or POS_OF_PENN_TAG.get(tag.partition("|")[0], "X")
    if not (lemma and lexsn):
        return _Word(lemma, pos, tag)
    # Sense number 0 marks a sense that WordNet dropped. Its key may since have been given to another sense.
    dropped = [number == "0" for number in attributes.get("wnsn", "").split(";")]
    keys = lexsn.split(";")
    if len(dropped) != len(keys):
        dropped = [all(dropped)] * len(keys)
    senses = tuple(f"{lemma}%{key}" for key, gone in zip(keys, dropped, strict=True) if not gone)
    return _Word(lemma, pos, tag, senses, "" if senses else "senses that WordNet has dropped (wnsn=0)")
