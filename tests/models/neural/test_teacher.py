"""A student learns what only its teacher was shown."""

import pytest

import torchwsd
from tests.models.neural.tiny_encoder import SENSES, write_data, write_encoder, write_labels
from torchwsd.errors import UsageError
from torchwsd.models.neural import layer_cache

# The student's data labels "bank" alone, in sentences that also have a "bat".
SHARED = [("the bat is old the bank is old", "club", "river"), ("a new bat a new bank", "animal", "money")]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("teacher")


@pytest.fixture(scope="module", autouse=True)
def own_cache(folder):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TORCHWSD_HOME", str(folder))
        patch.setattr(layer_cache, "_SPARE_BYTES", 0)
        yield


@pytest.fixture(scope="module")
def options(folder):
    return write_data(folder) | {"max_iter": 40, "unseen_count": 0.0, "masking": 0.0}


def teacher_file(folder, options, name, senses):
    rows = [(text, "bat", sense) for (text, _, _), sense in zip(SHARED, senses, strict=True)]
    own = {"train": write_labels(folder / f"{name}.csv", rows), "encoder": write_encoder(folder / "other", seed=1)}
    own |= {"trained_layers": 1, "change_rank": 2, "cache_frozen": True, "dimensions": 48}
    torchwsd.train("neural", output=folder / name, **options | own)
    return str(folder / name)


@pytest.mark.parametrize("senses", [("club", "animal"), ("animal", "club")])
def test_unlabelled_words_get_the_teachers_senses(folder, options, senses):
    teacher = teacher_file(folder, options, senses[0], senses)
    labels = write_labels(folder / "banks.csv", [(text, "bank", sense) for text, _, sense in SHARED])
    student = torchwsd.train("neural", output=folder / "student", **options | {"train": labels}, teacher=teacher)
    assert tuple(student.word(text, "bat").sense for text, _, _ in SHARED) == senses
    # It found the lower layers' output where its own training had left it.
    assert len(list(folder.glob("layers/*.sqlite"))) == 1
    loaded = torchwsd.load(folder / "student")
    assert loaded(SHARED[0][0]) == student(SHARED[0][0])
    assert loaded.model.settings.teacher == senses[0]


def test_an_unfit_teacher_is_refused(folder, options):
    torchwsd.train("neural", output=folder / "plain", **options | {"max_iter": 1})
    torchwsd.train("mfs", options["train"], folder / "mfs", inventory=options["inventory"], pipeline="blank:en")
    (folder / "more.csv").write_text(SENSES + "crane,machine,steel lift tower\n")
    for changed, message in [
        ({"teacher": str(folder / "mfs")}, "must be a trained neural model"),
        ({"teacher": str(folder / "plain"), "inventory": f"table:{folder / 'more.csv'}"}, "another dictionary"),
        ({"teacher": str(folder / "plain"), "readings": True}, "chooses no readings"),
    ]:
        with pytest.raises(UsageError, match=message):
            torchwsd.train("neural", **options | changed)
