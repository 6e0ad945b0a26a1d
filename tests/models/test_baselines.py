from pytest import approx

import torchwsd
from tests.models.tiny import DICTIONARY, predict, trained
from torchwsd.inventory.table import Table


def test_first_sense_follows_the_dictionary_whatever_the_training_data():
    weights = [4 + 1, 1 + 1 / 2, 0 + 1 / 3]
    probabilities, best = predict(trained("first-sense", ["the bank#3"] * 9), "the bank")
    assert probabilities[1] == approx([weight / sum(weights) for weight in weights])
    assert best == [1, 1]


def test_the_first_sense_leads_even_where_the_counts_disagree_with_the_ranks():
    class Disordered(Table):
        def count(self, sense):
            return 10 * sense

    model = trained("first-sense", [])
    model.inventory = Disordered.restore(DICTIONARY.identity())
    (probabilities,), best = predict(model, "bank")
    assert probabilities == sorted(probabilities, reverse=True)
    assert best == [1]


def test_mfs_counts_labels_and_leaves_ties_and_unseen_words_to_the_dictionary():
    model = trained("mfs", ["bank#3 bank#3 bank#1 bank", "look#2 look#1"])
    probabilities, best = predict(model, "bank look bar")
    assert best == [3, 1, 1]
    assert probabilities[0] == approx([(1 + 30 / 41) / 4, (0 + 9 / 41) / 4, (2 + 2 / 41) / 4])
    assert probabilities[2] == approx([2 / 3, 1 / 3])


def test_mfs_does_not_count_a_synonym():
    assert predict(trained("mfs", ["shore#1"] * 5), "bank")[1] == [1]


def test_the_first_sense_scores_as_published(shared_data):
    unified = shared_data / "en" / "unified"
    report = torchwsd.evaluate(unified / "ALL", torchwsd.train("first-sense", unified / "semeval2007"))
    scores = [report.overall, report.by_dataset["senseval2"], report.by_dataset["senseval3"]]
    assert [round(score.f1, 1) for score in scores] == [65.2, 66.8, 66.2]
