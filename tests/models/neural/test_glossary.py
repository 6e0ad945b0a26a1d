import copy
import math
import pickle

import pytest
import torch

import torchwsd
from tests.models.neural.tiny_encoder import LABELLED, SENSES, write_data, write_labels
from torchwsd.corpus import Sentence, Token
from torchwsd.errors import DataError, UsageError
from torchwsd.models.neural import definitions
from torchwsd.models.neural.contexts import find_contexts
from torchwsd.models.neural.encoder import Encoder
from torchwsd.models.neural.examples import fit_corrections

TEXTS = ["wax letter seal", "", "fur ice.\n\nthe seal", "crane", "the old bank is a bat " * 20, "no term"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("glossary")


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(definitions, "cache_home", lambda: tmp_path / "cache")


@pytest.fixture(scope="module")
def options(folder):
    return write_data(folder)


@pytest.fixture(scope="module")
def start(folder, options):
    """A model of another kind of dictionary, with priors and a temperature of its own."""
    (folder / "other.csv").write_text("text,word,sense\nthe old ring,ring,first\na new ring,ring,second\n")
    other = {"train": folder / "other.csv", "inventory": "corpus", "max_iter": 2, "temperature": 3, "rank_prior": 2}
    torchwsd.train("neural", output=folder / "start", **options | other)
    return folder / "start"


@pytest.fixture
def glossary(start, tmp_path):
    def load(rows=SENSES, model=start):
        (tmp_path / "terms.csv").write_text(rows)
        return torchwsd.load(model, inventory=tmp_path / "terms.csv")

    return load


@pytest.fixture
def taught(start, options, tmp_path):
    def train(labels, rows=SENSES, **settings):
        (tmp_path / "terms.csv").write_text(rows)
        write_labels(tmp_path / "labels.csv", labels)
        settings = {"inventory": tmp_path / "terms.csv", "start": start, "pipeline": "blank:en"} | settings
        return torchwsd.train("neural", tmp_path / "labels.csv", encoder=options["encoder"], **settings)

    return train


def chances(tagger, text, word):
    found = tagger.word(text, word)
    return {each.sense: each.probability for each in (found, *found.alternatives)}


def test_definitions_are_enough(glossary):
    tagger = glossary()
    texts = ["wax letter seal", "fur fish seal", "a crane"]
    assert [found.sense for (found,) in tagger.pipe(texts)] == ["stamp", "beast", "bird"]
    assert tagger("a crane")[0].probability == 1


def test_a_table_without_an_ambiguous_word(glossary, tmp_path):
    glossary("term,definition\ncrane,feather nest\n").save(tmp_path / "model")
    assert [(a.sense, a.probability) for a in torchwsd.load(tmp_path / "model")("a crane")] == [("crane.1", 1)]


def test_the_order_of_rows_is_no_prior_but_counts_are(glossary):
    header, *rows = SENSES.splitlines()
    plain = chances(glossary(), "the old seal", "seal")
    assert chances(glossary("\n".join([header, *rows[::-1]])), "the old seal", "seal") == pytest.approx(plain, abs=1e-3)
    counted = glossary("word,sense,gloss,count\nseal,a,wax,0\nseal,b,wax,3\n")
    assert chances(counted, "the old seal", "seal") == pytest.approx({"a": 0.2, "b": 0.8}, abs=1e-3)


def test_a_saved_glossary_needs_no_table_and_follows_an_edited_one(glossary, tmp_path, monkeypatch):
    tagger = glossary()
    tagger.save(tmp_path / "model")
    swapped = "lemma,sense,gloss\n" + "".join(SENSES.splitlines(True)[1:]).replace("seal,stamp", "seal,was")
    swapped = swapped.replace("seal,beast", "seal,stamp").replace("seal,was", "seal,beast")
    assert glossary(swapped, tmp_path / "model")("wax letter seal")[0].sense == "beast"

    (tmp_path / "terms.csv").unlink()
    with monkeypatch.context() as patch:
        patch.delattr(Encoder, "forward")
        loaded = torchwsd.load(tmp_path / "model")
    assert list(loaded.pipe(TEXTS)) == list(tagger.pipe(TEXTS))


def test_only_what_was_edited_is_encoded_again(glossary, monkeypatch):
    rows = "word,sense,gloss,examples\n" + "".join(
        f"seal,s{n},wax {'a ' * (n % 7)}{'old ' * (n // 7)},{n} seal\n" for n in range(40)
    )
    before, read, forward = glossary(rows), [], Encoder.forward
    monkeypatch.setattr(
        Encoder, "forward", lambda self, windows, *rest: read.extend(windows) or forward(self, windows, *rest)
    )
    assert glossary(rows).model.glossary.meanings.equal(before.model.glossary.meanings)
    assert not read
    edited = glossary(rows.replace("s9,wax", "s9,fur fish ice"))
    assert len(read) == 1
    assert edited("fur fish ice seal")[0].sense == "s9"


def test_the_examples_column_counts_and_travels_in_the_file(glossary, tmp_path):
    rows = "word,sense,gloss,examples\nbank,x,wax,the banks is old|mud shore\nbank,y,wax,a new Bank\n"
    glossary(rows).save(tmp_path / "model")
    tagger = torchwsd.load(tmp_path / "model")
    assert tagger.inventory.examples(0) == ("the banks is old", "mud shore")
    assert [found.sense for (found,) in tagger.pipe(["old bank", "bank mud", "new bank"])] == ["x", "x", "y"]


@pytest.mark.parametrize(
    ("lemma", "example", "target"),
    [
        ("ring", "Bring the rings.", "rings"),
        ("US", "Tell us of the US.", "US"),
        ("ferry", "Two Ferries left.", "Ferries"),
        ("pull_request", "A pull-request (C++)", "pull-request"),
        ("C++", "Write C++ code", "C++"),
        ("花", "他花了钱", "花"),
        ("mouse", "Two mice", "mouse"),
    ],
)
def test_the_word_is_found_in_its_example(lemma, example, target):
    tokens = definitions._as_sentence(lemma, example).tokens
    assert [token.text for token in tokens if len(token.candidates) > 1] == [target]


def test_senses_with_nothing_to_go_by_are_reported(glossary, caplog):
    tagger = glossary("word,sense,gloss\nseal,wax_letter,\nseal,beast,fur fish ice\n")
    assert "1, such as 'wax_letter' of 'seal'" in caplog.text
    assert tagger("wax letter seal")[0].sense == "wax_letter"


def test_near_pieces_weigh_most_and_the_word_itself_nothing(glossary):
    seal = Token("seal", "seal", candidates=(0, 1))
    sentences = [Sentence([Token("a")]), Sentence([seal, Token("old"), seal, Token("wax")]), Sentence([seal])]
    found = find_contexts(sentences, glossary().model.encoder.splitter)
    near, far = 2 ** (-2 / 3), 4 ** (-2 / 3)
    expected = [[0, near / (near + far), 0, far / (near + far)], [0, 0.5, 0, 0.5], [1]]
    assert [target.weights.tolist() for target in found.targets] == list(map(pytest.approx, expected))
    assert ([target.node for target in found.targets], found.window_sentence) == ([1, 3, 5], [1, 2])


def test_earlier_sentences_without_a_term_count_in_their_own_text_only(glossary, monkeypatch):
    def stamp(found):
        return found.probability if found.sense == "stamp" else 1 - found.probability

    tagger, texts = glossary(), ["wax letter ring.\n\na seal", "fur fish ice", "a seal", "fur fish ice.\n\na seal"]
    together = [stamp(found[0]) for found in tagger.pipe(texts) if found]
    assert together[0] > together[1] > together[2]
    assert together == pytest.approx([stamp(found[0]) for found in map(tagger, texts) if found], abs=1e-4)


def test_labels_are_learned_and_kept_when_the_table_changes(taught, glossary, tmp_path):
    tagger = taught(LABELLED, output=tmp_path / "model")
    assert list(torchwsd.load(tmp_path / "model").pipe(TEXTS)) == list(tagger.pipe(TEXTS))
    grown = glossary(SENSES.replace("gloss\n", "gloss\ncrane,machine,steel lift tower\n"), tmp_path / "model")
    further = taught([("wax seal", "seal", "stamp")], start=tmp_path / "model")
    for model in tagger, grown, further:
        assert [model.word(text, word).sense for text, word, _ in LABELLED] == [sense for _, _, sense in LABELLED]
    assert grown("steel lift crane")[0].sense == "machine"
    assert further.metadata["settings"]["start"] == "model"


def test_words_and_senses_without_labels_keep_their_probabilities(taught, glossary):
    rows = SENSES + "bank,row,steel tower\n"
    plain, tagger = glossary(rows), taught(LABELLED * 5, rows)
    assert tagger("fur seal") == plain("fur seal")
    before, after = (chances(model, "steel water bank", "bank") for model in (plain, tagger))
    assert after["row"] == pytest.approx(before["row"], abs=1e-5)
    assert after["money"] != pytest.approx(before["money"], rel=0.1)


def test_a_label_for_one_sense_alone_mends_sentences_like_it(taught, glossary):
    plain, tagger = glossary(), taught([("the old wax seal", "seal", "beast")])
    assert (plain("the old wax seal")[0].sense, tagger("the old wax seal")[0].sense) == ("stamp", "beast")
    assert tagger("letter ring seal")[0].sense == "stamp"


@pytest.mark.parametrize("labels", [4, 300])
def test_corrections_minimise_the_penalised_loss(labels):
    random = torch.Generator().manual_seed(0)
    halves = [torch.nn.functional.normalize(torch.randn(labels, size, generator=random) + 2) for size in (5, 15)]
    features, scores = torch.cat(halves, 1), torch.randn(labels, 3, generator=random)
    scores[0, 2], gold = -math.inf, torch.arange(labels) % 3
    fitted = fit_corrections(features, scores, gold[:, None] == torch.arange(3))

    def slope(weights):
        loss = torch.nn.functional.cross_entropy(scores + features @ weights.requires_grad_().T, gold, reduction="sum")
        penalty = (weights**2 / torch.tensor([3.0] * 5 + [6.0] * 15)).sum() / 2
        return torch.autograd.grad(loss + penalty, weights)[0].norm()

    assert slope(fitted) < 0.01 * slope(torch.zeros_like(fitted))


def test_a_dev_set_fits_the_temperature(taught, tmp_path):
    (tmp_path / "dev.csv").write_text("text,word,sense\nwax letter seal,seal,beast\n")
    assert taught(LABELLED, dev=tmp_path / "dev.csv").model.settings.temperature > 1


def test_what_cannot_be_trained_is_refused(taught, tmp_path):
    with pytest.raises(DataError, match="several senses"):
        taught([("a crane", "crane", "bird")])
    taught(LABELLED, output=tmp_path / "model")
    with pytest.raises(UsageError, match="is a glossary"):
        taught(LABELLED, start=tmp_path / "model", trained_layers=1)


def test_trained_layers_asks_for_the_networks_to_be_tuned(taught):
    tensors = taught(LABELLED, trained_layers=1, max_iter=2).model.export()
    assert {name.partition("/")[0] for name in tensors} >= {"head", "encoder"}


def test_nearby_concepts_fill_out_a_definition(glossary, monkeypatch):
    concepts = glossary().model.senses
    known = concepts.glosses(torch.arange(2))
    monkeypatch.setattr(definitions, "_FEWEST_CONCEPTS", 2)
    monkeypatch.setattr(definitions, "_NEIGHBOURS", 1)
    glosses = torch.nn.functional.normalize(concepts.centre + known / 2)
    expected = torch.nn.functional.normalize(glosses + 0.6 * known)
    torch.testing.assert_close(definitions._with_neighbours(glosses, concepts), expected)


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda tagger: pickle.loads(pickle.dumps(tagger))])
def test_copies_answer_alike(glossary, taught, duplicate):
    for tagger in glossary(), taught(LABELLED):
        expected = list(tagger.pipe(TEXTS))
        assert list(duplicate(tagger).pipe(TEXTS)) == expected
        tagger.model = duplicate(tagger.model)
        assert list(tagger.pipe(TEXTS)) == expected


@pytest.mark.slow
def test_workers_answer_alike(glossary):
    tagger, texts = glossary(), ["wax letter seal " + "x" * 21_000, "fur fish seal " + "x" * 21_000]
    assert [found.sense for (found,) in tagger.pipe(texts, workers=2)] == ["stamp", "beast"]


@pytest.mark.slow
def test_two_processes_learn_what_one_does(taught):
    one, two = taught(LABELLED), taught(LABELLED, workers=2)
    assert chances(two, "a old bank", "bank") == pytest.approx(chances(one, "a old bank", "bank"), abs=1e-3)
