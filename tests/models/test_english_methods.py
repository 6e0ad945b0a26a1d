"""What all methods of Zhou et al. and Molina et al. owe a user, through the public interface."""

import math

import pytest
import torch

import torchwsd
from tests.models import tiny
from tests.models.english_runs import RUNS, train
from tests.training.launching import torchrun
from tests.training.toy import assert_same_model, probabilities, signal_at_check, write_corpus
from torchwsd.corpus import Sentence, Token

each_run = pytest.mark.parametrize("run", RUNS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    write_corpus(folder / "train.conllu", per_document=2)
    write_corpus(folder / "one.conllu", sentences=1)
    write_corpus(folder / "dev.conllu", sentences=15, seed=1)
    (folder / "senses.csv").write_text("lemma,sense\nbank,money\nbank,edge\n")
    (folder / "cilin.txt").write_text("Dm04A01= bank lender\nBe03B01= bank shore\n")
    (folder / "hownet").mkdir()
    (folder / "hownet" / "glossary.dat").write_text("bank N money|钱\nbank N land|陆地,#waters|水域\n", "utf-8")
    (folder / "hownet" / "WHOLE.DAT").write_text(
        "0 thing|万物 0\n1 money|钱 0\n2 land|陆地 0\n3 waters|水域 0\n", "utf-8"
    )
    return folder


@each_run
@pytest.mark.parametrize(
    "kind",
    [
        "corpus",
        *(
            pytest.param(kind, marks=pytest.mark.slow)
            for kind in ("wordnet", "table:senses.csv", "cilin:cilin.txt", "hownet:hownet")
        ),
    ],
)
def test_trains_saves_loads_and_tags_with_any_inventory(folder, tmp_path, run, kind):
    labels = {
        "wordnet": ["bank%1:14:00::", "bank%1:17:01::"],
        "cilin": ["Dm04", "Be03"],
        "hownet": ["money|钱", "land|陆地,#waters|水域"],
    }.get(kind.split(":")[0], ["money", "edge"])
    sentences = [
        Sentence([Token(word, word, "X"), Token("bank", "bank", "NOUN", senses=(label,))])
        for word, label in [("my", labels[0])] * 4 + [("that", labels[1])] * 3
    ]
    tagger = train(run, sentences, tmp_path / "model", inventory=kind.replace(":", f":{folder}/"))
    loaded = torchwsd.load(tmp_path / "model")
    assert loaded.model.settings == tagger.model.settings
    analysed = loaded.analyzer.analyze(sentences)
    assert list(loaded.annotate(analysed)) == list(tagger.annotate(analysed))
    bank = next(loaded.annotate(analysed))[1][1]
    assert bank.sense in labels or run == "first-sense"
    assert bank.probability + sum(other.probability for other in bank.alternatives) == pytest.approx(1)
    assert all(other.probability > 0 for other in bank.alternatives)


@each_run
def test_a_dev_set_scores_and_calibrates(folder, run):
    tagger = train(run, folder / "train.conllu", dev=folder / "dev.conllu")
    assert tagger.metadata["scores"]["dev"] == round(torchwsd.evaluate(folder / "dev.conllu", tagger).overall.f1, 2)
    assert tagger.model.settings.temperature != 1
    assert [annotation.text for annotation in tagger("the bank of old")] == ["bank"]


@each_run
def test_predictions_equal_enumeration_and_do_not_depend_on_the_batch(run):
    method, settings = RUNS[run]
    model = tiny.trained(method, tiny.MIXED, **settings)
    for text in tiny.UNLABELLED:
        chain = model(model.prepare(model.select_candidates(tiny.corpus(text))))
        lattice, nodes = chain.lattice, chain.node_scores.tolist()
        pairs = list(
            zip(lattice.pair_head.tolist(), lattice.pair_child.tolist(), chain.edge_scores.tolist(), strict=True)
        )

        def weight(path, lattice=lattice, nodes=nodes, pairs=pairs):
            chosen = set((lattice.offsets[:-1] + torch.tensor(path)).tolist())
            return math.exp(sum(nodes[c] for c in chosen) + sum(score for a, b, score in pairs if {a, b} <= chosen))

        tiny.assert_predicts(model, text, weight)
    together = model.predict(model.prepare(model.select_candidates([Sentence(), *tiny.corpus(*tiny.UNLABELLED)])))
    alone = [p for text in tiny.UNLABELLED for word in tiny.predict(model, text)[0] for p in word]
    assert together.probabilities.tolist() == pytest.approx(alone, abs=1e-6)
    assert model.predict(model.prepare([])).best.tolist() == []


def test_without_the_part_of_speech_a_verb_may_get_a_nouns_sense():
    def bank(pos, label):
        return Sentence([Token("bank", "bank", pos, id="target", senses=(label,))])

    training, test = [bank("NOUN", "edge")] * 3 + [bank("VERB", "deposit")], [bank("VERB", "deposit")]
    assert [torchwsd.evaluate(test, train(run, training)).overall.f1 for run in ("UNI", "UNIpos")] == [0, 100]


@pytest.mark.parametrize("run", ["memm-shared-gis", "memm-backoff-gis", "memm-backoff-lbfgs"])
def test_a_stopped_training_resumes_to_the_same_model(folder, tmp_path, run):
    data = folder / "train.conllu"
    with pytest.raises(KeyboardInterrupt), signal_at_check(2):
        train(run, data, tmp_path / "model")
    assert_same_model(train(run, data, tmp_path / "model", resume=True), train(run, data), folder / "dev.conllu")


@pytest.mark.slow
def test_two_processes_train_what_one_does_even_on_one_sentence(folder):
    corpora = [folder / "train.conllu", folder / "one.conllu"]
    done = torchrun(2, "-m", "tests.models.english_runs", *corpora)
    assert done.returncode == 0, done.stderr
    for corpus in corpora:
        for run in RUNS:
            together, alone = torchwsd.load(corpus.with_suffix(f".{run}")), train(run, corpus)
            assert together.model.settings == alone.model.settings
            assert getattr(together.model, "sweep", None) == getattr(alone.model, "sweep", None)
            assert probabilities(together, corpus).isfinite().all()
            assert_same_model(together, alone, corpus)
