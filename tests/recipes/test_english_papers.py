"""The recipes of Zhou et al. and Molina et al., whole, on a few sentences."""

import importlib
import sys
from pathlib import Path

import pytest

import torchwsd

MONEY, SLOPE = "1:14:00::", "1:17:01::"  # the second and the first sense of "bank"
PHRASES = [("my", MONEY), ("my", MONEY), ("that", SLOPE)]


def write_data(folder):
    """The first sense is right one time in three; the word before always tells."""
    for part in ("brown1", "brown2"):
        sentences = "".join(
            f"<s snum={number}>\n<wf cmd=ignore pos=DT>{word}</wf>\n"
            f"<wf cmd=done pos=NN lemma=bank wnsn=1 lexsn={sense}>bank</wf>\n</s>\n"
            for number, (word, sense) in enumerate(PHRASES * 30, 1)
        )
        file = folder / "en" / "semcor3.0" / part / "tagfiles" / f"br-{part}"
        file.parent.mkdir(parents=True)
        file.write_text(f"<contextfile>\n<context filename={file.name}>\n{sentences}</context>\n</contextfile>\n")
    unified = ["senseval2", "senseval3", "semeval2007", "semeval2013", "semeval2015"]
    tests = {"unified/ALL": unified, **{f"original/{name}-original": [name] for name in unified[:2]}}
    for path, datasets in tests.items():
        targets = [(f"{name}.d000.s{n:03}", *phrase) for name in datasets for n, phrase in enumerate(PHRASES * 25)]
        sentences = "".join(
            f'<sentence id="{place}"><wf lemma="{word}" pos="DET">{word}</wf>'
            f'<instance id="{place}.t000" lemma="bank" pos="NOUN">bank</instance></sentence>'
            for place, word, _ in targets
        )
        stem = folder / "en" / path / Path(path).name
        stem.parent.mkdir(parents=True)
        Path(f"{stem}.data.xml").write_text(f'<corpus lang="en"><text id="d000">{sentences}</text></corpus>')
        Path(f"{stem}.gold.key.txt").write_text("".join(f"{place}.t000 bank%{sense}\n" for place, _, sense in targets))
    return folder


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "recipes")
    write_data(tmp_path / "data")

    def run(name, *arguments, data="data"):
        monkeypatch.setattr(sys, "argv", [name, str(tmp_path / data), "-o", str(tmp_path / "out"), *arguments])
        importlib.import_module(name).main()
        return capsys.readouterr().out

    return run


@pytest.mark.slow
def test_zhou_writes_its_tables_plots_and_answers(run, tmp_path):
    report = run("zhou2015")
    assert report == (tmp_path / "out" / "results.md").read_text()
    assert "| first sense | 33.3 | 57.0 | 33.3 | 60.9 |" in report
    assert "| TCRF | 100.0 (+66.7) | 66.4 (+9.4) | 100.0 (+66.7) | 66.8 (+5.9) |" in report
    assert "| none | 66.7 | 66.7 | -33.3 (" in report
    for image in ("learning-curve.png", "parts-of-speech.png"):
        assert image in report
        assert (tmp_path / "out" / image).read_bytes().startswith(b"\x89PNG")
    answers = (tmp_path / "out" / "answers" / "crf.all.key").read_text()
    assert answers == (tmp_path / "data" / "en" / "unified" / "ALL" / "ALL.gold.key.txt").read_text()


@pytest.mark.slow
def test_molina_goes_on_after_a_stop_and_repeats_nothing(run, tmp_path, monkeypatch):
    started, train = [], torchwsd.train

    def stopping(method, *arguments, **options):
        started.append(options.get("variant"))
        if len(started) == 3:
            raise KeyboardInterrupt
        return train(method, *arguments, **options)

    monkeypatch.setattr(torchwsd, "train", stopping)
    with pytest.raises(SystemExit, match="130"):
        run("molina2002")
    report = run("molina2002")
    assert started == [None, "UNI", "UNIpos", "UNIpos", "UNIesp", "BIG", "BIGpos", "BIGesp", "BIGesp"]
    assert "| UNIpos | 52.3 (-5.7) | 66.7 (+33.4) |" in report
    assert "| BIGesp, lightly smoothed | 60.2 (+2.2) | 100.0 (+66.7) |" in report
    assert (tmp_path / "out" / "threshold-sweep.png").is_file()
    assert run("molina2002") == report
    assert len(started) == 9


def test_a_wrong_data_folder_is_one_line(run):
    with pytest.raises(SystemExit, match=r"zhou2015: error: .*elsewhere has no en/semcor3.0/brown1; give the data"):
        run("zhou2015", data="elsewhere")
