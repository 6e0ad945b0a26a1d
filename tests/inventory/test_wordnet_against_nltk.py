"""The real WordNet, compiled by us and read by NLTK."""

import gc

import nltk
import pytest
from nltk.corpus.reader.wordnet import WordNetCorpusReader

from torchwsd.inventory.wordnet import WordNet

POS = {"n": "NOUN", "v": "VERB", "a": "ADJ", "s": "ADJ", "r": "ADV"}


class Reader(WordNetCorpusReader):
    def map_wn(self, version="wordnet"):
        """Skipped: it wants NLTK's own download."""


@pytest.fixture
def no_garbage_collection():
    gc.disable()
    yield
    gc.enable()


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The multilingual functions")
def test_every_seventh_synset_agrees_with_nltk(monkeypatch, no_garbage_collection):
    wordnet = WordNet.load()
    if not (wordnet.folder / "lexnames").exists():
        pytest.skip("NLTK cannot read this system's WordNet")
    monkeypatch.setattr(nltk.data, "path", [*nltk.data.path, str(wordnet.folder)])
    reader = Reader(str(wordnet.folder), None)
    seen = set()
    for offset in sorted({wordnet.offset(sense) for sense in range(len(wordnet))})[::7]:
        synset = reader.synset_from_pos_and_offset(offset[-1], int(offset[:-2]))
        expected = (synset.name(), POS[synset.pos()], synset.lexname(), f"{synset.offset():08d}-{synset.pos()}")
        parents = {parent.name() for parent in synset.hypernyms() + synset.instance_hypernyms()}
        for lemma in synset.lemmas():
            sense = wordnet.resolve(lemma.key())
            assert (
                wordnet.synset(sense),
                wordnet.pos(sense),
                wordnet.supersense(sense),
                wordnet.offset(sense),
            ) == expected
            assert wordnet.resolve(expected[-1], lemma.name()) == wordnet.resolve(wordnet.ili(sense), lemma.name())
            assert wordnet.resolve(expected[-1], lemma.name()) == sense
            assert list(wordnet.examples(sense)) == list(filter(None, synset.examples()))
            assert set(wordnet.frames(sense)) == set(lemma.frame_ids())
            if sense not in seen:
                assert (wordnet.sense_id(sense), wordnet.written_form(sense)) == (lemma.key(), lemma.name())
                offsets = reader._lemma_pos_offset_map[wordnet.lemma(sense)][synset.pos().replace("s", "a")]
                assert wordnet.candidates(lemma.name(), wordnet.pos(sense))[offsets.index(synset.offset())] == sense
            seen.add(sense)
        if synset.name() != "inhibit.v.04":  # copies differ on its hypernym
            assert set(wordnet.hypernyms(sense)[: len(parents)]) == parents
    assert len(seen) > 29_000 and len(wordnet) == 206_941
    assert [wordnet.count(wordnet.resolve(lemma.key())) for lemma in reader.lemmas("see")] == [
        lemma.count() for lemma in reader.lemmas("see")
    ]
