"""What a word's capitals and neighbours say about whether it is a name, and which senses it may then have."""

import re
from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache

from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.cleaning import without_shouting
from torchwsd.text.lexicon import Entry
from torchwsd.text.parsing.parse import Parse

NAME_TAGS = ("NNP", "NNPS")

# How a word is written. Capitals tell nothing in text that has none, nor in a headline or a run of capitals.
LOWER, UNCASED, LOUD, INITIAL, CAPITAL, UPPER = "lower", "uncased", "loud", "initial", "capital", "upper"
CAPITALISED = (INITIAL, CAPITAL, UPPER)

# People who type without capitals often still write "I".
_TELLING_CAPITAL = re.compile(r"^\W*I|[A-HJ-ZÀ-Þ]|I\w")
_OPENERS = frozenset('.?!:"(*-•[|>')


@lru_cache(maxsize=4)
def _as_tagged(text: str) -> str | None:
    """The text without the capitals of headlines and shouting, or None if it is typed without capitals."""
    return without_shouting(text) if _TELLING_CAPITAL.search(text) else None


def case_of(parse: Parse, first: int, form: str) -> str:
    """How the words `form`, which begin with word `first`, are written."""
    calm = _as_tagged(parse.text)
    if calm is None:
        return UNCASED
    if form == form.lower():
        return LOWER
    # A headline keeps its first capital, which says no more than the others.
    if not calm.startswith(form, parse.starts[first]) or (first == 0 and parse.text.istitle() and calm != parse.text):
        return LOUD
    if form.removesuffix("s").isupper() and len(form.removesuffix("s")) > 1:
        return UPPER
    opens = first == 0 or (parse.text[parse.ends[first - 1] - 1] in _OPENERS and parse.pos[first - 1] != "PROPN")
    starts = parse.sentence_starts
    return INITIAL if opens or starts[bisect_right(starts, first) - 1] == first else CAPITAL


def in_longer_name(parse: Parse, first: int, last: int) -> bool:
    """Whether a name next to these words belongs with them. In "told Smith Friday" none does."""
    heads = parse.heads
    for inner, outer in ((first, first - 1), (last - 1, last)):
        if 0 <= outer < len(parse) and parse.tags[outer] in NAME_TAGS:
            left = min(inner, outer)
            if heads is None or (heads[left] > left and parse.relations[left] in ("compound", "nmod", "amod")):
                return True
    return False


def is_counted(parse: Parse, first: int, head: int) -> bool:
    """Whether a noun is plural, or follows an article or "you", as a class does and a name does not."""
    if parse.tags[head] in ("NNS", "NNPS"):
        return True
    before = first - 1
    while before > 0 and parse.tags[before] in ("JJ", "VBG"):
        before -= 1
    if before < 0 or parse.tags[before] != "DT":
        return 0 <= before < first - 1 and parse.form(before, before + 1).lower() == "you"
    return True


def is_person(wordnet: WordNet, sense: int) -> bool:
    return wordnet.is_instance(sense) and wordnet.supersense(sense) == "noun.person"


def _cut(entry: Entry, senses: Sequence[int]) -> Entry | None:
    return entry._replace(candidates=tuple(senses)) if senses else None


def offensive_last(wordnet: WordNet, entry: Entry) -> Entry:
    """Every method leans on the rank, and a slur must not win by that."""
    return entry._replace(candidates=tuple(sorted(entry.candidates, key=wordnet.is_offensive)))


def without_slurs(wordnet: WordNet, entry: Entry, is_name: bool) -> Entry | None:
    """The entry for a word that stands as a name may. A slur that is itself a first name goes even if it seems none."""
    unfit = (s for s in entry.candidates if wordnet.is_offensive(s) and (is_name or wordnet.is_named(s)))
    return _cut(entry, sorted(set(entry.candidates).difference(unfit), key=entry.candidates.index))


def common_senses(wordnet: WordNet, entry: Entry, case: str) -> Entry | None:
    """The entry cut down to what a word so written can mean, but for the senses that `named_senses` gives."""
    senses = list(entry.candidates)
    if case == LOWER or (case in CAPITALISED and entry.pos == "NOUN"):
        common = [sense for sense in senses if not wordnet.is_named(sense)]
        # "tv" and "monday" are careless spellings, where "paris" and "fries" must not be the city and the painter.
        careless = case == LOWER and not common
        senses = [sense for sense in senses if not wordnet.is_instance(sense)] if careless else common
    return _cut(entry, senses)


def named_senses(wordnet: WordNet, entry: Entry, form: str, people: bool = True) -> Entry | None:
    """The senses that WordNet writes with the capitals of `form`: "Sam" is not the missile SAM."""

    def fits(sense: int) -> bool:
        written = wordnet.written_form(sense)
        if not wordnet.is_named(sense) or (written.isupper() and form[1:2].islower()):
            return False
        return people or not is_person(wordnet, sense)

    return _cut(entry, list(filter(fits, entry.candidates)))


def kind_of_name(wordnet: WordNet, entry: Entry) -> str:
    """The sorts of named senses, in a letter each: people, things, abbreviations, living kinds, classes."""

    def letter(sense: int) -> str:
        if wordnet.is_instance(sense):
            return "p" if is_person(wordnet, sense) else "t"
        if wordnet.written_form(sense).isupper():
            return "a"
        return "l" if wordnet.supersense(sense) in ("noun.animal", "noun.plant") else "c"

    return "".join(sorted(set(map(letter, entry.candidates))))
