"""Guards the accuracy that has been reached, where the recordings are present."""

import tomllib
from pathlib import Path

import pytest

from tools.validate.results import Results, record_files
from tools.validate.suites import SUITES

FLOORS = tomllib.loads(Path(__file__).with_name("floors.toml").read_text())


@pytest.fixture(scope="module")
def results_by_folder():
    """The suites share databases, each of which is analysed once."""
    return {}


@pytest.mark.timeout(900)
@pytest.mark.parametrize("suite", SUITES)
def test_no_figure_falls_below_its_floor(database, results_by_folder, suite):
    for name in SUITES[suite].databases:
        data = database(name).parent
        try:
            record_files(data, name)
        except FileNotFoundError as error:
            pytest.skip(str(error))
    results = results_by_folder.setdefault(data, Results(data))
    figures = {figure.name: figure for figure in SUITES[suite].score(results)}
    assert FLOORS[suite]
    fallen = [
        f"{name}: {figures[name].value:.3f} is outside {low} to {high}; worst: {figures[name].worst}"
        for name, (low, high) in FLOORS[suite].items()
        if not low <= figures[name].value <= high
    ]
    assert not fallen, "\n".join(fallen)
