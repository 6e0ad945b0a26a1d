"""The training and dev data of the English models."""

import json
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from capitals import WORD_BEFORE, capitalised, headings, lowered, signatures

from torchwsd.corpus import Sentence, Token, read_corpus
from torchwsd.inventory import Inventory, load_inventory
from torchwsd.text import example_sentences

EXAMPLES = Path(__file__).with_name("examples")
HELD_OUT_EVERY = 31  # of SemCor's 186 fully tagged documents
LOWERED_EVERY = 8  # of documents and of examples: people also type without capitals
CAPITALISED_EVERY = 6  # of examples
UNSEEN_EVERY = 25  # of the senses of the written examples
DOCUMENT_SIZE = 200


class Split(NamedTuple):
    train: list[Sentence]
    dev: list[Sentence]


def one_in(every: int, name: str) -> bool:
    return zlib.crc32(name.encode()) % every == 0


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


def _sense_examples(name: str, join_compounds: bool = True) -> Iterator[Sentence]:
    """They label one word even inside a compound, from which a model would conclude that today's text has none."""
    wordnet = load_inventory("wordnet")
    examples = (as_compound(wordnet, s) or s if join_compounds else s for s in read_examples(name))
    return (lowered(s) if one_in(LOWERED_EVERY, s.text) else s for s in examples)


def things() -> list[Sentence]:
    """The model-labelled sentences for nouns whose senses are far apart."""
    return [s if s.source == "compounds" else replace(s, source="things") for s in _sense_examples("things")]


def written_examples() -> Iterator[Sentence]:
    """The other model-labelled sentences. Without capitals a name is hardest to tell, so those come twice."""
    yield from _sense_examples("words")
    yield from _sense_examples("multiwords", join_compounds=False)
    for name in ("names", "no-sense"):
        yield from (sentences := list(read_examples(name)))
        copies = [s for s in sentences if s.tokens[0].senses != ("+",) and not s.tokens[0].text.islower()]
        yield from (replace(lowered(s), doc=f"lower-{s.doc}") for s in copies if one_in(2, s.text[2:]))


def with_stray_capitals(examples: list[Sentence]) -> list[Sentence]:
    """The written examples, of which some get capitals that make no name; and headings, and names that look alike."""
    varied = (
        capitalised(s) if s.doc.startswith("words") and one_in(CAPITALISED_EVERY, s.text[::-1]) else s for s in examples
    )
    return [*varied, *headings(example_sentences(load_inventory("wordnet"))), *signatures(examples)]


def as_compound(wordnet: Inventory, sentence: Sentence) -> Sentence | None:
    """The example labelled as SemCor would, if its noun is half of a compound that has one sense: "credit card"."""
    (target,), text = sentence.tokens, sentence.text
    before = WORD_BEFORE.search(text, 0, target.start)
    after = re.match(r" [a-z]+(?![\w-])", text[target.end :])
    spans = [(before.start(), target.end)] if before else []
    for start, end in [*spans, *([(target.start, target.end + after.end())] if after else [])]:
        lemmas = wordnet.base_forms(text[start:end], "NOUN") if target.pos in ("NOUN", "ADJ") else ()
        senses = wordnet.candidates(lemmas[0], "NOUN") if lemmas else ()
        if len(senses) == 1 and not wordnet.is_named(senses[0]):
            label = (wordnet.sense_id(senses[0]),)
            token = Token(text[start:end], lemmas[0], "NOUN", id=target.id, senses=label, start=start, end=end)
            return replace(sentence, tokens=[token], source="compounds")
    return None


def other_corpora(data: Path) -> list[Sentence]:
    """WordNet's examples and gloss corpus, and MASC."""
    return [
        *example_sentences(load_inventory("wordnet")),
        *named("glosses", read_corpus(data / "en/glosses")),
        *named("masc", read_corpus(data / "en/masc/masc-train.data.xml")),
    ]
