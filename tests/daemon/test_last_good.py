import pytest

from ecgd.config.load import load_settings
from ecgd.daemon.last_good import FILE_NAME, load_or_last_good, save_last_good
from ecgd.errors import ConfigError

EVERY_KIND = [
    'mqtt.username="Zoë = \\"1\\""',
    "mqtt.password=12",
    "serial.protocol=text",
    "serial.rate_hz=auto",
    "serial.leads=I,II",
    "serial.counts_per_mv=100.5",
    "alarms.st_low_mv=-0.3",
    "waveform.enabled=false",
    "serial.lead_counts_per_mv.II=90",
]


def broken():
    return load_settings([], ["alarms.hr_low=4o"])


@pytest.fixture(autouse=True)
def unit(tmp_path, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))


def test_every_kind_of_value_comes_back_and_only_the_service_can_read_it(tmp_path):
    save_last_good(settings := load_settings([], EVERY_KIND))
    restored, problem = load_or_last_good(broken)
    assert restored == settings and "alarms.hr_low must be" in problem
    assert (tmp_path / FILE_NAME).stat().st_mode & 0o077 == 0


@pytest.mark.parametrize("saved", [None, "", "[]", '{"version": 2, "settings": []}', '{"version": 1, "settings": [1]}'])
def test_without_usable_ones_the_typo_is_the_error(tmp_path, saved):
    if saved is not None:
        (tmp_path / FILE_NAME).write_text(saved)
    with pytest.raises(ConfigError, match="hr_low"):
        load_or_last_good(broken)
