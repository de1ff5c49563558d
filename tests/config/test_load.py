import re
import tomllib

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ecgd.cli.effective import effective_toml
from ecgd.config.keys import all_keys
from ecgd.config.load import load_settings, settings_files
from ecgd.config.settings import Settings
from ecgd.errors import ConfigError, InputError
from tools import generate_settings

CLEAN = '# Büro 3\ndevice_id = "bed-12"\n\n[alarms]\nhr_low = 45  # für Sportler\n'


@pytest.fixture
def read(tmp_path):
    def read(content, *assignments):
        path = tmp_path / "ecgd.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(settings_files(path, read_etc=False), assignments)

    return read


def test_later_sources_override_earlier_ones_key_by_key(read, tmp_path):
    (tmp_path / "conf.d").mkdir()
    (tmp_path / "conf.d" / "20.toml").write_text("alarms.hr_high = 130\nmqtt.port = 2")
    (tmp_path / "conf.d" / "10.toml").write_text("alarms.hr_high = 110")
    (tmp_path / "conf.d" / "30.toml.dpkg-old").write_text("nonsense")
    settings = read(CLEAN, "mqtt.port=3")
    assert (settings.alarms.hr_low, settings.alarms.hr_high, settings.mqtt.port) == (45, 130, 3)


def test_a_file_that_was_asked_for_must_exist(tmp_path):
    with pytest.raises(ConfigError, match=r"absent\.toml: No such file"):
        load_settings(settings_files(tmp_path / "absent.toml", read_etc=True))
    assert settings_files(None, read_etc=False) == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_windows_spellings_give_the_same_settings(read, encoding, ending):
    assert read(CLEAN.replace("\n", ending).encode(encoding)) == read(CLEAN) != Settings()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[alarms]\nhr_hihg = 1", "unknown key alarms.hr_hihg: did you mean alarms.hr_high"),
        ("[alarm]\nhr_low = 1", "did you mean alarms.hr_low"),
        ("hr_low = 45", "did you mean alarms.hr_low"),
        ('[mqtt]\ndevice_id = "a"', "did you mean device_id, above the first section"),
        ('mqtt = "host"', "mqtt is a section"),
        ("mqtt.port = 0", "mqtt.port must be a whole number from 1 to 65535, not 0"),
        ("mqtt.port = true", "whole number"),
        ("mqtt.port = 1883.5", "whole number"),
        ('mqtt.port = "1883"', "leave out the quotes"),
        ("mqtt.commands = 1", "true or false"),
        ("filters.display_low_hz = nan", "a number from"),
        ('serial.rate_hz = "fast"', 'a number from 125 to 1000 or "auto"'),
        ('patient.category = "child"', '"adult", "pediatric" or "neonatal"'),
        ("alarms.hr_low = 130", "must be under hr_high"),
        ("alarms.latching = true", "mqtt.commands"),
        ('mqtt.host = "mqtt://broker:1883"', "bare name"),
        ('mqtt.host = "broker:1883"', "bare name"),
        ('mqtt.ca_file = "ca.crt"', "mqtt.tls = true"),
        ("device_id = \u201cbed\u201d", "curly quotes"),
        ("device_id = \u201cbed\u201d".encode("cp1252"), "curly quotes"),
        ('device_id = "Büro"'.encode("cp1252"), "save the file as UTF-8"),
        ('device_id\u00a0= "a"', "no-break"),
        ("filters.display_low_hz = 0,5", "decimal point"),
        ("mqtt.commands = True", "lower case"),
        ("serial.port = /dev/ttyS0", "text needs quotes"),
        ("```toml\nmqtt.port = 1\n```", "backticks"),
        ("mqtt.port =\n", "value is missing"),
        ("[mqtt]\n[mqtt]", "only once"),
        ("a = " + "[" * 5000, "deeply nested"),
        (b"#" * (2 << 20), "over 1 MB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_mistake_is_named_with_its_file(read, content, message):
    with pytest.raises(ConfigError, match=rf"ecgd\.toml.*{re.escape(message)}"):
        read(content)


@pytest.mark.parametrize("name", ["a/b", "#", "+", "../x", "$SYS", "", "a b", "a\\u0000", "a\\n", "x" * 65])
def test_a_device_id_cannot_escape_its_topic(read, name):
    with pytest.raises(ConfigError, match="device_id"):
        read(f'device_id = "{name}"')


def test_a_host_name_is_made_fit_for_a_topic(monkeypatch):
    monkeypatch.setattr("socket.gethostname", lambda: "$ward/#3")
    assert Settings().device == "ward--3"


@pytest.mark.parametrize(
    ("assignment", "value"),
    [
        ("device_id=012", "012"),
        ('device_id="bed"', "bed"),
        ("filters.mains=50", "50"),
        ("mqtt.host=::1", "::1"),
        ("mqtt.commands=true", True),
        ("serial.rate_hz=auto", "auto"),
        ("serial.rate_hz=250", 250.0),
        ("waveform.leads=I,II", ("I", "II")),
        ('waveform.leads=["V1"]', ("V1",)),
        ("waveform.leads=all", ("all",)),
        ("serial.lead_counts_per_mv={V1=1100}", {"V1": 1100.0}),
    ],
)
def test_set_reads_a_value_by_the_type_of_its_key(assignment, value):
    assert all_keys()[assignment.partition("=")[0]].value_in(load_settings([], [assignment])) == value


def test_set_adds_to_a_table(read):
    settings = read("serial.lead_counts_per_mv = {V1 = 1100}", "serial.lead_counts_per_mv.V2=1200")
    assert settings.serial.lead_counts_per_mv == {"V1": 1100, "V2": 1200}


def test_set_without_a_value_is_wrong_usage():
    with pytest.raises(InputError, match=r"section\.key=value"):
        load_settings([], ["alarms.hr_low"])


@given(st.sampled_from(sorted(all_keys())), st.text(max_size=12) | st.floats().map(str) | st.integers().map(str))
@example("serial.port", "\U000e0001")
def test_any_value_is_taken_or_refused_as_a_wrong_setting(path, text):
    try:
        settings = load_settings([], [f"{path}={text}"])
    except ConfigError as error:
        assert str(error).startswith("--set: ")
    else:
        assert tomllib.loads(effective_toml(settings))["device_id"] == settings.device


@pytest.mark.parametrize("line", ["password = hunter2", 'password = ["hunter2"]', 'pasword = "hunter2"'])
def test_no_error_quotes_a_password(read, line):
    with pytest.raises(ConfigError) as refusal:
        read(f"[mqtt]\n{line}")
    assert "hunter2" not in str(refusal.value)


def test_the_effective_settings_read_back_and_mask_the_password(read):
    shown = effective_toml(read('patient.category = "neonatal"\n[mqtt]\nusername = "a"\npassword = "hunter2"'))
    assert "hunter2" not in shown
    assert (read(shown).alarms.hr_low, read(shown).serial.baud) == (100, 115200)


def test_every_number_has_bounds():
    numbers = [key for key in all_keys().values() if {int, float} & set(key.kinds) and not key.rule.choices]
    assert [key.path for key in numbers if key.rule.low is None or key.rule.high is None] == []


def test_the_sample_and_the_manual_are_current():
    cure = "run python -m tools.generate_settings"
    assert generate_settings.SAMPLE.read_text(encoding="utf-8") == generate_settings.sample(), cure
    assert generate_settings.PAGE.read_text(encoding="utf-8") == generate_settings.page(), cure


def test_the_sample_sets_nothing_and_offers_a_valid_value_for_every_key(read):
    assert read(generate_settings.sample()) == Settings()
    offered = tomllib.loads(re.sub(r"(?m)^#(?=\w)", "", generate_settings.sample()))
    for key in all_keys().values():
        key.convert(offered.get(key.section, offered)[key.name])
