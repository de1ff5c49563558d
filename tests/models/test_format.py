import numpy as np
import pytest

from ecgd import models
from ecgd.models import Model, ModelError

WEIGHTS = np.arange(12, dtype=np.float32).reshape(3, 4)
INPUTS = ("rr_s", "height_mv")


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.setattr(models, "FOLDER", tmp_path)
    models.write(Model("atrial", {"hidden": WEIGHTS.T}, INPUTS, {"mitdb": "ab"}, {"detector": "cd"}))
    return tmp_path / "atrial.npz"


def test_a_model_comes_back_as_it_was_written(path):
    model = models.read("atrial")
    assert (model.inputs, model.data, model.built_on) == (INPUTS, {"mitdb": "ab"}, {"detector": "cd"})
    hidden = models.load("atrial", INPUTS)["hidden"]
    assert (hidden == WEIGHTS.T).all()
    assert hidden.flags.c_contiguous


@pytest.mark.parametrize(
    ("supplied", "words"),
    [
        (("height_mv", "rr_s"), "takes 'rr_s' as input 1, but the code supplies 'height_mv'"),
        (("rr_s",), "takes 'height_mv' as input 2, but the code supplies None"),
        ((*INPUTS, "width_ms"), "takes None as input 3"),
    ],
)
def test_other_inputs_are_refused(path, supplied, words):
    with pytest.raises(ModelError, match=words):
        models.load("atrial", supplied)


def test_no_damaged_byte_changes_the_weights_unnoticed(path):
    whole = path.read_bytes()
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert (models.load("atrial", INPUTS)["hidden"] == WEIGHTS.T).all()
            except ModelError as error:
                assert str(path) in str(error)


def test_changed_weights_in_a_sound_archive_are_refused(path):
    with np.load(path) as archive:
        arrays = dict(archive)
    np.savez(path, **arrays | {"hidden": arrays["hidden"] + 1})
    with pytest.raises(ModelError, match="checksum"):
        models.load("atrial", INPUTS)


def test_a_missing_file_and_another_format_are_named(path, monkeypatch):
    with pytest.raises(ModelError, match=r"detector\.npz is missing"):
        models.load("detector", INPUTS)
    monkeypatch.setattr(models, "FORMAT_VERSION", 2)
    with pytest.raises(ModelError, match="has format 1, not 2"):
        models.load("atrial", INPUTS)


def test_weights_that_are_not_finite_are_not_written(path):
    with pytest.raises(ValueError, match="not finite"):
        models.write(Model("atrial", {"hidden": WEIGHTS * np.nan}, INPUTS))
