import os
import re
from dataclasses import replace
from pathlib import Path
from typing import get_args

import pytest

from ecgd import models
from tools.split import DATABASES, NOISE_TRAIN_S, record_names
from tools.train import cards
from tools.train.provenance import BUILT_ON, changed_data, changed_models, checksums_before, data_hash

DATA = Path(os.environ.get("ECGD_DATA", "../shared/data"))
DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"


@pytest.mark.parametrize("name", get_args(models.ModelName))
def test_a_shipped_model_was_trained_with_the_shipped_models_before_it(name):
    assert not list(changed_models(name)), f"run make train TRAIN={name}"


@pytest.mark.parametrize("name", get_args(models.ModelName))
def test_a_shipped_model_was_trained_on_the_training_part_of_the_split(name):
    assert models.read(name).data, "the model names no data"
    try:
        assert not list(changed_data(name, DATA)), f"run make train TRAIN={name}"
    except FileNotFoundError as error:
        pytest.skip(str(error))


def test_a_new_detector_or_a_changed_record_makes_a_model_stale(tmp_path, monkeypatch):
    detector, labels = models.read("detector"), models.read("beat_labels")
    monkeypatch.setattr(models, "FOLDER", tmp_path)
    (tmp_path / "vfdb").mkdir()
    for record in record_names("vfdb", "train", "test"):
        (tmp_path / "vfdb" / f"{record}.dat").write_text(record)
    models.write(detector)
    models.write(replace(labels, built_on=checksums_before("beat_labels"), data={"vfdb": data_hash(tmp_path, "vfdb")}))
    (tmp_path / "vfdb" / f"{record_names('vfdb', 'test')[0]}.dat").write_text("other")
    assert [*changed_models("beat_labels"), *changed_data("beat_labels", tmp_path)] == []

    models.write(replace(detector, arrays={key: 2 * array for key, array in detector.arrays.items()}))
    (tmp_path / "vfdb" / f"{record_names('vfdb', 'train')[0]}.dat").write_text("other")
    assert [*changed_models("beat_labels"), *changed_data("beat_labels", tmp_path)] == ["detector", "vfdb"]


def test_each_model_is_trained_after_those_that_it_is_built_on():
    order = list(BUILT_ON)
    assert all(order.index(earlier) < order.index(name) for name in order for earlier in BUILT_ON[name])


def test_no_patient_is_on_both_sides_of_the_split():
    def patients(part):
        names = {name for database in DATABASES for name in record_names(database, part)}
        ludb = set(record_names("ludb", part))  # numbered like MIT-BIH's, but other people
        names = names - ludb | set(record_names("mitdb", part)) | {f"ludb {name}" for name in ludb}
        stress = {name: name[:3] for name in record_names("nstdb", part)}
        return {{"201": "202", **stress}.get(name, name.removeprefix("sel")) for name in names}

    assert not patients("train") & patients("test")
    assert set(DS2.split()) <= set(record_names("mitdb", "test"))
    assert not record_names("cpsc2019", "train")


def test_the_noise_of_the_stress_test_is_not_for_training():
    stressed_s = {second for start in range(300, 1806, 240) for second in range(start, start + 120)}
    assert not stressed_s & {second for span in NOISE_TRAIN_S for second in range(*span)}


def test_the_manual_describes_the_shipped_models():
    assert cards.page_text() == cards.PAGE.read_text(), "run python -m tools.train.cards"


def test_the_manual_and_the_package_credit_all_training_data():
    data_table = cards.PAGE.read_text().partition("\n## Data\n")[2]
    copyright_file = (cards.PAGE.parents[1] / "packaging/debian/copyright").read_text()
    for database in {database for name in BUILT_ON for database in models.read(name).data}:
        assert f"`{database}`" in data_table
        assert re.search(rf"^ \* .*\b{database}\b", copyright_file, re.MULTILINE)
