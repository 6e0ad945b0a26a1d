"""Training sentences analysed as raw text is, so that a model can learn to choose among readings."""

from collections import ChainMap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from torchwsd.corpus import NO_SENSE, ROOT, Sentence, Token
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.analyzer import Analyzer
from torchwsd.text.english.evidence import (
    COMMON_LABEL,
    NO_UNIT_LABEL,
    Mark,
    Marked,
    marked_sentences,
    may_be_meant,
    observations,
)
from torchwsd.text.english.lexicon import EnglishLexicon
from torchwsd.text.english.readings import NAME
from torchwsd.text.lexicon import Option, Unit
from torchwsd.text.nodes import build_tokens, read_given, units_around


def analyze_as_raw(analyzer: Analyzer, sentences: Iterable[Sentence], every_word: bool = False) -> list[Sentence]:
    """Analysed copies whose `gold` also says which reading is right. Offsets point into the cleaned text.

    That takes a fully labelled document, or spans marked in running text. A corpus that labels some of its tokens
    tells nothing about units and names, so its targets keep their own lemma and part of speech. Words that are
    far from any label lose their candidates, unless `every_word` is to be learned, as from a teacher.
    """
    lexicon = analyzer.lexicon
    if not isinstance(lexicon, EnglishLexicon) or analyzer.pipeline.is_blank:
        return analyzer.analyze(sentences)
    parsed = marked_sentences(lexicon.inventory, analyzer.pipeline, sentences)
    return [_analyze(lexicon, marked, every_word) for marked in parsed]


def _analyze(lexicon: EnglishLexicon, marked: Marked, every_word: bool) -> Sentence:
    item, parse, marks, complete = marked
    whole, sentence = (0, len(parse)), item.sentence
    if complete or not sentence.tokenized:
        lexicon = _without_own_counts(lexicon, marked)
        units = list(units_around(lexicon, parse, whole, [], choose=True))
        # A sense that analysis does not offer is still worth learning, among those of its lemma.
        offered = {(o.first, o.last, sense) for unit in units for o in _options(unit) for sense in _senses(o)}
        lost = [m for m in marks if m.senses and not any((m.first, m.last, sense) in offered for sense in m.senses)]
        if lost:
            fixed = [read_given(lexicon, parse, mark[:2], mark.token) for mark in lost]
            units = list(units_around(lexicon, parse, whole, fixed, choose=True))
    else:
        fixed = [read_given(lexicon, parse, mark[:2], mark.token) for mark in marks]
        units = list(units_around(lexicon, parse, whole, fixed, choose=every_word))
    tokens = build_tokens(parse, units)
    node_of = {word: node for node, unit in enumerate(units) for word in range(unit.first, unit.last)}
    for mark in marks:
        nodes = sorted({node_of[word] for word in range(mark.first, mark.last)})
        for node in nodes:
            tokens[node].gold = tuple(dict.fromkeys(_gold(lexicon.inventory, mark, units[node])))
        if mark.senses or not (mark.has_none or mark.token.senses in ((COMMON_LABEL,), (NO_UNIT_LABEL,))):
            _label(next((tokens[node] for node in nodes if tokens[node].gold), tokens[nodes[0]]), mark.token)
    if not (complete or every_word):
        _keep_neighbours_of_labels(tokens)
    return replace(sentence, tokens=tokens, text=parse.text, tokenized=True)


def _without_own_counts(lexicon: EnglishLexicon, marked: Marked) -> EnglishLexicon:
    """The shipped counts may include this sentence, and a prior that knows the answer teaches nothing."""
    own: dict[str, dict[str, float]] = {}
    for question, answer in observations(lexicon, marked):
        for context in question.counted(lexical=True):
            if answer in (seen := lexicon.counts.get(context, ())):
                rest = own.setdefault(context, dict(seen))
                rest[answer] = max(0, rest[answer] - 1)
    return lexicon.with_counts(ChainMap(own, lexicon.counts))  # type: ignore[arg-type]


def _options(unit: Unit) -> Sequence[Option]:
    return unit.options or [Option(unit.first, unit.last, unit.entry, 1.0, "")]


def _senses(option: Option) -> Sequence[int]:
    return option.entry.candidates if option.entry else ()


def _gold(wordnet: WordNet, mark: Mark, unit: Unit) -> Iterator[int]:
    """The candidates of a node inside the mark that agree with it."""
    if mark.has_none and not mark.senseless and mark.last - mark.first == 1:
        return
    for option in _options(unit):
        is_whole = (option.first, option.last) == mark[:2]
        senses = _senses(option) or (NO_SENSE,) * bool(unit.options)
        if mark.token.senses == (NO_UNIT_LABEL,) or (mark.has_none and unit.first not in mark.senseless):
            yield from () if is_whole else senses
        elif mark.token.senses == (COMMON_LABEL,):
            yield from _senses(option) if option.kind != NAME else ()
        elif not mark.has_none:
            yield from (sense for sense in senses if is_whole and sense in mark.senses)
        elif option.entry is None:
            yield from senses
        elif is_whole:
            yield from may_be_meant(wordnet, mark, senses)


def _label(token: Token, given: Token) -> None:
    token.id, token.senses, token.line = given.id, given.senses, given.line


def _keep_neighbours_of_labels(tokens: list[Token]) -> None:
    """Words that no edge joins to a labelled one have next to no gradient, and would cost as much as any."""
    heads = {token.head for token in tokens if token.gold}
    for node, token in enumerate(tokens):
        is_child = token.head not in (None, ROOT) and tokens[token.head].gold
        if not (token.gold or node in heads or is_child):
            token.candidates, token.readings = (), ()
