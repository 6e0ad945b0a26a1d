"""From parsed words to the tokens of a sentence, one for each word or multiword."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from torchwsd.corpus import NO_SENSE, ROOT, Reading, Token
from torchwsd.inventory import Inventory
from torchwsd.text.cleaning import Span
from torchwsd.text.lexicon import Lexicon, Unit
from torchwsd.text.parsing.parse import Parse


def word_ranges(parse: Parse, spans: Sequence[Span]) -> list[Span]:
    """The words of each span of characters."""
    return [(bisect_left(parse.starts, start), bisect_left(parse.starts, end)) for start, end in spans]


def units_around(
    lexicon: Lexicon, parse: Parse, words: Span, fixed: Sequence[Unit], multiwords: bool = True, choose: bool = False
) -> Iterator[Unit]:
    """Cover a range of words with the `fixed` units, which are in order, and with what the lexicon finds between."""
    done, limit = words
    for unit in fixed:
        yield from lexicon.units(parse, done, unit.first, multiwords, choose)
        yield unit
        done = unit.last
    yield from lexicon.units(parse, done, limit, multiwords, choose)


def read_given(lexicon: Lexicon, parse: Parse, words: Span, given: Token, choose: bool = False) -> Unit:
    """The unit for a token of a corpus. Only a target's own lemma and part of speech count."""
    first, last = words
    if not (given.id or given.senses):
        return lexicon.unit(parse, first, last, choose)
    head = parse.head_word(first, last)
    entry = lexicon.target(given.lemma, given.pos or parse.pos[head]) if given.lemma else None
    return Unit(first, last, entry or lexicon.insist(parse, first, last, head, given.pos))


def build_tokens(parse: Parse, units: Sequence[Unit]) -> list[Token]:
    """A token for each of some consecutive units. Its text and offsets are those of `parse.text`."""
    text, starts, ends, heads = parse.text, parse.starts, parse.ends, parse.heads
    node_of = {word: node for node, unit in enumerate(units) for word in range(unit.first, unit.last)}
    tokens = []
    for node, (first, last, entry, options, shape) in enumerate(units):
        word = first if last - first == 1 else parse.head_word(first, last)
        start, end = starts[first], ends[last - 1]
        form = text[start:end]
        if entry:
            lemma, pos, candidates = entry
        else:
            lemma = (last - first == 1 and parse.lemmas[word]) or form.replace(" ", "_")
            lemma, pos, candidates = lemma.lower(), parse.pos[word], ()
        readings = []
        if options:
            candidates = ()
            for option in options:
                name, part, senses = option.entry or (lemma, parse.pos[word], (NO_SENSE,))
                reach = node - node_of[option.first], node_of[option.last - 1] - node
                readings.append(Reading(name, part, len(senses), option.prior, option.kind, *reach))
                candidates += senses
        head = None if heads is None else node_of.get(heads[word], ROOT)
        described = form, lemma, pos, parse.tags[word], head, parse.relations[word]
        tokens.append(Token(*described, "", (), start, end, 0, candidates, (), form, shape, tuple(readings)))
    return tokens


def copy_given(token: Token, given: Token, inventory: Inventory) -> None:
    """Put back what a corpus says about a token, and find its labels among the candidates."""
    token.text, token.start, token.end = given.text, given.start, given.end
    token.id, token.senses, token.line = given.id, given.senses, given.line
    if given.senses:
        named = [inventory.resolve(label, token.lemma, token.pos) for label in given.senses]
        token.gold = tuple(sense for sense in token.candidates if sense in named)
