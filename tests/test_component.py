"""The spaCy component, with a first-sense model and a model of one's own."""

import subprocess
import sys

import pytest
import spacy
from spacy.tokens import DocBin

import torchwsd
from torchwsd import resources
from torchwsd.component import SenseComponent
from torchwsd.corpus import Sentence, Token
from torchwsd.errors import ModelError, UsageError

TEXT = "  The man’s mice\n\n didn’t see it. The meeting took\nplace at a bank."


def english_pipeline(*without):
    return spacy.load(resources.spacy_pipeline("en_core_web_sm"), exclude=["ner", *without])


def senses(doc):
    return [(span.text, span._.sense, span._.probability, span._.alternatives) for span in doc.spans["senses"]]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "mfs.safetensors"
    bank = Token("bank", "bank", "NOUN", id="t", senses=("bank%1:14:00::",))
    torchwsd.train("mfs", [Sentence([Token("The"), bank, Token("closed")])] * 3, path)
    return path


@pytest.fixture(scope="module")
def nlp(model):
    nlp = english_pipeline()
    assert isinstance(nlp.add_pipe("torchwsd", config={"model": str(model), "top_k": 3}), SenseComponent)
    return nlp


def test_spans_and_tokens(nlp):
    doc = nlp(TEXT)
    spans = {span.text: span for span in doc.spans["senses"]}
    assert (spans["mice"]._.lemma, spans["mice"]._.pos, spans["mice"].label_) == ("mouse", "NOUN", "mouse.n.01")
    assert (spans["bank"]._.sense, len(spans["bank"]._.alternatives)) == ("bank%1:14:00::", 2)
    assert "financial" in spans["bank"]._.gloss
    assert {token._.sense for token in spans["took\nplace"]} == {"take_place%2:30:00::"}
    assert [token._.sense for token in doc if token.text in ("The", "did", "it", ".")] == [None] * 6
    assert doc[1:3]._.sense is None
    assert nlp.make_doc("bank")[0]._.sense is None


def test_it_agrees_with_the_tagger(nlp):
    text = "The man saw me looking at the iron bars."
    expected = nlp.get_pipe("torchwsd").tagger(text, top_k=3)
    doc = nlp(text)
    assert [span._.annotation for span in doc.spans["senses"]] == expected


def test_the_pipelines_own_tags_are_used(nlp):
    doc = nlp("They saw it.", disable=["torchwsd"])
    doc[1].tag_ = "NN"
    assert nlp.get_pipe("torchwsd")(doc)[1]._.synset.split(".")[1] == "n"


@pytest.mark.parametrize("processes", [1, 2])
def test_batches_and_processes(nlp, processes):
    texts = [TEXT, "", " \n", "A bank.", TEXT]
    expected = [senses(nlp(text)) for text in texts]
    assert list(map(senses, nlp.pipe(texts, n_process=processes, batch_size=2))) == expected


def test_a_docbin_keeps_everything(nlp):
    doc = nlp(TEXT)
    (stored,) = DocBin().from_bytes(DocBin(docs=[doc]).to_bytes()).get_docs(spacy.blank("en").vocab)
    assert senses(stored) == senses(doc)
    assert stored.spans["senses"][-1].kb_id_ == "bank%1:14:00::"


def test_a_saved_pipeline_loads_in_a_fresh_process_after_the_model_has_gone(tmp_path):
    labelled = Sentence([Token("MS", "MS", id="t", senses=("illness",))])
    torchwsd.train("mfs", [labelled], tmp_path / "own", inventory="corpus", pipeline="blank:en")
    nlp = spacy.blank("en")
    component = nlp.add_pipe("torchwsd", config={"model": str(tmp_path / "own")})
    (tmp_path / "own").unlink()
    nlp.to_disk(tmp_path / "saved")
    revive, arguments = component.__reduce__()
    assert revive(*arguments)(nlp.make_doc("MS"))[0]._.sense == "illness"
    script = "import spacy, sys; print(spacy.load(sys.argv[1])('She has MS.')[2]._.sense)"
    done = subprocess.run([sys.executable, "-c", script, tmp_path / "saved"], capture_output=True, text=True)
    assert done.stdout == "illness\n", done.stderr


@pytest.mark.parametrize(
    ("disabled", "message"),
    [(["parser"], "needs a parser "), (["tagger", "parser", "lemmatizer"], "a tagger and a parser")],
)
def test_it_says_what_is_missing(nlp, disabled, message):
    with pytest.raises(UsageError, match=message):
        nlp("A bank.", disable=disabled)


def test_mistakes_show_when_it_is_added(model):
    with pytest.raises(ModelError, match="no model nonesuch"):
        spacy.blank("en").add_pipe("torchwsd", config={"model": "nonesuch"})
    with pytest.raises(UsageError, match="top_k"):
        spacy.blank("en").add_pipe("torchwsd", config={"model": str(model), "top_k": 0})
    with pytest.raises(UsageError, match="language en, not de"):
        spacy.blank("de").add_pipe("torchwsd", config={"model": str(model)})
