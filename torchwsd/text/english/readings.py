"""The ways to read one English word as a WordNet lemma, and what in its context tells them apart."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.english.counts import NEITHER, Question
from torchwsd.text.lexicon import Entry
from torchwsd.text.parsing.parse import Parse

CLASSES = ("NOUN", "VERB", "ADJ", "ADV")
CLASS_OF_TAG = {"NN": "NOUN", "VB": "VERB", "JJ": "ADJ", "RB": "ADV"}
INFLECTED = frozenset(["NNS", "NNPS", "VBD", "VBG", "VBN", "VBZ", "JJR", "JJS", "RBR", "RBS"])
NAME_TAGS = ("NNP", "NNPS")
NEXT_BEST = {
    "NOUN": ("NOUN", "ADJ", "VERB", "ADV"),
    "VERB": ("VERB", "ADJ", "NOUN", "ADV"),
    "ADJ": ("ADJ", "NOUN", "VERB", "ADV"),
    "ADV": ("ADV", "ADJ", "NOUN", "VERB"),
}
FULL_FORMS = {"'s": "is", "'re": "are", "'m": "am", "ai": "is", "'ve": "have", "'d": "had", "n't": "not"}

UNTAGGED = ""

_TAG_OF_POS = {"NOUN": "NN", "PROPN": "NNP", "VERB": "VB", "AUX": "VB", "ADJ": "JJ", "ADV": "RB", "NUM": "CD"}
_SYMBOLS = {"%": "percent"}
_FUNCTION_TAGS = frozenset(["PRP", "PRP$", "WP", "WP$", "WDT", "EX", "MD", "TO", "POS", "CC", "LS"])
_PENN_TAGS = {*_FUNCTION_TAGS, *INFLECTED, *_TAG_OF_POS.values(), "VBP", "IN", "RP", "DT", "PDT", "WRB", "UH", "FW"}
_FUNCTION_WORDS = frozenset("an the he she it me him her we us they them who his its".split())  # noqa: SIM905
_AUXILIARIES = frozenset(["be", "have", "do", "get"])
_PREFIXES = frozenset("anti bi co de ex inter mid multi neo non post pre pro re semi sub un".split())  # noqa: SIM905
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


def describe(parse: Parse, first: int, last: int, head: int) -> Word:
    text, tags, end = parse.text, parse.tags, parse.ends[last - 1]
    form, tag = text[parse.starts[first] : end], tags[head]
    if tag not in _PENN_TAGS:
        tag = _TAG_OF_POS.get(parse.pos[head], "XX" if parse.pos[head] else UNTAGGED)
    role = _ROLES.get(parse.relations[head], "other")
    if parse.pos[head] == "PRON" or (text.startswith("-", end) and form.lower() in _PREFIXES):
        role = "function"
    elif tag == "NNS":
        if (first and tags[first - 1] == "CD") or text.startswith(" of ", end):
            role = "counted"
    elif tag in NAME_TAGS:
        if in_longer_name(parse, first, last):
            role = "part"
        elif first == 0 or parse.pos[first - 1] == "PUNCT":
            role = "opening"
        else:
            role = "determined" if tags[first - 1] in ("DT", "PRP$", "POS", "JJ") else "bare"
    return Word(form, tag, role)


def in_longer_name(parse: Parse, first: int, last: int) -> bool:
    """Whether a name next to these words belongs with them. In "told Smith Friday" none does."""
    heads = parse.heads
    for inner, outer in ((first, first - 1), (last - 1, last)):
        if 0 <= outer < len(parse) and parse.tags[outer] in NAME_TAGS:
            left = min(inner, outer)
            if heads is None or (heads[left] > left and parse.relations[left] in ("compound", "nmod", "amod")):
                return True
    return False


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
    return Entry(wordnet.lemma(candidates[0]), wordnet.pos(candidates[0]), candidates) if candidates else None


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
                entries = [Entry(lemma, pos, wordnet.candidates(lemma, pos)) for lemma in lemmas]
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


def named_senses(wordnet: WordNet, entry: Entry, people: bool = True) -> Entry | None:
    """The entry cut down to the senses that WordNet writes with a capital."""
    senses = [sense for sense in entry.candidates if not wordnet.written_form(sense).islower()]
    if not people:
        senses = [sense for sense in senses if not _is_person(wordnet, sense)]
    return entry._replace(candidates=tuple(senses)) if senses else None


def _is_person(wordnet: WordNet, sense: int) -> bool:
    return wordnet.is_instance(sense) and wordnet.supersense(sense) == "noun.person"


def word_question(wordnet: WordNet, word: Word) -> Question:
    form, tag, role = word
    word_class = CLASS_OF_TAG.get(tag[:2], "")
    lower = _SYMBOLS.get(form, form.lower())
    if word_class in ("VERB", "ADV"):
        lower = FULL_FORMS.get(lower, lower)
    is_function_word = tag in _FUNCTION_TAGS or role == "function" or (lower in _FUNCTION_WORDS and not form.isupper())
    if is_function_word or len(lower) == 1 or not (any(map(str.isalpha, lower)) or "/" in lower):
        return Question({NEITHER: None})
    found = readings(wordnet, lower, word_class, tag in INFLECTED)
    verbs = {entry.lemma for entry in found.values() if entry.pos == "VERB"}
    if not found or (role == "auxiliary" and verbs & _AUXILIARIES):
        return Question({NEITHER: None})
    if tag == UNTAGGED:
        return Question({NEITHER: _without_a_tag(wordnet, lower, found)})
    options: dict[str, Entry | None] = dict(found)
    if tag in NAME_TAGS and not form.islower():
        options = {NEITHER: _name(wordnet, found, form, tag, role), **found}
        if role == "part":
            return Question({NEITHER: options[NEITHER]})
        tag += "+" if options[NEITHER] else ""
    elif not word_class:
        options = {NEITHER: None, **found}
    general = [f"{tag} {' '.join(options)}", f"{tag} {role} {' '.join(options)}"]
    lexical = [f"{lower}|{tag}", f"{lower}|{tag}|{role}"]
    is_plural = role == "opening" and next(iter(found)) == "NOUN1"
    if tag.startswith("NNP") and role in ("bare", "opening") and not (tag[3:4] == "S" or is_plural):
        general = []  # only what is known of this very word overrules a tagger that sees a name
    if not word_class:
        lexical.insert(0, f"{lower}|")
    # However often "glasses" are spectacles, "two glasses" are not.
    return Question(options, tuple(general), tuple(lexical[1:] if role == "counted" else lexical))


def _without_a_tag(wordnet: WordNet, form: str, found: dict[str, Entry]) -> Entry | None:
    from spacy.lang.en.stop_words import STOP_WORDS

    return None if form in STOP_WORDS else max(found.values(), key=lambda entry: _frequency(wordnet, entry))


def _frequency(wordnet: WordNet, entry: Entry) -> int:
    return sum(map(wordnet.count, entry.candidates))


def _name(wordnet: WordNet, found: dict[str, Entry], form: str, tag: str, role: str) -> Entry | None:
    # "Cook" in "Mary Cook" is not the explorer: had WordNet this person, it would have the whole name.
    for name, entry in found.items():
        is_plural = tag == "NNPS" or form[:-1].isupper() or role == "determined"
        if (name.endswith("0") or is_plural) and (named := named_senses(wordnet, entry, people=role != "part")):
            return named
    return None
