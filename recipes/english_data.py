"""The training and dev data of the English models."""

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from torchwsd.corpus import Sentence, Token, read_corpus
from torchwsd.inventory import load_inventory
from torchwsd.text import example_sentences

EXAMPLES = Path(__file__).with_name("examples")
HELD_OUT_EVERY = 31  # of SemCor's 186 fully tagged documents
LOWERED_EVERY = 8  # of documents and of examples: people also type without capitals
UNSEEN_EVERY = 25  # of the senses of the written examples
DOCUMENT_SIZE = 200


class Split(NamedTuple):
    train: list[Sentence]
    dev: list[Sentence]


def one_in(every: int, name: str) -> bool:
    return zlib.crc32(name.encode()) % every == 0


def lowered(sentence: Sentence) -> Sentence:
    tokens = [replace(token, text=token.text.lower()) for token in sentence.tokens]
    return replace(sentence, tokens=tokens, text=sentence.text.lower())


def named(source: str, sentences: Iterable[Sentence]) -> list[Sentence]:
    """Settings refer to a corpus by its source."""
    return [replace(sentence, source=source) for sentence in sentences]


def semcor(data: Path, lower_some: bool = True) -> Split:
    """Brown1 and Brown2, with six documents held out."""
    tagged = named("semcor", read_corpus([data / "en/semcor3.0/brown1", data / "en/semcor3.0/brown2"]))
    held_out = set(sorted({sentence.doc for sentence in tagged})[HELD_OUT_EVERY // 2 :: HELD_OUT_EVERY])
    train = [s for s in tagged if s.doc not in held_out]
    return Split(
        [lowered(s) if lower_some and one_in(LOWERED_EVERY, s.doc) else s for s in train],
        [s for s in tagged if s.doc in held_out],
    )


def read_examples(name: str, held_out: bool = False) -> Iterator[Sentence]:
    """One file of the written examples. Half of the sentences of a few senses are held out as dev data."""
    wordnet, count = load_inventory("wordnet"), 0
    for line in (EXAMPLES / f"{name}.jsonl").read_text(encoding="utf-8").splitlines():
        row = json.loads(line)
        text, start, end, label = row["text"], row["start"], row["end"], row["sense"]
        sense = wordnet.resolve(label)
        if (one_in(UNSEEN_EVERY, text if sense is None else label) and one_in(2, text[1:])) != held_out:
            continue
        lemma, pos = ("", "") if sense is None else (wordnet.lemma(sense), wordnet.pos(sense))
        doc = f"{name}{count // DOCUMENT_SIZE:03}"
        token = Token(text[start:end], lemma, pos, id=f"{doc}.s{count}.t0", senses=(label,), start=start, end=end)
        yield Sentence([token], f"{doc}.s{count}", doc, "written", text, tokenized=False)
        count += 1


def written_examples(lower_some: bool = True) -> Iterator[Sentence]:
    """The model-labelled sentences for training. Without capitals a name is hardest to tell, so those come twice."""
    for name in ("words", "multiwords", "names", "no-sense"):
        sentences = list(read_examples(name))
        if name in ("names", "no-sense"):
            yield from sentences
            copies = [
                s for s in sentences if lower_some and s.tokens[0].senses != ("+",) and not s.tokens[0].text.islower()
            ]
            yield from (replace(lowered(s), doc=f"lower-{s.doc}") for s in copies if one_in(2, s.text[2:]))
        else:
            yield from (lowered(s) if lower_some and one_in(LOWERED_EVERY, s.text) else s for s in sentences)


def as_compound(sentence: Sentence) -> Sentence | None:
    """The example labelled as SemCor would, if its noun is half of a compound that has one sense: "credit card"."""
    wordnet, (target,), text = load_inventory("wordnet"), sentence.tokens, sentence.text
    before, after = (
        re.search(r"(?<![\w-])[a-z]+ $", text[: target.start]),
        re.match(r" [a-z]+(?![\w-])", text[target.end :]),
    )
    spans = [(before.start(), target.end)] if before else []
    for start, end in [*spans, *([(target.start, target.end + after.end())] if after else [])]:
        lemmas = wordnet.base_forms(text[start:end], "NOUN") if target.pos in ("NOUN", "ADJ") else ()
        senses = wordnet.candidates(lemmas[0], "NOUN") if lemmas else ()
        if len(senses) == 1 and not wordnet.is_named(senses[0]):
            label = (wordnet.sense_id(senses[0]),)
            token = Token(text[start:end], lemmas[0], "NOUN", id=target.id, senses=label, start=start, end=end)
            return replace(sentence, tokens=[token], doc="compounds", source="compounds")
    return None


def reading_examples() -> list[Sentence]:
    """The written examples that teach most about readings.

    Those of `words` label one word even inside a compound, from which a model concludes that today's text has none.
    """
    sentences = list(written_examples())
    words = [(s, as_compound(s)) for s in sentences if s.doc.startswith("words")]
    return [
        *(s for s in sentences if not s.doc.startswith("words")),
        *(s for s, compound in words if compound is None and one_in(10, s.doc)),
        *(compound for _, compound in words if compound),
    ]


def other_corpora(data: Path) -> list[Sentence]:
    """WordNet's examples and gloss corpus, and MASC."""
    return [
        *example_sentences(load_inventory("wordnet")),
        *named("glosses", read_corpus(data / "en/glosses")),
        *named("masc", read_corpus(data / "en/masc/masc-train.data.xml")),
    ]
