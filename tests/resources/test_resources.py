"""Downloads run the real pip against a folder of archives that the tests build."""

import importlib.util
import io
import os
import subprocess
import sys
import tarfile
import zipfile
from dataclasses import replace

import pytest

from tests.inventory.miniature_wordnet import write_wordnet
from torchwsd.errors import ResourceError
from torchwsd.resources import DEFAULT_ENCODER, RESOURCES, archives, encoder_dir, locations, spacy_pipeline, wordnet_dir
from torchwsd.resources.archives import Archive, fetch, install, sha256_of


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    """An empty cache, no copies of the user's, and a pip that sees one local folder."""
    for name in [name for name in os.environ if name.startswith(("PIP_", "UV_", "HF_", "WN", "TORCHWSD_"))]:
        monkeypatch.delenv(name)
    settings = {"TORCHWSD_HOME": "cache", "HF_HOME": "hf", "NLTK_DATA": "nltk_data", "PIP_FIND_LINKS": "index"}
    for name, folder in settings.items():
        monkeypatch.setenv(name, str(tmp_path / folder))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setattr(locations, "_SYSTEM_WORDNETS", (str(tmp_path / "system"),))
    first_nltk_folder = locations._nltk_data_folders()[:1]
    monkeypatch.setattr(locations, "_nltk_data_folders", lambda: first_nltk_folder)
    (tmp_path / "index").mkdir()


@pytest.fixture
def archive(tmp_path):
    wheel = tmp_path / "index" / "toy_words-1.0-py3-none-any.whl"
    with zipfile.ZipFile(wheel, "w") as zipped:
        zipped.writestr("toy_words/data/words.txt", "bar\r\n")
        zipped.writestr("toy_words/data/loader.py", "")
        zipped.writestr("toy_words/elsewhere.txt", "")
        zipped.writestr("toy_words-1.0.dist-info/METADATA", "Metadata-Version: 2.1\nName: toy-words\nVersion: 1.0\n")
        zipped.writestr("toy_words-1.0.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\n")
    return Archive("toy", "toy-1", "toy-words==1.0", sha256_of(wheel), "toy_words/data", 1, ("words.txt",), "bring it")


def test_two_processes_on_an_empty_cache_download_once_and_keep_only_data(archive, tmp_path):
    script = f"from torchwsd.resources.archives import *; print((fetch({archive!r}) / 'words.txt').read_text(), end='')"
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    processes = [subprocess.Popen([sys.executable, "-c", script], **pipes) for _ in range(2)]
    outputs, notices = zip(*(process.communicate() for process in processes), strict=True)
    assert outputs == ("bar\n", "bar\n")
    assert "".join(notices).count("downloading toy") == 1
    kept = [path for path in (tmp_path / "cache").rglob("*") if path.is_file() and path.suffix != ".lock"]
    assert kept == [tmp_path / "cache" / "toy-1" / "words.txt"]


def test_it_downloads_in_an_environment_without_pip(archive, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    if archives._pip_command() is None:
        pytest.skip("this machine has no other pip")
    assert "-m" not in archives._pip_command()
    assert (fetch(replace(archive, unix_lines=True)) / "words.txt").read_bytes() == b"bar\n"


@pytest.mark.parametrize(
    ("change", "cause"), [({"sha256": "0" * 64}, "another hash"), ({"requirement": "toy-words==2"}, "No matching")]
)
def test_a_failed_download_is_one_line_and_leaves_nothing(archive, tmp_path, change, cause):
    with pytest.raises(ResourceError, match=f"^cannot download toy.*{cause}.*bring it$"):
        fetch(replace(archive, **change))
    assert not [path for path in (tmp_path / "cache").iterdir() if path.is_dir()]


def test_links_and_paths_that_leave_the_folder_are_not_unpacked(archive, tmp_path):
    with tarfile.open(tmp_path / "toy.tar.gz", "w:gz") as tar:
        for name in ("words.txt", "../../../escaped.txt", str(tmp_path / "absolute.txt")):
            tar.addfile(tarfile.TarInfo(f"toy_words/data/{name}"), io.BytesIO())
        link = tarfile.TarInfo("toy_words/data/link.txt")
        link.type, link.linkname = tarfile.SYMTYPE, "words.txt"
        tar.addfile(link)
    folder = install(archive, tmp_path / "cache" / "toy", lambda _: tmp_path / "toy.tar.gz")
    assert list(tmp_path.rglob("*.txt")) == [folder / "words.txt"]


@pytest.mark.parametrize("name", RESOURCES)
def test_offline_a_missing_resource_names_the_mend(name, monkeypatch):
    monkeypatch.setenv("TORCHWSD_OFFLINE", "1")
    monkeypatch.setattr(locations, "_installed_version", lambda package: "")
    with pytest.raises(ResourceError, match=f"TORCHWSD_OFFLINE.*torchwsd download {name}"):
        RESOURCES[name]()


def test_a_cache_that_cannot_be_made_names_the_variable(archive, tmp_path):
    (tmp_path / "cache").write_text("a file in the way")
    with pytest.raises(ResourceError, match="TORCHWSD_HOME"):
        fetch(archive)


def test_wordnet_is_taken_from_the_user_in_order_and_other_versions_are_passed_over(tmp_path):
    system = write_wordnet(tmp_path / "system")
    write_wordnet(tmp_path / "nltk_data" / "corpora" / "wordnet", version="3.1")
    assert wordnet_dir() == system
    nltk_copy = write_wordnet(tmp_path / "nltk_data" / "corpora" / "wordnet")
    assert wordnet_dir() == nltk_copy
    assert wordnet_dir(write_wordnet(tmp_path / "WordNet" / "dict").parent) == tmp_path / "WordNet" / "dict"


def test_nltks_zip_file_is_used(tmp_path):
    source = write_wordnet(tmp_path / "source")
    (tmp_path / "nltk_data" / "corpora").mkdir(parents=True)
    with zipfile.ZipFile(tmp_path / "nltk_data" / "corpora" / "wordnet.zip", "w") as zipped:
        for file in source.iterdir():
            zipped.write(file, f"wordnet/{file.name}")
    assert (wordnet_dir() / "data.noun").read_bytes() == (source / "data.noun").read_bytes()


@pytest.mark.parametrize(("name", "cause"), [("absent", "no folder"), ("index", "lacks data.noun"), ("a.zip", "zip")])
def test_a_named_wordnet_that_is_none_is_not_replaced_by_another(tmp_path, name, cause):
    write_wordnet(tmp_path / "system")
    (tmp_path / "a.zip").write_text("text")
    with pytest.raises(ResourceError, match=cause):
        wordnet_dir(tmp_path / name)


def test_pipelines_are_packages_folders_or_blank(tmp_path, monkeypatch):
    assert (spacy_pipeline("blank:zh"), spacy_pipeline(str(tmp_path))) == ("blank:zh", tmp_path)
    with pytest.raises(ResourceError, match="spacy download xx_absent_sm"):
        spacy_pipeline("xx_absent_sm")
    monkeypatch.setattr(locations, "_installed_version", lambda package: "3.8.0")
    assert spacy_pipeline("en_core_web_sm") == "en_core_web_sm"


def test_the_hugging_face_cache_is_used_only_if_its_weights_match(tmp_path, monkeypatch):
    monkeypatch.setenv("TORCHWSD_OFFLINE", "1")
    snapshot = tmp_path / "hf" / "hub" / f"models--{DEFAULT_ENCODER.replace('/', '--')}" / "snapshots" / "abc"
    snapshot.mkdir(parents=True)
    for name in locations.ENCODER.required:
        (snapshot / name).write_text(name)
    with pytest.raises(ResourceError, match="missing"):
        encoder_dir()
    monkeypatch.setattr(locations, "_ENCODER_WEIGHTS_SHA256", sha256_of(snapshot / "model.safetensors"))
    assert encoder_dir() == encoder_dir(str(snapshot)) == snapshot
    with pytest.raises(ResourceError, match="TORCHWSD_OFFLINE"):
        encoder_dir("someone/other-encoder")
