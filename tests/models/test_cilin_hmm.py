"""Zhang's HMM and naive Bayes against values worked out from their formulas."""

import itertools
import math

import pytest

import torchwsd
from tests.inventory.miniature_wordnet import write_wordnet
from tests.models.layered_data import after, write_cilin, write_coded
from torchwsd.corpus import Sentence, Token, read_corpus
from torchwsd.errors import UsageError
from torchwsd.features.hashing import combine, hash_texts
from torchwsd.inventory import load_inventory
from torchwsd.models import make_settings, model_class

CLASSES = {"Ba01": "花 草", "Ca01": "先", "Ha01": "浇", "Ha02": "灌", "Hb01": "花 打", "Hb02": "打", "Ka01": "先 乱"}
LINES = ["浇 花/Ba01 ， 浇 花/Ba01", "灌 花/Ba01", "浇 花/Hb01", "乱 花/Hb01", "先 打/Hb02", "乱 草/Ba01"]
PRINTED = {"smoothing": 0, "divide_prior": False}


@pytest.fixture
def train(tmp_path):
    cilin = write_cilin(tmp_path / "cilin.txt", CLASSES)

    def train(method="cilin-hmm", lines=LINES, output=None, **settings):
        return torchwsd.train(method, write_coded(tmp_path / "train.txt", *lines), output, inventory=cilin, **settings)

    return train


def code(name):
    return hash_texts([name if name == "-1" else f"{name[0]}\t{name[:2]}"])


def count(model, *codes):
    """Num(s) or Num(s, s')."""
    table = model.codes if len(codes) == 1 else model.transitions
    return table[code(*codes) if len(codes) == 1 else combine("transition", *map(code, codes))].item()


def normalised(weights):
    return {name: weight / sum(weights.values()) for name, weight in weights.items()}


def test_counts_are_of_sentences_and_two_level_codes(train):
    model = train(**PRINTED).model
    assert [count(model, *codes) for codes in (["Ha"], ["Ha", "Ba"], ["Ha", "Hb"], ["Ba", "-1"])] == [3, 2, 1, 1]


def test_words_without_a_label_add_expected_counts(train):
    model = train(**PRINTED).model
    # 先 was never labelled, so its ranks share it out: two thirds Ca, one third Ka.
    assert [count(model, "Ka"), count(model, "Ka", "Hb")] == pytest.approx([2 + 1 / 3, 1 + 1 / 3])
    # 花 is Ba in half of its labelled sentences, so one of two is Ba with chance 3/4. Both senses of 打 are Hb.
    more = train(lines=[*LINES, "花 花 打"], **PRINTED).model
    assert count(more, "Ba") - count(model, "Ba") == pytest.approx(3 / 4)
    assert count(more, "Hb") - count(model, "Hb") == pytest.approx(1)


def test_equations_4_and_5_as_printed(train):
    tagger = train(**PRINTED)
    assert after(tagger, "浇花") == pytest.approx(normalised({"Ba01": 2 / 3 * 2 / 4, "Hb01": 1 / 3 * 2 / 4}))
    # Nothing but Ha ever followed a word without a code, yet there is an answer.
    assert after(tagger, "，花") == pytest.approx({"Ba01": 0.5, "Hb01": 0.5})


@pytest.mark.parametrize("context", [0, 1, 2, None])
@pytest.mark.parametrize(("decoder", "total"), [("viterbi", max), ("marginal", sum)])
def test_decoding_equals_enumeration_of_the_left_context(train, context, decoder, total):
    tagger = train(context=context, decoder=decoder, smoothing=2)
    model, text = tagger.model, "浇先花打先花"
    codes = ["Ba", "Ca", "Ha", "Hb", "Ka", "-1"]
    prior = normalised({name: count(model, name) + 1 for name in codes} | {"any unseen code": 1})
    # Labelled sentences plus two sentences' worth of the shares by rank.
    emission = {"浇": {"Ha01": 1}, "先": {"Ca01": 2, "Ka01": 1}, "打": {"Hb01": 4 / 3, "Hb02": 1 + 2 / 3}}
    emission["花"] = {"Ba01": 2 + 4 / 3, "Hb01": 2 + 2 / 3}

    def score(words, path):
        steps = [(left[:2], right[:2]) for left, right in itertools.pairwise(path)]
        moves = ((count(model, left, right) + 2 * prior[right]) / (count(model, left) + 2) for left, right in steps)
        emitted = (emission[word][sense] / prior[sense[:2]] for word, sense in zip(words, path, strict=True))
        return prior[path[0][:2]] * math.prod(moves) * math.prod(emitted)

    ((_, annotations),) = tagger.annotate(tagger.analyzer.analyze([Sentence([Token(word) for word in text])]))
    for end, answer in enumerate(annotations, 1):
        words = text[0 if context is None else max(0, end - 1 - context) : end]
        paths = list(itertools.product(*map(emission.get, words)))
        expected = {sense: total(score(words, p) for p in paths if p[-1] == sense) for sense in emission[words[-1]]}
        found = {option.sense: option.probability for option in (answer, *answer.alternatives)}
        assert found == pytest.approx(normalised(expected), rel=1e-5)


def test_naive_bayes_by_hand(train):
    tagger = train("naive-bayes", ["浇 花/Ba01", "浇 草 花/Ba01", "乱 花/Hb01"], smoothing=3)
    # 浇 stood in two of the word's three examples, both Ba01. 灌 was never seen, and counts for nothing.
    expected = {"Ba01": (2 + 2 / 3) * (2 + 2) / (2 + 3), "Hb01": (1 + 1 / 3) * (0 + 2) / (1 + 3)}
    assert after(tagger, "浇灌花") == pytest.approx(normalised(expected))
    assert after(tagger, "浇打") == pytest.approx({"Hb01": 2 / 3, "Hb02": 1 / 3})


@pytest.mark.parametrize("method", ["cilin-hmm", "naive-bayes"])
def test_saving_empty_input_and_bad_settings(train, tmp_path, method):
    tagger = train(method, output=tmp_path / "model")
    assert after(torchwsd.load(tmp_path / "model"), "先浇花") == after(tagger, "先浇花")
    assert not len(tagger.model.predict(tagger.model.prepare([])).best)
    with pytest.raises(UsageError, match="smoothing"):
        train(method, smoothing=-1)


@pytest.mark.parametrize("method", ["cilin-hmm", "naive-bayes"])
def test_shares_of_the_data_add_up_to_the_whole(train, tmp_path, method):
    """A process without sentences is handed what one with all of them would send."""
    tagger = train(method)
    sent = []
    whole, idle = (model_class(method)(tagger.inventory) for _ in range(2))
    whole.build(tagger.analyzer.analyze(read_corpus(tmp_path / "train.txt")), lambda part: sent.append(part) or part)

    def gather(part):
        assert (part.dtype, len(part)) == (sent[0].dtype, 0)
        return sent.pop(0)

    idle.build([], gather)
    assert not sent
    assert all(tensor.equal(idle.export()[name]) for name, tensor in tagger.model.export().items())


def test_through_wordnets_layers_the_codes_are_supersenses(tmp_path):
    write_wordnet(tmp_path / "wordnet")
    wordnet = load_inventory(f"wordnet:{tmp_path / 'wordnet'}")
    verb, noun = wordnet.candidates("bar", "VERB"), wordnet.candidates("bar", "NOUN")[:1]

    def pair(before, word):
        return Sentence([Token(text, text, candidates=wordnet.candidates(text)) for text in (before, word)])

    model = model_class("cilin-hmm")(wordnet, make_settings("cilin-hmm", {"smoothing": 0.1}))
    model.build([pair("well", "shut_out"), pair("mouse", "pub")] * 5, lambda part: part)
    best = model.predict(model.prepare([pair("well", "bar"), pair("mouse", "bar")])).best[1::2]
    assert [wordnet.candidates("bar")[place] for place in best] == [*verb, *noun]
