"""Words that come with their own boundaries, and perhaps with their own lemmas and tags."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from torchwsd.corpus import Token
from torchwsd.errors import UsageError
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.cleaning import Span
from torchwsd.text.english.lexicon import EnglishLexicon
from torchwsd.text.english.names import CAPITALISED, LOWER, UNCASED, case_of, common_senses, named_senses, without_slurs
from torchwsd.text.english.readings import CLASSES, FULL_FORMS, INFLECTED, NAME, readings
from torchwsd.text.lexicon import Entry, Lexicon, Option, Unit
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


def read_tagged(lexicon: Lexicon, parse: Parse, words: Span, given: Token, multiwords: bool, choose: bool) -> Unit:
    """The unit for a word whose own lemma and tag, as far as it has them, restrict its candidates."""
    first, last = words
    untagged = partial(lexicon.unit, parse, first, last, multiwords=multiwords)
    if isinstance(lexicon, EnglishLexicon):
        pos = universal_tag(given.pos) or universal_tag(given.tag) or ""
        if pos and pos not in (*CLASSES, "PROPN"):
            return Unit(first, last, None)
        if pos or given.lemma:
            return _in_wordnet(lexicon.inventory, parse, replace(given, pos=pos), untagged, choose)
    elif given.pos or given.lemma:
        form, pos = parse.form(first, last), given.pos or parse.pos[parse.head_word(first, last)]
        entry = lexicon.target(given.lemma, pos) if given.lemma else None
        lemma = given.lemma or (parse.lemmas[first] if last - first == 1 else "")
        return Unit(first, last, entry or lexicon.word(form, lemma, pos))
    return untagged(choose)


def _in_wordnet(wordnet: WordNet, parse: Parse, given: Token, untagged: Callable[[bool], Unit], choose: bool) -> Unit:
    """The reading of raw text where that agrees with what is given, and else the likeliest entry that does."""
    first, last, likely, *_ = untagged(False)
    form, head, pos = parse.form(first, last), parse.head_word(first, last), given.pos
    # A lemma does not make "in" a content word, nor does a Penn tag say that "has" is more than an auxiliary.
    is_function_word = not pos and parse.pos[head] not in CLASSES
    is_auxiliary = pos == "VERB" and given.tag.upper() != pos and parse.relations[head].startswith("aux")
    if likely is None and (is_function_word or is_auxiliary):
        return Unit(first, last, None)
    entries = _entries(wordnet, given, form, likely.pos if likely else parse.pos[head], parse.tags[head])
    allowed = {entry[:2] for entry in entries}

    def agrees(entry: Entry | None) -> bool:
        """A phrasal verb agrees with its verb."""
        return entry is not None and (entry[:2] in allowed or (entry.lemma.partition("_")[0], entry.pos) in allowed)

    case, seems_name = case_of(parse, first, form), parse.pos[head] == "PROPN"
    if pos == "PROPN":
        # Whether the name is the one that WordNet has is as open as in raw text.
        if seems_name and (likely is None or agrees(likely)):
            return _restricted(untagged(choose), lambda option: not option.entry or agrees(option.entry), likely)
        harmless = filter(None, (without_slurs(wordnet, entry, is_name=True) for entry in entries))
        names = (named_senses(wordnet, entry, form if case in CAPITALISED else "") for entry in harmless)
        return Unit(first, last, next(filter(None, names), None))
    chosen = likely if agrees(likely) and not (pos and seems_name) else None
    if chosen is None and entries:
        # Called a common word, it is no person or place, whatever its capitals.
        chosen = common_senses(wordnet, entries[0], UNCASED if case == UNCASED else LOWER) or entries[0]
    if pos:
        return _restricted(untagged(choose), lambda option: agrees(option.entry) and option.kind != NAME, chosen)
    return _restricted(untagged(choose), lambda option: not option.entry or agrees(option.entry), chosen)


def _entries(wordnet: WordNet, given: Token, form: str, parsed_pos: str, parsed_tag: str) -> list[Entry]:
    """The entries that have the given lemma and part of speech, the likeliest first."""
    word_class, tag = "NOUN" if given.pos == "PROPN" else given.pos, given.tag.upper()
    inflected = not given.lemma and (parsed_tag if tag in ("", given.pos) else tag) in INFLECTED
    found = readings(wordnet, given.lemma or FULL_FORMS.get(form.lower(), form), word_class or parsed_pos, inflected)
    fitting = {name: entry for name, entry in found.items() if word_class in ("", entry.pos)}
    # The lemma "found" is not "find"; but a lemmatizer may have left "dogs" as it was.
    exact = [entry for name, entry in fitting.items() if given.lemma and name == f"{entry.pos}0"]
    return exact or list(fitting.values())


def _restricted(unit: Unit, keeps: Callable[[Option], bool], entry: Entry | None) -> Unit:
    """The unit with this entry, and with the options that are kept if they leave a choice."""
    options = list(filter(keeps, unit.options))
    total = sum(option.prior for option in options)
    shared = tuple(option._replace(prior=option.prior / total) for option in options)
    return unit._replace(entry=entry, options=shared if len(shared) > 1 else ())
