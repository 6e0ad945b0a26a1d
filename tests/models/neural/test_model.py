import copy
import itertools
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import pytest
import torch

import torchwsd
from tests.models.neural.tiny_encoder import LABELLED, SENSES, write_data, write_encoder
from tests.training import toy
from torchwsd.corpus import read_corpus
from torchwsd.errors import DataError, ModelError, ResourceError, UsageError

TEXTS = ["the bank is old", "a seal", "bat " * 3 + "is a new bank", "the old seal is a bat " * 20]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("neural")


@pytest.fixture(scope="module")
def options(folder):
    return write_data(folder)


@pytest.fixture(scope="module")
def tagger(folder, options):
    return torchwsd.train("neural", output=folder / "model", **options)


def assert_same_answers(first, second):
    assert [(a.start, a.sense) for a in first] == [(a.start, a.sense) for a in second]
    assert [a.probability for a in first] == pytest.approx([a.probability for a in second], abs=1e-5)


def test_a_model_can_go_part_of_the_way_back_to_its_start(tagger, folder, options):
    further = {**options, "start": str(folder / "model"), "max_iter": 5, "head_rate": 0.02}
    whole, half = (torchwsd.train("neural", **further, start_share=share).model.export() for share in (0, 0.5))
    start, name = tagger.model.export(), "head/direct.weight"
    assert not whole[name].allclose(start[name], atol=1e-3)
    torch.testing.assert_close(half[name], (whole[name] + start[name]) / 2)
    senses = [tensors["senses/codes"] * tensors["senses/scales"] for tensors in (half, whole, start)]
    torch.testing.assert_close(senses[0], (senses[1] + senses[2]) / 2, atol=0.05, rtol=0)


def test_going_back_undoes_only_the_later_of_two_low_rank_changes(folder, options):
    options = {**options, "max_iter": 5, "trained_layers": 1, "change_rank": 2}
    start = torchwsd.train("neural", output=folder / "low-rank", **options)
    further = {**options, "start": str(folder / "low-rank"), "trained_layers": 2}
    whole, half = (torchwsd.train("neural", **further, start_share=share) for share in (0, 0.5))
    for layer in (0, 1):
        first, last, middle = (t.model.encoder.network.layers[layer].output.dense.weight for t in (start, whole, half))
        assert (middle - (first + last) / 2).norm() < 0.01 * (last - first).norm()


def test_it_learns_its_labels(tagger):
    assert [tagger.word(text, word).sense for text, word, _ in LABELLED] == [sense for _, _, sense in LABELLED]


def test_a_loaded_model_answers_exactly_as_the_trained_one(folder, tagger):
    assert list(torchwsd.load(folder / "model").pipe(TEXTS)) == list(tagger.pipe(TEXTS))


def test_the_state_dict_holds_all_that_was_learned(folder, options, tagger):
    other = torchwsd.train("neural", **options | {"max_iter": 1, "seed": 1})
    assert other(TEXTS[2]) != tagger(TEXTS[2])
    other.model.load_state_dict(tagger.model.state_dict())
    assert list(other.pipe(TEXTS)) == list(tagger.pipe(TEXTS))
    assert other.model.mean_topic.equal(tagger.model.mean_topic)
    other.save(folder / "other")
    assert list(torchwsd.load(folder / "other").pipe(TEXTS)) == list(tagger.pipe(TEXTS))


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_of_the_model_answers_alike_and_moves_alone(tagger, duplicate):
    model, sentences = duplicate(tagger.model), list(tagger.analyzer.split([(0, TEXTS[2])]))
    own, original = (each.predict(each.prepare(sentences)).probabilities for each in (model, tagger.model))
    assert own.equal(original)
    model.to("meta")
    assert (model.device.type, model.settings.device, tagger.model.device.type) == ("meta", "meta", "cpu")
    assert all(tensor.is_meta for tensor in (*model.parameters(), *model.buffers()))


def test_senses_never_seen_in_training_are_picked_by_their_glosses(tagger):
    assert tagger.word("wax letter ring seal", "seal").sense == "stamp"
    assert tagger.word("fur fish ice seal", "seal").sense == "beast"


def test_an_unseen_sense_of_a_labelled_word_is_not_ruled_out(options, tmp_path):
    (tmp_path / "stamps.csv").write_text("text,word,sense\n" + "old wax letter seal,seal,stamp\n" * 8)
    options = options | {"train": tmp_path / "stamps.csv", "trained_layers": 0, "head_rate": 7e-4, "max_iter": 60}
    trained = torchwsd.train("neural", **options)
    assert trained.word("fur fish ice seal", "seal").sense == "beast"
    seen = trained.word("old wax letter seal", "seal")
    assert (seen.sense, seen.probability) == ("stamp", pytest.approx(8 / (8 + 2), abs=0.12))


def test_a_sense_added_to_the_table_later_is_picked_by_its_gloss(folder, tagger, tmp_path):
    (tmp_path / "more.csv").write_text(SENSES + "crane,machine,steel lift tower\n")
    grown = torchwsd.load(folder / "model", inventory=f"table:{tmp_path / 'more.csv'}")
    assert grown.word("steel lift tower crane", "crane").sense == "machine"
    assert grown.word("feather nest egg crane", "crane").sense == "bird"
    assert grown(TEXTS[2]) == tagger(TEXTS[2])


def test_answers_do_not_depend_on_the_batch_or_on_other_threads(tagger):
    with ThreadPoolExecutor(4) as pool:
        alone = list(pool.map(tagger, TEXTS * 3))
    for single, batched in zip(alone, tagger.pipe(TEXTS * 3), strict=True):
        assert_same_answers(single, batched)


@pytest.fixture(scope="module")
def reader(folder, tagger):
    reader = torchwsd.load(folder / "model")
    reader.model.settings.topic_weight, reader.model.settings.repeat_weight = 8.0, 0.5
    return reader


def test_earlier_sentences_of_the_same_text_count_and_no_others(reader, tagger):
    texts = ["wax letter ring bat.\n\na seal", "a seal", "fur fish ice bat.\n\na seal"]
    stamp, bare, beast = (found[-1] for found in reader.pipe(texts))
    assert (stamp.sense, beast.sense) == ("stamp", "beast")
    assert_same_answers([bare], tagger("a seal"))


def test_a_repeated_word_moves_towards_its_mean_log_probabilities(folder, tagger):
    def log_odds(found):
        return math.log(found.probability / (1 - found.probability)) * (1 if found.sense == "stamp" else -1)

    text, repeating = "wax seal.\n\nfur ice seal", torchwsd.load(folder / "model")
    repeating.model.settings.repeat_weight = 0.5
    first, second = map(log_odds, tagger(text))
    assert list(map(log_odds, repeating(text))) == pytest.approx([first, first / 4 + second * 3 / 4], abs=0.01)


@pytest.mark.slow
def test_a_documents_answers_do_not_depend_on_batches_or_workers(reader, monkeypatch):
    text = "\n\n".join(TEXTS * 2)
    whole = reader(text)
    assert_same_answers(next(reader.pipe([text], workers=2)), whole)
    monkeypatch.setattr("torchwsd.tagging.scoring.BATCH_TOKENS", 1)
    assert_same_answers(list(reader.pipe(["fur fish seal", text]))[1], whole)


def test_the_dictionarys_counts_are_a_prior(options, tmp_path):
    (tmp_path / "counted.csv").write_text(SENSES.replace("gloss", "gloss,count").replace(" ice", " ice,9"))
    options = options | {"inventory": f"table:{tmp_path / 'counted.csv'}", "max_iter": 1, "count_prior": 2}
    trained = torchwsd.train("neural", **options)
    prior = trained.model.prepare(list(trained.analyzer.split([(0, "a seal")]))).prior
    assert prior.tolist() == pytest.approx([0, 2 * math.log(10), -0.5 * math.log(2)])


def test_a_sentence_longer_than_the_window_is_tagged_whole_from_its_near_words(tagger):
    text = "wax letter ring " * 9 + "seal " + "wax letter ring " * 9 + "fur fish ice " * 9 + "seal"
    assert len(list(tagger.analyzer.split([(0, text)]))) == 1
    assert [found.sense for found in tagger(text)] == ["stamp", "beast"]


@pytest.mark.parametrize(
    ("text", "words"), [("", 0), ("no sense here", 0), ("crane", 1), ("\u200b 🙂 [SEP] bank " + "x" * 3000, 1)]
)
def test_odd_texts(tagger, text, words):
    assert len(tagger(text)) == words


def test_the_file_holds_only_the_changes_to_the_trained_layers(options):
    def stored(layers):
        model = torchwsd.train("neural", **options | {"trained_layers": layers, "max_iter": 2}).model
        return {name: tensor for name, tensor in model.export().items() if name.startswith("encoder/")}

    assert list(stored(0)) == list(stored(None)) == ["encoder/digest"]
    changes = {name: tensor for name, tensor in stored(1).items() if name.endswith(".codes")}
    assert len(changes) == 16
    assert all(".layer.1." in name and tensor.dtype == torch.int8 for name, tensor in changes.items())


@pytest.mark.parametrize("architecture", ["Roberta", "DistilBert"])
def test_other_architectures(options, tmp_path, architecture):
    encoder = write_encoder(tmp_path / "encoder", architecture=architecture)
    trained = torchwsd.train("neural", output=tmp_path / "model", **options | {"encoder": encoder, "max_iter": 2})
    assert len(trained(TEXTS[3])) == 40
    assert torchwsd.load(tmp_path / "model")(TEXTS[3]) == trained(TEXTS[3])


def test_another_encoder_in_the_same_place_is_refused(options, tmp_path):
    encoder = write_encoder(tmp_path / "encoder")
    torchwsd.train("neural", output=tmp_path / "model", **options | {"encoder": encoder, "max_iter": 1})
    write_encoder(encoder, seed=1)
    with pytest.raises(ModelError, match="not those that the model was trained on"):
        torchwsd.load(tmp_path / "model")


@pytest.mark.parametrize("missing", ["config.json", "model.safetensors", "tokenizer*"])
def test_an_incomplete_encoder_is_one_line(options, tmp_path, missing):
    for file in write_encoder(tmp_path).glob(missing):
        file.unlink()
    with pytest.raises(ResourceError, match=r"^[^\n]*the encoder [^\n]*$"):
        torchwsd.train("neural", **options | {"encoder": tmp_path})


@pytest.mark.parametrize("setting", [{"device": "abacus"}, {"device": "cuda:99"}, {"dropout": 1}, {"window": 2}])
def test_a_wrong_setting_is_named(options, setting):
    with pytest.raises(UsageError, match=next(iter(setting))):
        torchwsd.train("neural", **options | setting)


def test_labels_that_leave_no_choice_are_refused(options, tmp_path):
    (tmp_path / "easy.csv").write_text("text,word,sense\nthe crane,crane,bird\n")
    with pytest.raises(DataError, match="several senses"):
        torchwsd.train("neural", **options | {"train": tmp_path / "easy.csv"})


def test_without_trees_it_says_so_and_has_no_edges(options, caplog):
    trained = torchwsd.train("neural", **options | {"max_iter": 1})
    assert "no dependency trees" in caplog.text
    assert trained.metadata["settings"]["edges"] is False


def test_edges_are_learned_and_the_marginals_equal_enumeration(options, tmp_path):
    corpus = toy.write_corpus(tmp_path / "trees.conllu")
    trained = torchwsd.train("neural", corpus, encoder=options["encoder"], max_iter=10, head_rate=0.01, **toy.OPTIONS)
    model, sentences = trained.model, trained.analyzer.analyze(read_corpus(corpus))
    sentence = next(s for s in sentences if len(s.tokens) == 3 and all(token.candidates for token in s.tokens))
    with torch.no_grad():
        distribution = model(model.prepare([sentence]))
    lattice = distribution.lattice
    assert lattice.heads.tolist() == [token.head for token in sentence.tokens]
    assert distribution.edge_scores.std() > 0.01

    ends = zip(lattice.pair_child.tolist(), lattice.pair_head.tolist(), strict=True)
    edges = dict(zip(ends, distribution.edge_scores, strict=True))
    expected = torch.zeros(len(distribution.node_scores), dtype=torch.double)
    for path in itertools.product(*itertools.starmap(range, itertools.pairwise(lattice.offsets.tolist()))):
        linked = sum(edges[path[child], path[t.head]] for child, t in enumerate(sentence.tokens) if t.head >= 0)
        expected[list(path)] += (distribution.node_scores[list(path)].sum() + linked).double().exp()
    torch.testing.assert_close(distribution.marginals, (3 * expected / expected.sum()).float(), atol=1e-4, rtol=0)

    model.settings.edges = False
    assert not len(model.prepare([sentence]).lattice.pair_child)
