"""The XML of Raganato, Camacho-Collados and Navigli, "Word Sense Disambiguation: A Unified Evaluation Framework".

Its forerunners are read too: SemEval-2013 task 12, with Penn tags, and SemEval-2007 task 7, without <wf>.
"""

from collections.abc import Iterator

from torchwsd.corpus.markup import Element, records
from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.corpus.treebank import bare_words, plain_spelling, universal_tag


def read(source: Source) -> Iterator[Sentence]:
    for record in records(source, "sentence"):
        doc = record.inherited("text", "id") or source.name
        is_english = record.inherited("corpus", "lang").lower()[:2] in ("", "en")
        if tokens := list(_tokens(record, is_english, source)):
            yield Sentence(tokens, record.attributes.get("id", ""), doc, str(source.path))


def _tokens(element: Element, is_english: bool, source: Source) -> Iterator[Token]:
    for part in element.joined():
        if isinstance(part, str):
            if not part.isspace():
                yield from (Token(plain_spelling(word), line=element.line) for word in bare_words(part))
        elif part.name not in ("wf", "instance"):
            if part.attributes:
                source.unused[f"attributes of <{part.name[:30]}>"] += 1
            yield from _tokens(part, is_english, source)
        elif token := _token(part, is_english, source):
            yield token


def _token(word: Element, is_english: bool, source: Source) -> Token | None:
    written, lemma, tag = " ".join(word.text().split()), word.get("lemma"), word.get("pos")
    instance_id = word.get("id") if word.name == "instance" else ""
    if word.name == "instance" and not (instance_id and (written or lemma)):
        raise source.error(word.line, "an <instance> lacks its id or its word; add it")
    text = plain_spelling(written or lemma)
    if not text:
        source.unused["empty words"] += 1
        return None
    if tag == "." and text != written:
        lemma = text
    # Other languages have letters of their own, such as r for a Chinese pronoun.
    pos = universal_tag(tag) if is_english or tag in (".", "CONJ", "PRT") else tag
    if pos is None and tag and instance_id:
        source.unused["unknown part-of-speech tags of instances"] += 1
    if word.name == "wf" and "id" in word.attributes:
        source.unused["ids of <wf> (a target is an <instance>)"] += 1
    return Token(text, lemma, pos or tag, tag, id=instance_id, line=word.line)
