"""From parsed words to the tokens of a sentence, one for each word or multiword."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from torchwsd.corpus import ROOT, Token
from torchwsd.inventory import Inventory
from torchwsd.text.cleaning import Span
from torchwsd.text.lexicon import Entry, Lexicon
from torchwsd.text.parsing.parse import Parse

# A range of words, and its entry in the dictionary if it has one.
Unit = tuple[int, int, Entry | None]


def word_ranges(parse: Parse, spans: Sequence[Span]) -> list[Span]:
    """The words of each span of characters."""
    return [(bisect_left(parse.starts, start), bisect_left(parse.starts, end)) for start, end in spans]


def units_around(lexicon: Lexicon, parse: Parse, words: Span, fixed: Sequence[Unit]) -> Iterator[Unit]:
    """Cover a range of words with the `fixed` units, which are in order, and with what the lexicon finds between."""
    done, limit = words
    for unit in fixed:
        yield from lexicon.units(parse, done, unit[0])
        yield unit
        done = unit[1]
    yield from lexicon.units(parse, done, limit)


def read_given(lexicon: Lexicon, parse: Parse, words: Span, given: Token) -> Unit:
    """The unit for a token of a corpus. Only a target's own lemma and part of speech count."""
    first, last = words
    head = first if last - first == 1 else parse.head_word(first, last)
    if not (given.id or given.senses):
        return first, last, lexicon.read(parse, first, last, head)
    entry = lexicon.target(given.lemma, given.pos or parse.pos[head]) if given.lemma else None
    return first, last, entry or lexicon.insist(parse, first, last, head, given.pos)


def build_tokens(parse: Parse, units: Sequence[Unit]) -> list[Token]:
    """A token for each of some consecutive units. Its text and offsets are those of `parse.text`."""
    text, starts, ends, heads = parse.text, parse.starts, parse.ends, parse.heads
    node_of = {word: node for node, (first, last, _) in enumerate(units) for word in range(first, last)}
    tokens = []
    for first, last, entry in units:
        word = first if last - first == 1 else parse.head_word(first, last)
        start, end = starts[first], ends[last - 1]
        form = text[start:end]
        if entry:
            lemma, pos, candidates = entry
        else:
            lemma = (last - first == 1 and parse.lemmas[word]) or form.replace(" ", "_")
            lemma, pos, candidates = lemma.lower(), parse.pos[word], ()
        head = None if heads is None else node_of.get(heads[word], ROOT)
        tag, relation = parse.tags[word], parse.relations[word]
        tokens.append(Token(form, lemma, pos, tag, head, relation, "", (), start, end, 0, candidates))
    return tokens


def copy_given(token: Token, given: Token, inventory: Inventory) -> None:
    """Put back what a corpus says about a token, and find its labels among the candidates."""
    token.text, token.start, token.end = given.text, given.start, given.end
    token.id, token.senses, token.line = given.id, given.senses, given.line
    if given.senses:
        named = [inventory.resolve(label, token.lemma, token.pos) for label in given.senses]
        token.gold = tuple(sense for sense in token.candidates if sense in named)
