"""The examples of the README and the docs, run as they are written. The guide has a test of its own."""

import io
import re
import shlex
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
import spacy

from tests.models.layered_data import write_cilin, write_hownet, write_phrases
from tests.recipes.test_english_papers import write_data
from torchwsd import resources
from torchwsd.cli import _parser, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("checkpoints/*.md"))]
WITH_EXAMPLES = [page for page in PAGES if page.name != "own-senses.md"]


def blocks(page, languages):
    return re.findall(f"```(?:{languages})\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def commands(page):
    """(what is piped in, the arguments, whether it needs more than this process) for each call of torchwsd."""
    for line in "".join(blocks(page, "sh|text")).replace("\\\n", " ").splitlines():
        if match := re.fullmatch(r'(?:echo "(.*)" \| |.* && |(.*torchrun .* -m ))?torchwsd (.*)', line):
            yield match[1] or "", shlex.split(match[3], comments=True), bool(match[2]) or "--workers" in line


@pytest.fixture
def workplace(tmp_path, monkeypatch):
    """A folder with a miniature of each file that the examples name."""
    monkeypatch.chdir(tmp_path)
    shutil.copytree(ROOT / "docs/examples", "docs/examples")
    data, samples = write_data(tmp_path / "DATA"), ROOT / "tests/corpus/samples"
    shutil.copytree(data / "en/semcor3.0", data / "semcor")
    shutil.copytree(data / "en/unified/ALL", data / "en/unified/semeval2007")
    for name in ("ALL", "semeval2007"):
        for suffix in (".data.xml", ".gold.key.txt"):
            shutil.copy(data / f"en/unified/ALL/ALL{suffix}", data / f"{name}{suffix}")
    shutil.copy(data / "ALL.gold.key.txt", "other.key")
    task = data / "zh/semeval2007_task5"
    for folder in task, data / "zh/cilin":
        folder.mkdir(parents=True)
    for part in ("train", "test"):
        shutil.copy(samples / "chinese.xml", task / f"Chinese_{part}_pos.xml")
    (task / "ChineseLS.test.key").write_text("花 花.01 spend\n花 花.02 flower\n", encoding="utf-8")
    write_hownet(data / "zh/hownet")
    write_phrases(tmp_path / "labelled.conllu")
    write_cilin(data / "zh/cilin/cilin.gbk.txt", {"Hj41": "补", "Ih05": "补", "Bh06": "菜", "Br06": "菜"})
    shutil.copy(samples / "coded.txt", tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in WITH_EXAMPLES if any(commands(page))], ids=lambda page: page.name)
def test_commands(page, workplace, monkeypatch, capsys):
    for piped, arguments, launches in commands(page):
        if launches:  # tests/parallel and tests/training start real processes
            assert _parser().parse_args(arguments).method
            continue
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(piped.encode())))
        assert main(arguments) == 0, f"{arguments}: {capsys.readouterr().err}"


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in WITH_EXAMPLES if blocks(page, "python")], ids=lambda page: page.name)
def test_python(page, workplace, monkeypatch, capsys):
    if not find_spec("en_core_web_sm"):
        load = spacy.load
        monkeypatch.setattr(spacy, "load", lambda name, **options: load(resources.spacy_pipeline(str(name)), **options))
    for code in blocks(page, "python"):
        exec(code, {})
        assert capsys.readouterr().out.strip()


@pytest.mark.slow
def test_the_readme_shows_real_output(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "100")
    main(next(commands(PAGES[0]))[1])
    assert capsys.readouterr().out == blocks(PAGES[0], "text")[0]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub("```.*?```", "", page.read_text(encoding="utf-8"), flags=re.S)
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / (name or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall("^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
