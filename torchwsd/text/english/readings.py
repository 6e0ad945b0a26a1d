"""The ways to read one English word as a WordNet lemma, and what in its context tells them apart."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.english.counts import NEITHER, Question
from torchwsd.text.english.names import (
    CAPITAL,
    CAPITALISED,
    INITIAL,
    LOUD,
    LOWER,
    NAME_TAGS,
    UNCASED,
    case_of,
    common_senses,
    in_longer_name,
    is_counted,
    kind_of_name,
    named_senses,
    offensive_last,
    without_slurs,
)
from torchwsd.text.lexicon import Entry
from torchwsd.text.parsing.parse import Parse

CLASSES = ("NOUN", "VERB", "ADJ", "ADV")
CLASS_OF_TAG = {"NN": "NOUN", "VB": "VERB", "JJ": "ADJ", "RB": "ADV"}
INFLECTED = frozenset(["NNS", "NNPS", "VBD", "VBG", "VBN", "VBZ", "JJR", "JJS", "RBR", "RBS"])
NEXT_BEST = {
    "NOUN": ("NOUN", "ADJ", "VERB", "ADV"),
    "VERB": ("VERB", "ADJ", "NOUN", "ADV"),
    "ADJ": ("ADJ", "NOUN", "VERB", "ADV"),
    "ADV": ("ADV", "ADJ", "NOUN", "VERB"),
}
FULL_FORMS = {"'s": "is", "'re": "are", "'m": "am", "ai": "is", "'ve": "have", "'d": "had", "n't": "not"}

UNTAGGED = ""
NAME = "NAME"  # the reading that has a word's named senses

_TAG_OF_POS = {"NOUN": "NN", "PROPN": "NNP", "VERB": "VB", "AUX": "VB", "ADJ": "JJ", "ADV": "RB", "NUM": "CD"}
_SYMBOLS = {"%": "percent"}
_FUNCTION_TAGS = frozenset(["PRP", "PRP$", "WP", "WP$", "WDT", "EX", "MD", "TO", "POS", "CC", "LS"])
_PENN_TAGS = {*_FUNCTION_TAGS, *INFLECTED, *_TAG_OF_POS.values(), "VBP", "IN", "RP", "DT", "PDT", "WRB", "UH", "FW"}
_FUNCTION_WORDS = frozenset("an the he she it me him her we us they them who his its".split())  # noqa: SIM905
_AUXILIARIES = frozenset(["be", "have", "do", "get"])
_PREFIXES = frozenset("anti bi co de ex inter mid multi neo non post pre pro re semi sub un".split())  # noqa: SIM905
_NAME_PARTICLE = re.compile(r"[a-z]{2,3}-[A-Z][a-z]|[A-Z]\.(?![A-Za-z])")  # "al-Razi", and an initial
_HALF_OF_DAY = re.compile(r"(?i)[ap]\.?m\.?")
_LEGAL_FORM = re.compile(r"(?:Inc|INC|Corp|CORP|Co|Ltd|LTD|LLC|LLP|PLC|AG|SA)\.?")
_RESPELLINGS = {
    "VERB": re.compile(r"(?P<before_y>.{2,})ied|(?P<stem>.+[aeiou](?P<last>[b-z]))(?P=last)(?:ed|ing)"),
    "ADJ": re.compile(r"(?P<before_y>.{2,})ie(?:r|st)|(?P<stem>.+[aeiou](?P<last>[b-z]))(?P=last)e(?:r|st)"),
}
_ROLES = {
    **dict.fromkeys(["aux", "auxpass", "aux:pass"], "auxiliary"),
    **dict.fromkeys(["amod", "compound", "nmod", "nummod"], "modifier"),
    **dict.fromkeys(["acomp", "attr", "oprd"], "predicate"),
    **dict.fromkeys(["advmod", "npadvmod", "prt"], "adverbial"),
}


class Word(NamedTuple):
    """All that the reading of a word depends on, so that readings can be remembered."""

    form: str
    tag: str
    role: str
    case: str = UNCASED
    counted: bool = False  # as in "a Tom" and "Toms", which are no names


def describe(parse: Parse, first: int, last: int, head: int) -> Word:
    text, tags, end = parse.text, parse.tags, parse.ends[last - 1]
    form, tag = text[parse.starts[first] : end], tags[head]
    if tag not in _PENN_TAGS:
        tag = _TAG_OF_POS.get(parse.pos[head], "XX" if parse.pos[head] else UNTAGGED)
    relation, case = parse.relations[head], case_of(parse, first, form)
    role = _ROLES.get(relation, "other")
    if parse.pos[head] == "PRON" or (text.startswith("-", end) and form.lower() in _PREFIXES):
        role = "function"
    elif (
        first
        and _HALF_OF_DAY.fullmatch(form)
        and (tags[first - 1] == "CD" or text[parse.ends[first - 1] - 1].isdigit())
    ):
        role = "clock"
    elif _NAME_PARTICLE.match(text, parse.starts[first]) and (tag in NAME_TAGS or form[0].isupper()):
        role = "function"
    elif first and _LEGAL_FORM.fullmatch(form) and tags[first - 1] in (*NAME_TAGS, ",", "CC"):
        role = "suffix"
    elif tag == "NNS":
        if (first and tags[first - 1] == "CD") or text.startswith(" of ", end):
            role = "counted"
    elif tag in NAME_TAGS:
        if in_longer_name(parse, first, last):
            role = "part"
            # A list of names looks like a headline, but the tagger sees names in it even without their capitals.
            case = CAPITAL if case == LOUD and form.istitle() else case
        else:
            role = "determined" if first and tags[first - 1] in ("DT", "PRP$", "POS", "JJ") else "bare"
    elif tag.startswith("VB") and role == "other":
        if relation == "prep":
            role = "preposition"  # "according to", "including"
        elif tags[last : last + 1] == ["TO"]:
            role = "infinitive"  # "have to", "used to"
    return Word(form, tag, role, case, tag[:2] == "NN" and role != "part" and is_counted(parse, first, head))


def _spellings(form: str) -> Iterator[str]:
    form = form.lower().replace(" ", "_")
    yield form
    if not form.isascii():
        form = "".join(part for part in unicodedata.normalize("NFD", form) if not unicodedata.combining(part))
        yield form
    if not form.isalpha():
        yield from (form.replace("-", "_"), form.replace("_", "-"), re.sub("[-_]", "", form), form.removesuffix("."))
    if "." in form:
        yield form + "."
    if form.endswith("in'"):
        yield form[:-1] + "g"


def entry_of(wordnet: WordNet, lemma: str, pos: str) -> Entry | None:
    candidates = wordnet.candidates(lemma, pos)
    if not candidates:
        return None
    return offensive_last(wordnet, Entry(wordnet.lemma(candidates[0]), wordnet.pos(candidates[0]), candidates))


def _respelled(wordnet: WordNet, form: str, pos: str) -> tuple[str, ...]:
    """Regular changes of spelling, which WordNet lists word by word and not for every word: "readied", "blogged"."""
    match = _RESPELLINGS[pos].fullmatch(form) if pos in _RESPELLINGS else None
    if match is None:
        return ()
    stem = match["stem"] or match["before_y"] + "y"
    return (stem,) if wordnet.candidates(stem, pos) else ()


@lru_cache(maxsize=1 << 15)
def _entries(wordnet: WordNet, form: str) -> dict[str, tuple[dict[str, Entry], dict[str, Entry]]]:
    """For each class of word, the form's own entry and those of the lemmas that it may be an inflection of."""
    found = {}
    for spelling in _spellings(form):
        for pos in CLASSES:
            if pos not in found and (lemmas := wordnet.base_forms(spelling, pos) or _respelled(wordnet, spelling, pos)):
                entries = [entry for lemma in lemmas if (entry := entry_of(wordnet, lemma, pos))]
                itself = {f"{pos}0": entries.pop(0)} if lemmas[0] == spelling else {}
                if len(entries) > 1:
                    entries.sort(key=lambda entry: -_frequency(wordnet, entry))
                bases = [] if spelling.endswith("ss") else entries  # "boss" is not the plural of "Bos"
                found[pos] = itself, {f"{pos}{rank}": entry for rank, entry in enumerate(bases, 1)}
    return found


def readings(wordnet: WordNet, form: str, likeliest: str, inflected: bool) -> dict[str, Entry]:
    """Every entry that a form may stand for, the likeliest first.

    "VERB0" names the form itself as a verb, and "VERB1" the commonest verb that it is an inflection of.
    """
    entries = _entries(wordnet, form.lower())
    found: dict[str, Entry] = {}
    for pos in NEXT_BEST.get(likeliest, CLASSES):
        if pos in entries:
            itself, bases = entries[pos]
            found |= bases | itself if inflected and pos == likeliest else itself | bases
    return found


def word_question(wordnet: WordNet, word: Word) -> Question:
    form, tag, role, case, _ = word
    word_class = CLASS_OF_TAG.get(tag[:2], "")
    lower = _SYMBOLS.get(form, form.lower())
    if word_class in ("VERB", "ADV"):
        lower = FULL_FORMS.get(lower, lower)
    is_function_word = (
        tag in _FUNCTION_TAGS
        or role in ("function", "clock", "suffix")
        or (lower in _FUNCTION_WORDS and not form.isupper())
    )
    if is_function_word or len(lower) == 1 or not (any(map(str.isalpha, lower)) or "/" in lower):
        return Question({NEITHER: None})
    found = readings(wordnet, lower, word_class, tag in INFLECTED)
    verbs = {entry.lemma for entry in found.values() if entry.pos == "VERB"}
    if not found or (role == "auxiliary" and verbs & _AUXILIARIES):
        return Question({NEITHER: None})
    options, kind = _as_written(wordnet, found, word)
    if tag == UNTAGGED or not options:
        return Question({NEITHER: _without_a_tag(wordnet, lower, options)})
    # Which reading comes first matters only where the counts are silent.
    in_name = role == "part" and case != UNCASED
    doubtful = not word_class or in_name or (tag in NAME_TAGS and case in CAPITALISED and NAME not in options)
    ordered: dict[str, Entry | None] = {NEITHER: None, **options} if doubtful else {**options, NEITHER: None}
    written = LOWER if case in (UNCASED, LOUD) and not kind else case
    wide, names = f"{written} {tag} {kind}", " ".join(options)
    general = (f"{wide} {role} {next(iter(options))}", f"{wide} {names}", f"{wide} {role} {names}")
    spelling = form if case in CAPITALISED and (kind or tag in NAME_TAGS or case != INITIAL) else lower
    lexical = [f"{spelling}|{tag}", f"{spelling}|{tag}|{role}"]
    if not word_class:
        lexical.insert(0, f"{spelling}|")
    # However often "glasses" are spectacles, "two glasses" are not; nor is "Jack London" the city.
    lexical = lexical[1:] if role in ("counted", "part") else lexical
    if case not in (UNCASED, LOUD):
        return Question(ordered, general, tuple(lexical))
    # Without capitals "valve" may be a firm, which tells nothing about a "valve" that is written small on purpose.
    borrowed = (*(() if kind else general), *lexical)
    return Question(ordered, general, (*lexical, f"{lower}|{tag}|{UNCASED}"), borrowed)


def inoffensive_if_name(wordnet: WordNet, entry: Entry, word: Word) -> Entry | None:
    if word.counted:
        return entry
    is_name = word.case == CAPITAL or (word.tag in NAME_TAGS and word.case == INITIAL)
    return without_slurs(wordnet, entry, is_name or (word.role == "part" and word.case in CAPITALISED))


def _as_written(wordnet: WordNet, found: dict[str, Entry], word: Word) -> tuple[dict[str, Entry], str]:
    """The readings that the word's capitals allow, and what sort of names are among them."""
    form, tag, role, case, _ = word
    found = {name: cut for name, entry in found.items() if (cut := inoffensive_if_name(wordnet, entry, word))}
    options = {name: cut for name, entry in found.items() if (cut := common_senses(wordnet, entry, case))}
    if case == LOWER:
        return options, ""
    may_be_plural = tag in ("NNS", "NNPS") or form[:-1].isupper() or role == "determined"
    nouns = [entry for name, entry in found.items() if name == "NOUN0" or (may_be_plural and entry.pos == "NOUN")]
    # "Cook" in "Mary Cook" is not the explorer: had WordNet this person, it would have the whole name.
    names = (named_senses(wordnet, noun, form if case in CAPITALISED else "", people=role != "part") for noun in nouns)
    named = next(filter(None, names), None)
    if named and case in CAPITALISED:
        comes_first = tag in NAME_TAGS or (case != INITIAL and tag.startswith("NN"))
        options = {NAME: named, **options} if comes_first else {**options, NAME: named}
    return options, kind_of_name(wordnet, named) if named else ""


def _without_a_tag(wordnet: WordNet, form: str, found: dict[str, Entry]) -> Entry | None:
    from spacy.lang.en.stop_words import STOP_WORDS

    if form in STOP_WORDS:
        return None
    return max(found.values(), key=lambda entry: _frequency(wordnet, entry), default=None)


def _frequency(wordnet: WordNet, entry: Entry) -> int:
    return sum(map(wordnet.count, entry.candidates))
