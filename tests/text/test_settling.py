"""From probabilities over readings to annotations that do not overlap."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from torchwsd.corpus import NO_SENSE, ROOT, Reading, Sentence, Token
from torchwsd.text.settling import Choice, Settler


def settled(wordnet, words):
    """`words` are (text, readings), and a reading is (sense key or None, probability, before, after)."""
    tokens, choices, start = [], [], 3
    for place, (text, readings) in enumerate(words):
        senses = tuple(wordnet.resolve(key) if key else NO_SENSE for key, *_ in readings)
        own = tuple(Reading(key and key.partition("%")[0], "X", 1, 0.5, "", *reach) for key, _, *reach in readings)
        head = place - 1 if place else ROOT
        tokens.append(Token(text, head=head, start=start, end=start + len(text), candidates=senses, readings=own))
        choices.append(Choice([reading[1] for reading in readings], 0) if readings else None)
        start += len(text) + 1
    sentence, choices = Settler(wordnet)(Sentence(tokens, text=" ".join(text for text, _ in words)), choices)
    return sentence, {t.text: (t.lemma, c.probability) for t, c in zip(sentence.tokens, choices, strict=True) if c}


TAKE, PLACE, TAKE_PLACE = "take%2:41:04::", "place%1:15:00::", "take_place%2:30:00::"


def took_place(unit):
    took = [(TAKE, 1 - unit, 0, 0), (TAKE_PLACE, unit, 0, 1)]
    return [("It", []), ("took", took), ("place", [(PLACE, 0.9, 0, 0), (None, 0.1, 0, 0)]), ("there", [])]


def test_a_likely_multiword_covers_its_words(wordnet):
    sentence, found = settled(wordnet, took_place(0.7))
    assert found == {"took place": ("take_place", pytest.approx(0.7))}
    assert [(t.text, t.start, t.end, t.head) for t in sentence.tokens[1:]] == [
        ("took place", 6, 16, 0),
        ("there", 17, 22, 1),
    ]


def test_an_unlikely_multiword_still_takes_its_share_from_each_word(wordnet):
    _, found = settled(wordnet, took_place(0.2))
    assert found == {"took": ("take", pytest.approx(0.8)), "place": ("place", pytest.approx(0.9 * 0.8))}


def test_the_answer_is_of_the_likeliest_reading(wordnet):
    senses = tuple(map(wordnet.resolve, ("bank%1:14:00::", "bank%1:17:01::", "bank%2:40:00::")))
    readings = Reading("bank", "NOUN", 2, 0.5, ""), Reading("bank", "VERB", 1, 0.5, "")
    token = Token("bank", candidates=senses, readings=readings)
    sentence, choices = Settler(wordnet)(Sentence([token]), [Choice([0.25, 0.35, 0.4], 2)])
    assert (sentence.tokens[0].pos, sentence.tokens[0].candidates) == ("NOUN", senses[:2])
    assert choices == [Choice([0.25, 0.35], 1)]


def test_no_sense_must_outweigh_all_senses_together(wordnet):
    assert settled(wordnet, [("x", [(TAKE, 0.25, 0, 0), (PLACE, 0.3, 0, 0), (None, 0.45, 0, 0)])])[1] == {
        "x": ("place", 0.3)
    }
    assert settled(wordnet, [("x", [(PLACE, 0.45, 0, 0), (None, 0.55, 0, 0)])])[1] == {}


@given(st.data())
def test_tokens_never_overlap_and_form_a_tree(wordnet, data):
    count, words = data.draw(st.integers(1, 6)), []
    for place in range(count):
        reach = st.tuples(st.integers(0, place), st.integers(0, count - 1 - place))
        reaches = [(0, 0), *data.draw(st.lists(reach, max_size=2))]
        weights = [data.draw(st.integers(1, 9)) for _ in reaches]
        words.append((f"w{place}", [(TAKE, w / sum(weights), *r) for w, r in zip(weights, reaches, strict=True)]))
    sentence, found = settled(wordnet, words)
    assert " ".join(token.text for token in sentence.tokens) == sentence.text
    assert all(left.end < right.start for left, right in pairwise(sentence.tokens))
    assert all(0 < probability <= 1 + 1e-9 for _, probability in found.values())
    assert all(ROOT <= token.head < place for place, token in enumerate(sentence.tokens))


@pytest.mark.parametrize(("slur", "synset"), [(0.7, "dam.n.01"), (0.95, "butch.n.01")])
def test_an_offensive_sense_needs_clear_evidence(wordnet, slur, synset):
    token = Token("dike", "dike", "NOUN", candidates=wordnet.candidates("dike", "NOUN"))
    _, (choice,) = Settler(wordnet)(Sentence([token]), [Choice([slur, 1 - slur], 0)])
    assert wordnet.synset(token.candidates[choice.best]) == synset
    assert sum(choice.probabilities) == pytest.approx(1)


def last_answer(english, texts, word):
    """With each word's first candidate as the model's answer."""
    settle, answers = Settler(english.inventory), []
    for sentence in english.split(enumerate(texts)):
        first = [Choice([1.0] + [0.0] * (len(t.candidates) - 1), 0) if t.candidates else None for t in sentence.tokens]
        sentence, choices = settle(sentence, first)
        answers += [c and t.candidates[c.best] for t, c in zip(sentence.tokens, choices, strict=True) if t.text == word]
    return answers[-1] and english.inventory.synset(answers[-1])


def test_a_surname_follows_the_full_name_in_its_own_document_only(english):
    first, later = "Jack London wrote novels.", "Readers admired London."
    assert last_answer(english, [f"{first} {later}"], "London") == "london.n.02"
    assert last_answer(english, [first, later], "London") == "london.n.01"
    assert last_answer(english, [f"{first} Then Mary London rang."], "London") is None
    assert last_answer(english, ["Mary Einstein rang. We thanked Einstein."], "Einstein") is None


@pytest.mark.parametrize(
    ("text", "word", "synset"),
    [
        ("Abraham Lincoln won. Mr Lincoln spoke. Then Lincoln left.", "Lincoln", "lincoln.n.01"),
        ("Elizabeth I ruled England. Yesterday I read about her.", "I", None),
        ("Jack London wrote novels. I flew to London.", "London", "london.n.01"),
    ],
)
def test_only_a_surname_that_acts_as_one_refers_back(english, text, word, synset):
    assert last_answer(english, [text], word) == synset
