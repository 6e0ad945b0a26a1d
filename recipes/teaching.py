"""A better model's answers as labels, for methods that cannot learn from its probabilities."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from torchwsd.corpus import Sentence
from torchwsd.tagger import Tagger
from torchwsd.text import Analyzer


def unlabelled(sentences: Iterable[Sentence]) -> list[Sentence]:
    """The same targets, with their lemmas and without their senses."""
    return [
        replace(sentence, tokens=[replace(token, senses=()) for token in sentence.tokens]) for sentence in sentences
    ]


def taught(teacher: Tagger, sentences: Iterable[Sentence]) -> Iterator[Sentence]:
    """Analysed copies, in which each ambiguous word that had no label has the teacher's.

    The teacher chooses among the senses of the likeliest reading, which is all that its student will see.
    """
    analysed = Analyzer(teacher.inventory, teacher.analyzer.pipeline.name).analyze(sentences)
    for sentence, answers in teacher.annotate(analysed, top_k=1):
        tokens = [
            replace(token, senses=(answer.sense,))
            if answer and len(token.candidates) > 1 and not token.senses
            else token
            for token, answer in zip(sentence.tokens, answers, strict=True)
        ]
        yield replace(sentence, tokens=tokens)
