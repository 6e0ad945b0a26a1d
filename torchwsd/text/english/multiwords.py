"""What tells a unit ("took place") from words that only happen to spell one ("looking at")."""

from typing import NamedTuple

from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.english.counts import NEITHER, Question
from torchwsd.text.english.names import (
    CAPITALISED,
    LOWER,
    NAME_TAGS,
    UNCASED,
    case_of,
    common_senses,
    in_longer_name,
    without_slurs,
)
from torchwsd.text.english.readings import CLASS_OF_TAG, CLASSES, NEXT_BEST, entry_of
from torchwsd.text.lexicon import Entry
from torchwsd.text.parsing.parse import Parse
from torchwsd.text.phrases import phrase_key

# How far from a match its dependents, and from a verb its particle, are looked for.
REACH = 6


class Match(NamedTuple):
    """All that the reading of some words that spell a lemma depends on."""

    lemmas: tuple[str, ...]
    classes: tuple[str, ...]  # those that the words' inflections allow: "dog did" is not the noun "dog do"
    head_tag: str
    tags: str  # of the first and the last word
    tree: str  # "whole", "open" (words outside hang from more than its head), "broken" or "apart"
    writing: str  # "joined" without a space, "name", "part" of a longer name, or "plain"
    case: str = UNCASED


def describe_match(parse: Parse, first: int, last: int, lemmas: tuple[str, ...]) -> Match:
    head, heads, tags = parse.head_word(first, last), parse.heads, parse.tags
    tree = "whole"
    if heads is not None:
        around = [*heads[max(0, first - REACH) : first], *heads[last : last + REACH]]
        if sum(not first <= above < last for above in heads[first:last]) > 1:
            tree = "broken"
        elif any(first <= above < last and above != head for above in around):
            tree = "open"
    form = parse.form(first, last)
    if " " not in form:
        writing = "joined"
    elif tags[head] in NAME_TAGS and form[0].isupper():
        writing = "part" if in_longer_name(parse, first, last) else "name"
    else:
        writing = "plain"
    edges = f"{tags[first][:2]} {tags[last - 1][:2]}"
    return Match(
        lemmas, _classes(parse, first, last, lemmas), tags[head][:2], edges, tree, writing, case_of(parse, first, form)
    )


def _classes(parse: Parse, first: int, last: int, lemmas: tuple[str, ...]) -> tuple[str, ...]:
    form, keys = phrase_key(parse.form(first, last)), list(map(phrase_key, lemmas))
    if form in keys or " " not in parse.form(first, last):
        return CLASSES
    classes = set()
    for word in range(first, last):
        spelling = parse.form(word, word + 1).lower()
        if spelling != "-" and spelling not in keys[0].split():
            classes.add(CLASS_OF_TAG.get(parse.tags[word][:2], ""))
            classes.update(["NOUN", "VERB"] if spelling.endswith("s") else [])
    return CLASSES if "" in classes or not classes else tuple(sorted(classes))


def describe_parted(lemma: str) -> Match:
    """A verb whose particle follows its object, as in "gave it up"."""
    return Match((lemma,), ("VERB",), "VB", "VB RP", "apart", "plain")


def match_question(wordnet: WordNet, match: Match) -> Question:
    lemmas, classes, head_tag, tags, tree, writing, case = match
    found: dict[str, Entry | None] = {}
    for pos in filter(classes.__contains__, NEXT_BEST[CLASS_OF_TAG.get(head_tag, "ADV")]):
        entries = [entry for lemma in lemmas if (entry := entry_of(wordnet, lemma, pos))]
        if case == LOWER:  # "the hill" is not Capitol Hill
            entries = [cut for entry in entries if (cut := common_senses(wordnet, entry, case))]
        elif case in CAPITALISED and writing in ("name", "part"):
            entries = [cut for entry in entries if (cut := without_slurs(wordnet, entry, is_name=True))]
        found.update((f"{pos}{rank}", entry) for rank, entry in enumerate(entries))
    best = next(iter(found.values()), None)
    if best is None:
        return Question({NEITHER: None})
    is_named = any(map(wordnet.is_named, best.candidates))
    if writing == "name" and is_named:
        return Question(found)
    if writing == "joined":
        return Question(found, (f"joined {head_tag} {' '.join(found)}",), (f"{best.lemma}|joined|{head_tag}",))
    kind = f"{' '.join(found)} {tree} {writing}{'+' if is_named else ''}"
    general = (f"{best.pos} {tree}", f"{head_tag} {kind}", f"{head_tag} {tags} {kind}")
    lexical = (f"{best.lemma}|{tree}", f"{best.lemma}|{tree}|{tags}|{writing}")
    return Question({**found, NEITHER: None}, general, lexical)
