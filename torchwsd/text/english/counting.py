"""Counting how a labelled corpus reads words and multiwords. The shipped counts come from SemCor."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from itertools import groupby

from torchwsd.corpus import Sentence, Token
from torchwsd.inventory.wordnet import WordNet
from torchwsd.text.cleaning import Span
from torchwsd.text.english.counts import NEITHER, Counts, Question, choose
from torchwsd.text.english.lexicon import EnglishLexicon
from torchwsd.text.english.multiwords import Match, match_question
from torchwsd.text.english.readings import CLASS_OF_TAG, NAME_TAGS, Word, describe, word_question
from torchwsd.text.nodes import word_ranges
from torchwsd.text.parsing.corpora import parse_corpus
from torchwsd.text.parsing.parse import Parse
from torchwsd.text.parsing.pipeline import ENGLISH_PIPELINE, Pipeline

# The counts of a word that is rarer than this are kept only if they change a decision.
_COMMON = 10
# What the corpus made of a word or a match: its (lemma, pos), or one of these.
_UNLABELLED, _NO_UNIT = ("", ""), ("", NEITHER)

_Event = tuple[Word | Match, tuple[str, str]]


def _label(token: Token) -> tuple[str, str]:
    return (token.lemma.lower().replace(" ", "_"), token.pos) if token.senses else _UNLABELLED


def _events(lexicon: EnglishLexicon, parse: Parse, tokens: list[Token], ranges: list[Span]) -> Iterator[_Event]:
    for token, (first, last) in zip(tokens, ranges, strict=True):
        label = _label(token)
        if last - first == 1:
            yield describe(parse, first, last, first), label
            if label[1] == "VERB" and (parted := lexicon.parted(parse, first, label[0].partition("_")[0])):
                yield parted, label if "_" in label[0] else _NO_UNIT
        for end, match in lexicon.matches(parse, first, len(parse)):
            if end >= last:
                yield match, label if end == last else _NO_UNIT


def _answer(subject: Word | Match, question: Question, label: tuple[str, str]) -> str | None:
    """The reading that the corpus chose, or None if it does not say."""
    # A label on a name that WordNet has fits NEITHER, which comes first.
    name = next((name for name, entry in question.readings.items() if entry and entry[:2] == label), None)
    if isinstance(subject, Match):
        name = NEITHER if label == _NO_UNIT else name or next(iter(question.readings))
    elif label == _UNLABELLED and (subject.tag in NAME_TAGS or subject.tag[:2] not in CLASS_OF_TAG):
        name = NEITHER
    return name if name in question.readings else None


def _is_fully_labelled(document: list[Sentence]) -> bool:
    return any(token.senses and token.pos == "NOUN" for sentence in document for token in sentence.tokens)


def _count_events(wordnet: WordNet, sentences: Iterable[Sentence]) -> Counter[_Event]:
    lexicon, pipeline = EnglishLexicon(wordnet, {}), Pipeline(ENGLISH_PIPELINE)
    events: Counter[_Event] = Counter()
    for _, group in groupby(sentences, key=lambda sentence: (sentence.source, sentence.doc)):
        document = list(group)
        complete = _is_fully_labelled(document)
        for item, parse in parse_corpus(pipeline, document, cache=True):
            assert parse is not None
            for subject, label in _events(lexicon, parse, item.given, word_ranges(parse, item.spans)):
                # Where only verbs are labelled, silence about other words says nothing.
                if complete or (isinstance(subject, Match) and subject.head_tag == subject.tags[:2] == "VB"):
                    events[subject, label] += 1
    return events


def count_readings(wordnet: WordNet, sentences: Iterable[Sentence]) -> Counts:
    """The counts that `EnglishLexicon` decides by, from tokenised sentences whose multiwords are single tokens."""
    by_word: dict[str, list[tuple[Question, str, int]]] = defaultdict(list)
    for (subject, label), times in _count_events(wordnet, sentences).items():
        question = word_question(wordnet, subject) if isinstance(subject, Word) else match_question(wordnet, subject)
        if len(question.readings) > 1 and (answer := _answer(subject, question, label)):
            word = question.lexical[0].partition("|")[0] if question.lexical else ""
            by_word[word].append((question, answer, times))

    # In a general context each word has one vote, because such counts speak for the words never seen.
    general: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for cases in by_word.values():
        for context, answers in _tally(cases, lexical=False).items():
            for answer, times in answers.items():
                general[context][answer] += times / answers.total()
    counts: dict[str, dict[str, float]] = {
        context: {answer: round(votes, 1) for answer, votes in answers.items()} for context, answers in general.items()
    }
    for cases in by_word.values():
        lexical = _tally(cases, lexical=True)
        unaided = [choose(question, counts) for question, _, _ in cases]
        counts.update({context: dict(answers) for context, answers in lexical.items()})
        aided = [choose(question, counts) for question, _, _ in cases]
        if aided == unaided and sum(times for _, _, times in cases) < _COMMON:
            for context in lexical:
                del counts[context]
    return counts


def _tally(cases: list[tuple[Question, str, int]], lexical: bool) -> dict[str, Counter[str]]:
    tally: dict[str, Counter[str]] = defaultdict(Counter)
    for question, answer, times in cases:
        for context in question.lexical if lexical else question.general:
            tally[context][answer] += times
    return tally
