"""One model on several processes, and on several threads."""

import os
import random
import signal
import tempfile
from concurrent.futures import ThreadPoolExecutor
from itertools import count, islice

import pytest

import torchwsd
from tests.training.launching import children, python
from tests.training.toy import OPTIONS, WIDTHS, write_corpus
from torchwsd.corpus import read_corpus
from torchwsd.errors import UsageError
from torchwsd.tagging import requests, scoring


@pytest.fixture(scope="module")
def corpus(tmp_path_factory):
    return write_corpus(tmp_path_factory.mktemp("data") / "train.conllu")


@pytest.fixture(scope="module")
def tagger(corpus):
    return torchwsd.train("crf", corpus, max_iter=5, **OPTIONS)


@pytest.fixture(autouse=True)
def small_requests(monkeypatch):
    monkeypatch.setattr(requests, "REQUEST_CHARACTERS", 300)
    monkeypatch.setattr(scoring, "BATCH_TOKENS", 50)


def text(seed, sentences=3):
    chance = random.Random(seed)
    words = [*WIDTHS, "🙂", "cafe\u0301", "\u2028"]
    return "".join(
        " ".join(chance.choices(words, k=8)).capitalize() + chance.choice([". ", ".\r\n", ".\n\n"])
        for _ in range(sentences)
    )


def assert_same(found, expected):
    """Equal but for rounding, since the batches differ."""
    for a, b in zip(found, expected, strict=True):
        assert (a is None) == (b is None)
        if a:
            assert (a.text, a.start, a.end, a.lemma, a.sense, a.id) == (b.text, b.start, b.end, b.lemma, b.sense, b.id)
            assert a.probability == pytest.approx(b.probability, abs=1e-5)
            assert len(a.alternatives) == len(b.alternatives)


@pytest.mark.slow
def test_workers_give_the_same_answers_in_order_up_to_a_bad_text(tagger):
    unbroken = text(1, 400).replace("\n", " ").replace("\r", " ").replace("\u2028", " ")
    texts = ["", *map(text, range(40)), " ", unbroken, text(2, 400), "bank", text(3, 50)]
    texts.insert(5, '<p class="bank">The old bank</p>')
    found = []
    with pytest.raises(UsageError, match="not bytes"):
        found.extend(tagger.pipe([*texts, b"bank"], workers=2, top_k=3, markup="none"))
    assert [each.text for each in found] == texts
    for each, expected in zip(found, tagger.pipe(texts, top_k=3, markup="none"), strict=False):
        assert_same(each, expected)
    assert sum(map(len, found)) > 2000


@pytest.mark.slow
def test_an_endless_document_is_read_only_a_little_ahead_and_dropping_it_ends_all(tagger, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    before, read = set(children(os.getpid())), count()
    tagged = tagger.stream(((0, text(number, 1) + "\n\n") for number in read), workers=2)
    assert len(list(islice(tagged, 100))) == 100
    assert next(read) < 1000  # telling the markup takes some of these
    assert len(set(children(os.getpid())) - before) == 2
    del tagged
    assert set(children(os.getpid())) <= before
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_killed_worker_is_one_error(tagger):
    before = set(children(os.getpid()))

    def texts():
        for number in count():
            for worker in set(children(os.getpid())) - before:
                os.kill(worker, signal.SIGKILL)
            yield text(number, 20)

    with pytest.raises(torchwsd.TorchWSDError, match="a tagging process was killed by SIGKILL"):
        list(tagger.pipe(texts(), workers=2))


@pytest.mark.slow
def test_workers_analyse_and_tag_a_corpus(tagger, corpus):
    sentences = tagger.analyzer.analyze(read_corpus(corpus))
    expected = list(tagger.annotate(sentences))
    for (sentence, annotations), (analysed, answers) in zip(
        tagger.annotate(read_corpus(corpus), workers=2, analyze=True), expected, strict=True
    ):
        assert sentence == analysed
        assert_same(annotations, answers)
    assert list(tagger.annotate(sentences[:2], workers=2)) == list(tagger.annotate(sentences[:2]))


def test_a_short_input_starts_no_process(tagger, monkeypatch):
    monkeypatch.setattr("subprocess.Popen", None)
    assert list(tagger.pipe([], workers=4)) == []
    assert list(tagger.pipe(["", "the old bank"], workers=4)) == [[], tagger("the old bank")]


@pytest.mark.slow
def test_a_script_needs_no_main_guard_and_may_end_midway(tagger, tmp_path):
    tagger.save(tmp_path / "model")
    (tmp_path / "script.py").write_text(
        "import torchwsd\n"
        "print('started')\n"
        "tagged = torchwsd.load('../model').pipe(['the old bank ' * 300] * 60, workers=2)\n"
        "print(len(next(tagged)))\n"
    )
    (tmp_path / "here").mkdir()
    (tmp_path / "here" / "json.py").write_text("raise SystemExit('not the library')")
    done = python(tmp_path / "script.py", cwd=tmp_path / "here")
    assert (done.returncode, done.stdout, done.stderr) == (0, "started\n300\n", "")


@pytest.mark.slow
def test_threads_share_a_model_that_has_not_been_used_yet(tmp_path):
    sentences = [
        ("The bank raised its rates.", "bank", "bank%1:14:00::"),
        ("We sat on the bank of the river.", "bank", "bank%1:17:01::"),
    ]
    rows = ["text,word,sense", *map(",".join, sentences)]
    (tmp_path / "train.csv").write_text("\n".join(rows))
    trained = torchwsd.train("tcrf", tmp_path / "train.csv", tmp_path / "model", max_iter=3)
    texts = [f"{sentence} It took place {number} days ago." for number in range(20) for sentence, _, _ in sentences]
    with ThreadPoolExecutor(8) as threads:
        found = list(threads.map(torchwsd.load(tmp_path / "model"), texts))
    assert found == [trained(each) for each in texts]
    assert all(found)
