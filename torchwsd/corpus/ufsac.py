"""The XML of Vial, Lecouteux and Schwab, "UFSAC: Unification of Sense Annotated Corpora and Tools"."""

import re
from collections.abc import Iterator

from torchwsd.corpus.markup import Element, records
from torchwsd.corpus.sentence import Sentence, Token
from torchwsd.corpus.source import Source
from torchwsd.corpus.treebank import plain_spelling, pos_of_sense_type, universal_tag

_NAME_CLASS = re.compile(r"(person|group|location)%1:03:00::")


def read(source: Source) -> Iterator[Sentence]:
    document: Element | None = None
    documents, doc = 0, source.name
    for count, record in enumerate(records(source, "sentence"), 1):
        if document is not (document := record.ancestor("document")) and document:
            documents += 1
            doc = "_".join(document.get("id").split()) or f"{source.name}.d{documents}"
        name = "_".join(record.get("id").split()) or f"s{count}"
        sentence = Sentence(id=name if name.startswith(doc) else f"{doc}.{name}", doc=doc, source=str(source.path))
        for word in record.find("word"):
            if token := _token(word, source):
                if token.senses and not token.id:
                    token.id = f"{sentence.id}.t{len(sentence.tokens)}"
                sentence.tokens.append(token)
        source.ignored("words outside a surface_form", record.text())
        if sentence.tokens:
            yield sentence


def _token(word: Element, source: Source) -> Token | None:
    text, lemma, tag = plain_spelling(word.get("surface_form")), word.get("lemma"), word.get("pos")
    if not text:
        source.unused["empty words"] += 1
        return None
    token = Token(text, lemma, universal_tag(tag) or tag, tag, id=word.get("id"), line=word.line)
    keys = tuple(dict.fromkeys(word.get("wn30_key").replace(";", " ").split()))
    if not keys:
        if any(name.endswith("_key") and value for name, value in word.attributes.items()):
            source.unused["labels without a wn30_key"] += 1
    elif (named := _NAME_CLASS.fullmatch(keys[0])) and text[0].isupper() and not text.lower().startswith(named[1]):
        # As in SemCor, whose names carry the sense of their class.
        token.lemma, token.pos = "", "PROPN"
        source.unused["names labelled only with their class"] += 1
    else:
        lemmas = [key.partition("%")[0] for key in keys if "%" in key]
        token.senses, token.lemma = keys, lemma if lemma in lemmas or not lemmas else lemmas[0]
        token.pos = pos_of_sense_type(keys[0].partition("%")[2]) or token.pos
    return token
