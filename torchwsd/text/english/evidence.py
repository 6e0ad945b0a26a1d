"""What a labelled corpus says about how its words and multiwords are read."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from torchwsd.corpus import NO_SENSE_LABEL, Sentence, Token
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.english.counts import NEITHER, Question
from torchwsd.text.english.lexicon import EnglishLexicon
from torchwsd.text.english.multiwords import Match
from torchwsd.text.english.names import is_person
from torchwsd.text.english.readings import NAME, Word, describe
from torchwsd.text.nodes import word_ranges
from torchwsd.text.parsing.corpora import Prepared, parse_corpus
from torchwsd.text.parsing.parse import Parse
from torchwsd.text.parsing.pipeline import Pipeline

# Labels that say how a span is read, but not its sense: as a common word, and as words that are no multiword.
COMMON_LABEL, NO_UNIT_LABEL = "+", "="
# A document that labels this share of its nouns, verbs and adjectives leaves a word unlabelled on purpose.
_FULLY_LABELLED = 0.85


class Mark(NamedTuple):
    """A corpus's token: its words, the senses that its labels name, and whether it is known to have none."""

    first: int
    last: int
    token: Token
    senses: frozenset[int]
    has_none: bool
    senseless: tuple[int, ...]  # its words that have no sense on their own either


class Marked(NamedTuple):
    item: Prepared
    parse: Parse
    marks: list[Mark]
    complete: bool  # whether its document is fully labelled


def marked_sentences(wordnet: WordNet, pipeline: Pipeline, sentences: Iterable[Sentence]) -> Iterator[Marked]:
    """The sentences, parsed. Where only some words are labelled, silence about the others says nothing."""
    parsed = parse_corpus(pipeline, sentences, cache=True)
    for _, group in groupby(parsed, key=lambda pair: (pair[0].sentence.source, pair[0].sentence.doc)):
        document = [(item, parse, word_ranges(parse, item.spans)) for item, parse in group if parse is not None]
        content = [
            bool(token.senses)
            for item, parse, ranges in document
            for token, (first, _) in zip(item.given, ranges, strict=True)
            if item.sentence.tokenized and parse.pos[first] in ("NOUN", "VERB", "ADJ")
        ]
        complete = bool(content) and sum(content) >= _FULLY_LABELLED * len(content)
        for item, parse, ranges in document:
            marks = []
            for token, (first, last) in zip(item.given, ranges, strict=True):
                if token.senses or complete:
                    lemma = token.lemma or token.text
                    senses = {wordnet.resolve(label, lemma, token.pos) for label in token.senses}
                    known = frozenset(sense for sense in senses if sense is not None)
                    has_none = token.senses in ((), (NO_SENSE_LABEL,))
                    words = [w for w in range(first, last) if has_none and _is_senseless(parse, w, token, last - first)]
                    marks.append(Mark(first, last, token, known, has_none, tuple(words)))
            yield Marked(item, parse, marks, complete)


def _is_senseless(parse: Parse, word: int, token: Token, words: int) -> bool:
    """Whether a word of a token without a sense is a name or a function word.

    A content word may lack its label for other reasons. Most of those that SemCor marks as missing from WordNet
    ("man", "world", "great") only lost their sense on the way from an earlier version.
    """
    from spacy.lang.en.stop_words import STOP_WORDS

    if token.senses or token.pos == "PROPN":
        return True
    if words > 1 and describe(parse, word, word + 1, word).role in ("infinitive", "preposition"):
        return True
    if token.lemma and token.pos in ("NOUN", "VERB"):
        return parse.pos[word] not in ("NOUN", "VERB", "AUX", "ADJ", "ADV")
    content = ("NOUN", "VERB", "ADJ", "ADV") if token.lemma else ("NOUN", "VERB", "ADJ")
    return parse.pos[word] not in content or parse.form(word, word + 1).lower() in STOP_WORDS


def may_be_meant(wordnet: WordNet, mark: Mark, senses: Sequence[int]) -> list[int]:
    """SemCor labels a person, and most names of several words, only as a name, even if WordNet has them."""
    is_whole_name = mark.last - mark.first > 1
    return [sense for sense in senses if _is_name(mark) and (is_whole_name or is_person(wordnet, sense))]


def _is_name(mark: Mark) -> bool:
    return mark.token.pos == "PROPN" and not mark.token.senses


def observations(lexicon: EnglishLexicon, marked: Marked) -> Iterator[tuple[Question, str]]:
    """Each question about the sentence that its labels answer, with the answer."""
    parse = marked.parse
    for mark in marked.marks:
        first, last = mark.first, mark.last
        subjects: list[tuple[Word | Match, bool]] = []  # and whether it is the mark's very words
        words = mark.senseless if mark.has_none or last - first > 1 else (first,)
        subjects += [(describe(parse, word, word + 1, word), last - first == 1) for word in words]
        if last - first == 1 and mark.token.pos == "VERB":
            parted = lexicon.parted(parse, first, mark.token.lemma.partition("_")[0])
            subjects += [(parted, "_" in mark.token.lemma)] if parted else []
        subjects += [(match, end == last) for end, match in lexicon.matches(parse, first, len(parse)) if end >= last]
        for subject, is_whole in subjects:
            question = lexicon.question(subject)
            answer = _answer(lexicon.inventory, mark, question, is_whole, isinstance(subject, Match))
            if len(question.readings) > 1 and answer in question.readings:
                yield question, answer


def _answer(wordnet: WordNet, mark: Mark, question: Question, is_whole: bool, is_match: bool) -> str:
    """The reading that the corpus chose, or "" if it does not say."""
    entries = {name: entry for name, entry in question.readings.items() if entry}
    if not is_whole or (is_match and mark.token.senses == (NO_UNIT_LABEL,)):
        return NEITHER
    if name := next((name for name, entry in entries.items() if not mark.senses.isdisjoint(entry.candidates)), ""):
        return name
    if is_match:
        return NEITHER if mark.has_none and not _is_name(mark) else next(iter(entries), "")
    if mark.token.senses == (COMMON_LABEL,):
        return next((name for name in entries if name != NAME), "")
    if mark.has_none and not (NAME in entries and may_be_meant(wordnet, mark, entries[NAME].candidates)):
        return NEITHER
    return ""
