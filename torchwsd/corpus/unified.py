"""The XML of Raganato, Camacho-Collados and Navigli, "Word Sense Disambiguation: A Unified Evaluation Framework"."""

from collections.abc import Iterator

from torchwsd.corpus.markup import records
from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.corpus.treebank import plain_spelling

# The framework uses the older, twelve-tag universal set.
_TODAYS_POS = {".": "PUNCT", "CONJ": "CCONJ", "PRT": "PART"}


def read(source: Source) -> Iterator[Sentence]:
    for record in records(source, "sentence"):
        doc = record.inherited("text", "id") or source.name
        sentence = Sentence(id=record.attributes.get("id", ""), doc=doc, source=str(source.path))
        for word in record.find("wf", "instance"):
            written = " ".join(word.text().split())
            lemma, tag = word.attributes.get("lemma", "").strip(), word.attributes.get("pos", "").strip()
            instance_id = word.attributes.get("id", "").strip() if word.name == "instance" else ""
            if word.name == "instance" and not (instance_id and (written or lemma)):
                raise source.error(word.line, "an <instance> lacks its id or its word; add it")
            text = plain_spelling(written or lemma)
            if not text:
                source.unused["empty words"] += 1
                continue
            if tag == "." and text != written:
                lemma = text
            sentence.tokens.append(Token(text, lemma, _TODAYS_POS.get(tag, tag), tag, id=instance_id, line=word.line))
        if sentence.tokens:
            yield sentence
