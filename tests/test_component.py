"""The spaCy component, with a first-sense model and a model of one's own."""

import subprocess
import sys

import pytest
import spacy
from spacy.tokens import Doc, DocBin
from spacy.tokens import Token as SpacyToken
from spacy.tokens.underscore import Underscore

import torchwsd
from torchwsd import resources
from torchwsd.component import SenseComponent, add_extensions
from torchwsd.corpus import Sentence, Token
from torchwsd.errors import ModelError, UsageError

TEXT = "  The man’s mice\n\n didn’t see it. The meeting took\nplace at a bank."


def english_pipeline(*without):
    return spacy.load(resources.spacy_pipeline("en_core_web_sm"), exclude=["ner", *without])


def senses(doc):
    return [
        (span.text, span._.sense, span._.probability, span._.alternatives, span._.synonyms)
        for span in doc.spans["senses"]
    ]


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


@pytest.mark.parametrize("processes", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_batches_and_processes(nlp, processes):
    texts = [TEXT, "", " \n", "A bank.", TEXT]
    expected = [senses(nlp(text)) for text in texts]
    assert list(map(senses, nlp.pipe(texts, n_process=processes, batch_size=2))) == expected


def test_a_docbin_keeps_everything(nlp):
    doc = nlp(TEXT)
    (stored,) = DocBin().from_bytes(DocBin(docs=[doc]).to_bytes()).get_docs(spacy.blank("en").vocab)
    assert senses(stored) == senses(doc)
    assert stored.spans["senses"][-1].kb_id_ == "bank%1:14:00::"


@pytest.mark.slow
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


def test_ids_are_on_tokens_and_alternatives(nlp):
    dog = nlp("The dog barked.")[1]._
    assert (dog.offset, dog.ili, dog.supersense) == ("02084071-n", "i46360", "noun.animal")
    assert dog.synonyms[1] == "domestic dog"
    assert all(other.offset and other.synonyms for other in dog.alternatives)


def test_joined_docs_keep_their_senses(nlp):
    docs = [nlp("A bank."), nlp(""), nlp(TEXT)]
    joined = Doc.from_docs(docs)
    assert senses(joined) == [sense for doc in docs for sense in senses(doc)]
    last = joined[-2]._.annotation
    assert joined.text[last.start : last.end] == "bank"
    assert senses(Doc(nlp.vocab).from_bytes(joined.to_bytes())) == senses(joined)
    bare = Doc.from_docs(list(DocBin(docs=docs).get_docs(nlp.vocab)))
    assert [token._.sense for token in bare] == [token._.sense for token in joined]


def test_a_doc_of_the_first_release_reads(nlp):
    doc = nlp.make_doc("A bank")
    doc.spans["senses"] = [doc.char_span(2, 6, label="bank.n.01", kb_id="key")]
    row = [2, 6, "bank", "bank", "NOUN", "key", "bank.n.01", "a slope", 0.75, [["other", "bank.n.02", "a firm", 0.25]]]
    doc.spans["senses"].attrs["annotations"] = [row]
    other = torchwsd.Alternative(*row[-1][0])
    assert doc[1]._.annotation == torchwsd.Annotation("bank", 2, 6, *row[3:9], (other,))
    assert (doc[0]._.sense, doc[1]._.ili) == (None, None)


def test_the_hosts_extensions_stay_the_hosts(nlp, monkeypatch):
    monkeypatch.setattr(Underscore, "token_extensions", {})
    for name in ("sense", "annotation", "offset"):
        SpacyToken.set_extension(name, default="the host's")
    add_extensions()
    bank = nlp("A bank.")[1]._
    assert {bank.sense, bank.annotation, bank.offset} == {"the host's"}
    assert bank.torchwsd.sense == "bank%1:14:00::"


def test_multiwords_and_markup_are_settings(nlp, model):
    component = SenseComponent(str(model), None, None, 1, 0.0, multiwords=False, markup="html")
    doc = component(nlp("<table> It took place there. </table>", disable=["torchwsd"]))
    assert [span.text for span in doc.spans["senses"]][:2] == ["took", "place"]
    with pytest.raises(UsageError, match="markup"):
        spacy.blank("en").add_pipe("torchwsd", config={"model": str(model), "markup": "latex"})


def test_a_pipeline_saved_by_the_first_release_loads(tmp_path):
    nlp = spacy.blank("en")
    nlp.add_pipe("torchwsd", config={"model": "en-tcrf"})
    nlp.to_disk(tmp_path)
    config = spacy.util.load_config(tmp_path / "config.cfg")
    released = ("factory", "model", "inventory", "device", "top_k", "min_probability")
    config["components"]["torchwsd"] = {name: config["components"]["torchwsd"][name] for name in released}
    config.to_disk(tmp_path / "config.cfg")
    assert spacy.load(tmp_path).get_pipe("torchwsd").tagger.model.method == "tcrf"


@pytest.mark.slow
def test_the_default_model_takes_a_glossary_that_travels_with_the_pipeline(tmp_path):
    terms = tmp_path / "terms.csv"
    terms.write_text("word,sense,gloss\ncrane,machine,a machine that lifts loads\ncrane,bird,a wading bird\n")
    nlp = english_pipeline()
    nlp.add_pipe("torchwsd", config={"inventory": str(terms)})
    nlp.to_disk(tmp_path / "saved")
    terms.unlink()
    text = "The crane flapped its wings and flew to its nest."
    assert nlp(text)[1]._.sense == spacy.load(tmp_path / "saved")(text)[1]._.sense == "bird"


def test_a_tables_encoding_is_a_setting(tmp_path):
    terms, rows = tmp_path / "terms.csv", "word,sense,gloss\nbank,money,은행\n"
    terms.write_text(rows, encoding="utf-8")
    labelled = Sentence([Token("bank", senses=("money",))])
    torchwsd.train("mfs", [labelled], tmp_path / "own", inventory=terms, pipeline="blank:en")
    terms.write_text(rows, encoding="cp949")
    nlp = spacy.blank("en")
    nlp.add_pipe("torchwsd", config={"model": str(tmp_path / "own"), "inventory": str(terms), "encoding": "cp949"})
    assert nlp("bank")[0]._.gloss == "은행"
