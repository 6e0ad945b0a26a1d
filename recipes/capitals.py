"""Labelled text as people also type it: without capitals, and with capitals that make no name."""

import random
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from torchwsd.corpus import Sentence, Token
from torchwsd.inventory import Inventory

_PHRASE = re.compile(r"(?:(?:an?|the|his|her|their) )?([a-z]+(?: [a-z]+){0,2})")
_NAME = re.compile(r"[A-Z][a-z]+(?: [A-Z][a-z]+)*")
WORD_BEFORE = re.compile(r"(?<![\w'-])([a-z]+) $")


def lowered(sentence: Sentence) -> Sentence:
    tokens = [replace(token, text=token.text.lower()) for token in sentence.tokens]
    return replace(sentence, tokens=tokens, text=sentence.text.lower())


def capitalised(example: Sentence) -> Sentence:
    """The example with capitals on its noun and the word that describes it: "we had the Green Curry"."""
    from spacy.lang.en.stop_words import STOP_WORDS

    (target,), text = example.tokens, example.text
    if target.pos != "NOUN" or not target.text.isascii() or not target.text.islower():
        return example
    before = WORD_BEFORE.search(text, 0, target.start)
    start = before.start() if before and before[1] not in STOP_WORDS else target.start
    text = text[:start] + text[start : target.end].title() + text[target.end :]
    target = replace(target, text=text[target.start : target.end])
    return replace(example, tokens=[target], text=text, doc=f"capital-{example.doc}")


def _alone(text: str, spans: Iterable[tuple[int, int]], label: str, doc: str, source: str = "headings") -> Sentence:
    tokens = [Token(text[start:end], id=f"t{start}", senses=(label,), start=start, end=end) for start, end in spans]
    return Sentence(tokens, doc=doc, source=source, text=text, tokenized=False)


def headings(examples: Iterable[Sentence]) -> Iterator[Sentence]:
    """Each short phrase of common words in Title Case, as a heading or a subject line has it; and its noun alone."""
    from spacy.lang.en.stop_words import STOP_WORDS

    for example in examples:
        if (phrase := _PHRASE.fullmatch(example.text)) and STOP_WORDS.isdisjoint(phrase[1].split()):
            for text in [phrase[1], *(target.text for target in example.tokens if target.pos == "NOUN")]:
                words = [word.span() for word in re.finditer(r"\w+", text)]
                yield _alone(text.title(), words, "+", f"heading-{example.doc}")


def signatures(examples: Iterable[Sentence]) -> Iterator[Sentence]:
    """Each name that has no sense, on a line of its own. It looks like a heading, and is none."""
    for example in examples:
        (target,) = example.tokens
        for name in _NAME.finditer(example.text) if target.senses == ("-",) else ():
            # A sentence's first word has its capital anyway.
            if name.start() <= target.start and target.end <= name.end() and (name.start() or not target.start):
                span = target.start - name.start(), target.end - name.start()
                yield _alone(name[0], [span], "-", f"signature-{example.doc}")


def invented_people(wordnet: Inventory, count: int) -> Iterator[Sentence]:
    """Signatures that join one person's first name to another's surname. One of the two is a common word too."""
    written = (
        wordnet.written_form(sense).replace(" ", "_").split("_")
        for sense in range(len(wordnet))
        if wordnet.is_instance(sense) and wordnet.supersense(sense) == "noun.person"
    )
    pairs = [words for words in written if len(words) == 2 and all(map(_NAME.fullmatch, words))]

    def is_common(word: str) -> bool:
        return not all(map(wordnet.is_named, wordnet.senses_of_form(word.lower())))

    names = [[pair[place] for pair in pairs] for place in (0, 1)]
    common = [sorted(set(filter(is_common, some))) for some in names]
    draw = random.Random(0)
    for number in range(count):
        first, last = (draw.choice(common[place] if number % 3 != place else names[place]) for place in (0, 1))
        if not wordnet.candidates(f"{first}_{last}"):
            spans = [(0, len(first)), (len(first) + 1, len(first) + 1 + len(last))]
            yield _alone(f"{first} {last}", spans, "-", f"people{number // 200}", "people")
