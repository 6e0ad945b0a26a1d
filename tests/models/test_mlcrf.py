import numpy as np
import pytest
import torch

import torchwsd
from tests.inventory.miniature_wordnet import write_wordnet
from tests.models.layered_data import (
    FLOWER,
    LEAF,
    PHRASES,
    SPEND,
    WHEEL,
    after,
    last_words,
    write_cilin,
    write_coded,
    write_hownet,
    write_phrases,
)
from tests.training.launching import torchrun
from tests.training.toy import assert_same_model, signal_at_check
from torchwsd.corpus import ROOT, Sentence, Token, read_corpus
from torchwsd.errors import DataError, UsageError
from torchwsd.features import Columns
from torchwsd.features.hashing import hash_texts
from torchwsd.features.layers import chain_context, extend, split_senses, tree_context
from torchwsd.inventory import load_inventory
from torchwsd.io import tensorfile


@pytest.fixture(scope="module")
def hownet(tmp_path_factory):
    return write_hownet(tmp_path_factory.mktemp("data") / "hownet")


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return write_phrases(tmp_path_factory.mktemp("data") / "train.conllu")


@pytest.fixture(scope="module")
def train(hownet, corpus):
    def train(output=None, data=corpus, **options):
        return torchwsd.train("mlcrf", data, output, **{"inventory": hownet, "max_iter": 8, **options})

    return train


@pytest.fixture(scope="module")
def tagger(train):
    return train()


def columns_of(inventory, word, gold=()):
    candidates = inventory.candidates(word)
    token = Token(word, word, candidates=candidates, gold=tuple(candidates[place] for place in gold))
    return Columns([Sentence([token])], inventory)


def names(*labels):
    return hash_texts(labels).tolist()


@pytest.mark.parametrize("structure", ["chain", "tree"])
@pytest.mark.parametrize(("space", "hypernyms", "decoder"), [("def", True, "viterbi"), ("exdef", False, "marginal")])
def test_both_layers_learn_and_survive_saving(train, corpus, tmp_path, structure, space, hypernyms, decoder):
    trained = train(tmp_path / "model", structure=structure, space=space, hypernyms=hypernyms, decoder=decoder)
    found = last_words(trained, corpus)
    assert [next(iter(senses)) for senses in found] == [sense for _, _, sense in PHRASES] * 4
    assert [sum(senses.values()) for senses in found] == pytest.approx([1] * len(found))
    assert last_words(torchwsd.load(tmp_path / "model"), corpus) == found


def test_sememe_transitions_carry_over_to_words_never_seen(train):
    # 灌 has the sememe of 浇, 淋 only its hypernym; 兰 lists its flower second.
    shared = train(window=0, edge_value=2)
    assert after(shared, "灌兰")[FLOWER] > after(shared, "淋兰")[FLOWER] > after(shared, "他兰")[FLOWER]
    assert after(shared, "乱兰")[SPEND] > 0.5 > after(shared, "灌兰")[SPEND]
    plain = train(window=0, edge_value=2, hypernyms=False)
    assert after(plain, "淋兰") == pytest.approx(after(plain, "他兰"))


def test_without_weights_probabilities_follow_the_ranks(train, tmp_path):
    untaught = train(data=write_coded(tmp_path / "one.txt", "浇/water|浇灌"), rank_prior=1)
    assert list(after(untaught, "车片").values()) == pytest.approx([6 / 11, 3 / 11, 2 / 11])


def test_answers_do_not_depend_on_the_batch(tagger, corpus):
    sentences = list(read_corpus(corpus))[:6]
    for sentence, together in zip(sentences, last_words(tagger, sentences), strict=True):
        assert last_words(tagger, [sentence])[0] == pytest.approx(together)
    for empty in ([], [Sentence()]):
        assert not len(tagger.model.predict(tagger.model.prepare(empty)).best)


def test_a_long_run_of_ambiguous_words(tagger):
    assert sum(after(tagger, "片" * 300).values()) == pytest.approx(1)


def test_the_layers_of_each_inventory(hownet, tmp_path):
    first, second = split_senses(columns_of(load_inventory(hownet), "片"), 0)
    assert first.name.tolist() == names("part|部件", "film|影片")
    assert (second.name.tolist(), second.rivalry.tolist()) == (names("vehicle|车", "plant|植物", ""), [0, 0, 1])

    # The first two layers do not tell the last two senses apart.
    cilin = load_inventory(write_cilin(tmp_path / "cilin.txt", {"Ha01": "打", "Hb01": "打", "Hb02": "打"}))
    first, second = split_senses(columns_of(cilin, "打"), 0)
    assert (first.name.tolist(), second.name.tolist()) == (names("H"), names("Ha", "Hb01", "Hb02"))
    assert second.hypernym.tolist() == names("H", "Hb", "Hb")

    write_wordnet(tmp_path / "wordnet")
    wordnet = load_inventory(f"wordnet:{tmp_path / 'wordnet'}")
    first, second = split_senses(columns_of(wordnet, "bar"), 0)
    assert first.name.tolist() == names("noun.artifact", "verb.contact")
    assert second.name.tolist() == names(*map(wordnet.synset, wordnet.candidates("bar")))


def test_exdefspace_adds_what_other_words_confuse_with_the_right_sememe(hownet):
    inventory = load_inventory(hownet)

    def extended(*gold):
        columns = columns_of(inventory, "花", gold)
        labels = extend(split_senses(columns, 0)[0], columns)
        return labels.name.tolist(), labels.allowed.tolist()

    assert extended(1) == (names(FLOWER, SPEND, "tree|树"), [False, True, False])
    assert extended(0) == (names(FLOWER, SPEND), [True, False])
    assert extended() == (names(FLOWER, SPEND), [True, True])


def test_what_the_features_read():
    heads = [1, 2, 3, ROOT, 0, 0, 5, 3]  # 0 has the parent 1, the grandparent 2 and the children 4 and 5

    def read(context, node):
        """The tokens whose word matters, and those whose tag does."""

        def features(changed=None, field="text"):
            tokens = [Token(f"w{place}", tag=f"t{place}", head=head) for place, head in enumerate(heads)]
            if changed is not None:
                setattr(tokens[changed], field, "other")
            return context(Columns([Sentence(tokens)], None), np.array([node])).values.tolist()

        return [[place for place in range(8) if features(place, field) != features()] for field in ("text", "tag")]

    assert read(tree_context, 0) == [[0, 1, 2, 4, 5]] * 2
    assert read(lambda columns, nodes: chain_context(columns, nodes, 2), 4) == [[2, 3, 4, 5, 6]] * 2


def test_the_second_layer_trains_on_given_or_else_predicted_first_labels(tagger):
    def rivals(*tokens):
        analysed = tagger.analyzer.analyze([Sentence([*tokens, Token("花", tag="x", senses=(SPEND,))])])
        return tagger.model.second.prepare_training(analysed).lattice.widths.tolist()

    word = {text: Token(text, tag="x") for text in "，车看片"}
    assert rivals(word["，"], word["车"], word["片"]) == [1, 1, 2, 1]
    assert rivals(word["，"], word["看"], word["片"]) == [1, 1, 1, 1]
    assert rivals(word["，"], word["看"], Token("片", tag="x", senses=(LEAF,))) == [1, 1, 2, 1]


def test_trees_are_needed_only_when_asked_for(train, tmp_path):
    flat = write_coded(tmp_path / "flat.txt", *(f"{before} {word}/{sense}" for before, word, sense in PHRASES))
    assert [next(iter(senses)) for senses in last_words(train(data=flat), flat)][2:4] == [WHEEL, LEAF]
    with pytest.raises(DataError, match=r"needs dependency trees, and .*flat\.txt has none"):
        train(data=flat, structure="tree")


@pytest.mark.parametrize("setting", [{"structure": "ring"}, {"space": "all"}, {"window": -1}, {"features": "x"}])
def test_bad_settings_are_named(train, setting):
    with pytest.raises(UsageError, match=next(iter(setting)).removesuffix("s")):
        train(**setting)


def test_a_dev_set_stops_and_calibrates(train, corpus):
    trained = train(dev=corpus, features="bag:0.5")
    assert trained.metadata["scores"]["dev"] == 100
    assert trained.model.settings.temperature < 1


@pytest.mark.parametrize("stage", [0, 1])
def test_resuming_in_either_layer(train, corpus, tmp_path, stage):
    with pytest.raises(KeyboardInterrupt), signal_at_check(2 + 3 * stage):
        train(tmp_path / "model", max_iter=3)
    assert tensorfile.read(tmp_path / "model.state", "training state")[1]["progress"]["stage"] == stage
    assert_same_model(train(tmp_path / "model", max_iter=3, resume=True), train(max_iter=3), corpus)


@pytest.mark.slow
def test_two_processes_train_both_layers_as_one_does(train, hownet, corpus, tmp_path):
    arguments = "--method", "mlcrf", "--inventory", hownet, "--train", corpus, "--output", tmp_path / "model"
    done = torchrun(2, "-m", "torchwsd", "train", *arguments, "--max-iter", 3, "--set", "structure=tree")
    assert done.returncode == 0, done.stderr
    together = torchwsd.load(tmp_path / "model")
    assert torch.count_nonzero(together.model.second.weights.values)
    assert_same_model(together, train(max_iter=3, structure="tree"), corpus)
