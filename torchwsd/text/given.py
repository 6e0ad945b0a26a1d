"""Words that come with their own boundaries, and perhaps with their own lemmas and tags."""

from collections.abc import Sequence

from torchwsd.corpus import Token
from torchwsd.errors import UsageError
from torchwsd.text.cleaning import Span
from torchwsd.text.english.lexicon import EnglishLexicon
from torchwsd.text.english.names import CAPITALISED, LOWER, UNCASED, case_of, common_senses, named_senses
from torchwsd.text.english.readings import CLASSES, FULL_FORMS, INFLECTED, NAME, entry_of, readings
from torchwsd.text.lexicon import Entry, Lexicon, Unit
from torchwsd.text.parsing.parse import Parse
from torchwsd.text.tags import require_universal, universal_tag

Column = Sequence[str | None] | None


def given_tokens(words: Sequence[str], pos: Column, lemmas: Column, is_wordnet: bool) -> list[Token]:
    """Tokens from parallel lists. A dictionary other than WordNet may have a tag set of its own."""
    if isinstance(words, str):
        raise UsageError("words must be a list of strings; to have a text split into words, tag it as a text")
    texts = list(words)
    if odd := [word for word in texts if not isinstance(word, str)]:
        raise UsageError(f"each word must be a str, not {type(odd[0]).__name__}")
    tags, bases = _column("pos", pos, len(texts)), _column("lemmas", lemmas, len(texts))
    return [
        Token(text, "" if lemma == "_" else lemma, require_universal(tag) if is_wordnet else _any_tag(tag), tag)
        for text, lemma, tag in zip(texts, bases, tags, strict=True)
    ]


def _any_tag(tag: str) -> str:
    # "n" and "v" are tags of the Chinese dictionaries as they stand.
    return universal_tag(tag) or tag if tag.isupper() else tag.strip("_")


def _column(name: str, values: Column, size: int) -> list[str]:
    listed = [None] * size if values is None else list(values)
    if isinstance(values, str) or not all(value is None or isinstance(value, str) for value in listed):
        raise UsageError(f"{name} must be a list with a str or None for each word")
    if len(listed) != size:
        raise UsageError(f"there are {size} words and {len(listed)} {name}; give one for each word, or None")
    return [(value or "").strip() for value in listed]


def read_alone(lexicon: Lexicon, parse: Parse, words: Span, choose: bool) -> Unit:
    """The unit for exactly these words, which take no meaning from a particle further on."""
    first, last = words
    if last - first > 1:
        return lexicon.unit(parse, first, last, choose)
    return next(lexicon.units(parse, first, last, multiwords=False, choose=choose))


def read_tagged(lexicon: Lexicon, parse: Parse, words: Span, given: Token, choose: bool) -> Unit:
    """The unit for a word whose own lemma and tag, as far as it has them, restrict its candidates."""
    first, last = words
    pos = given.pos
    if isinstance(lexicon, EnglishLexicon):
        pos = universal_tag(pos) or universal_tag(given.tag) or ""
    if not (pos or given.lemma):
        return read_alone(lexicon, parse, words, choose)
    if isinstance(lexicon, EnglishLexicon):
        return _english(lexicon, parse, words, given, pos, choose)
    form, pos = parse.form(first, last), pos or parse.pos[parse.head_word(first, last)]
    if given.lemma:
        return Unit(first, last, lexicon.target(given.lemma, pos) or lexicon.word(form, given.lemma, pos))
    return Unit(first, last, lexicon.word(form, parse.lemmas[first] if last - first == 1 else "", pos))


def _english(lexicon: EnglishLexicon, parse: Parse, words: Span, given: Token, pos: str, choose: bool) -> Unit:
    first, last = words
    word_class = "NOUN" if pos == "PROPN" else pos
    if pos and word_class not in CLASSES:
        return Unit(first, last, None)
    wordnet, form, head = lexicon.inventory, parse.form(first, last), parse.head_word(first, last)
    likely = read_alone(lexicon, parse, words, False).entry
    # A lemma does not make "in" a content word, nor does a Penn tag say that "has" is more than an auxiliary.
    is_function_word = not pos and parse.pos[head] not in CLASSES
    is_auxiliary = given.tag.upper().startswith("VB") and parse.relations[head].startswith("aux")
    if likely is None and (is_function_word or is_auxiliary):
        return Unit(first, last, None)
    inflected = (given.tag.upper() if given.tag.upper() != pos else parse.tags[head]) in INFLECTED
    spelling = given.lemma or FULL_FORMS.get(form.lower(), form)
    preferred = word_class or (likely.pos if likely else parse.pos[head])
    found = readings(wordnet, spelling, preferred, inflected and not given.lemma).values()
    fitting = [entry for entry in found if word_class in ("", entry.pos)]
    if given.lemma and (exact := [e for e in fitting if e == entry_of(wordnet, given.lemma, e.pos)]):
        fitting = exact
    names = [entry[:2] for entry in fitting]
    case = case_of(parse, first, form)
    if pos == "PROPN":
        agrees = likely and likely[:2] in names and parse.pos[head] == "PROPN"
        if agrees or (likely is None and parse.pos[head] == "PROPN"):
            unit = read_alone(lexicon, parse, words, choose)  # whether WordNet has this name is a question for all text
            return _restricted(unit, names) or Unit(first, last, likely)
        written = form if case in CAPITALISED else ""
        return Unit(first, last, next(filter(None, (named_senses(wordnet, e, written) for e in fitting)), None))
    if choose and (open_unit := _restricted(read_alone(lexicon, parse, words, True), names, needs_sense=bool(pos))):
        return open_unit
    if likely and likely[:2] in names and not (pos and parse.pos[head] == "PROPN"):
        return Unit(first, last, likely)
    if not fitting:
        return Unit(first, last, None)
    # Called a common word, it is no person or place, whatever its capitals.
    return Unit(first, last, common_senses(wordnet, fitting[0], UNCASED if case == UNCASED else LOWER) or fitting[0])


def _restricted(unit: Unit, names: Sequence[tuple[str, str]], needs_sense: bool = False) -> Unit | None:
    """The unit with only the options of these lemmas and parts of speech, if that leaves a choice."""

    def fits(entry: Entry | None, kind: str) -> bool:
        if entry is None:
            return not needs_sense
        return entry[:2] in names and not (needs_sense and kind == NAME)

    options = [option for option in unit.options if fits(option.entry, option.kind)]
    if len(options) < 2:
        return None
    total = sum(option.prior for option in options)
    entry = max(options, key=lambda option: option.prior).entry
    return unit._replace(entry=entry, options=tuple(option._replace(prior=option.prior / total) for option in options))
