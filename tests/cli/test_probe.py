import subprocess
import sys
import time
import tomllib
from types import SimpleNamespace

import pytest

from ecgd.cli.main import main
from ecgd.config.load import load_settings
from ecgd.config.serial import SerialSettings
from ecgd.config.serial_file import SerialFile
from ecgd.errors import ConfigError, InputError
from ecgd.frontends import probe
from ecgd.frontends.capture import is_capture, read_capture
from ecgd.frontends.diagnose import diagnose_port
from ecgd.frontends.identify import identify
from ecgd.protocols import BY_NAME
from tests.support.broker import wait_until
from tests.support.frontends import FakeDevice


def test_a_streaming_device_is_found_without_a_byte_sent(tmp_path, capsys):
    saved = tmp_path / "bytes.capture"
    with FakeDevice(tmp_path / "ecg", "olimex", baud=57600, rate_hz=360) as device:
        assert main(["probe", "--port", device.path, "--seconds", "3", "--save", str(saved)]) == 0
    assert device.heard == b""
    (tmp_path / "ecgd.toml").write_text(capsys.readouterr().out)
    found = load_settings([tmp_path / "ecgd.toml"], []).serial
    assert (found.port, found.protocol, found.baud) == (device.path, "olimex", 57600)
    assert found.rate_hz == pytest.approx(360, rel=0.05)
    capture = read_capture(saved)
    assert (capture.protocol, capture.baud, identify(capture.data).protocol) == ("olimex", 57600, "olimex")

    replay = [sys.executable, "-m", "ecgd", "simulate", "--record", saved, "--seconds", "60"]
    with subprocess.Popen(replay, stdout=subprocess.PIPE, text=True) as simulator:
        ok, text = diagnose_port(SerialSettings(port=simulator.stdout.readline().strip(), protocol="olimex"))
        simulator.terminate()
    assert ok, text


def test_unknown_bytes_are_saved_and_their_sender_is_sent_nothing(tmp_path, capsys):
    saved = tmp_path / "bytes.capture"
    with FakeDevice(tmp_path / "ecg", "olimex", baud=57600) as device:
        assert main(["probe", "--port", device.path, "--baud", "9600", "--seconds", "3", "--save", str(saved)]) == 1
    assert "no known protocol" in capsys.readouterr().err
    assert device.heard == b""
    assert read_capture(saved).protocol is None
    assert len(read_capture(saved).data) > 1000


def test_usb_ports_come_first_and_by_their_stable_names(tmp_path, monkeypatch):
    header, usb = (str(tmp_path.resolve() / name) for name in ("ttyAMA0", "ttyUSB0"))
    (tmp_path / "usb-board").symlink_to(usb)
    ports = [SimpleNamespace(device=header, vid=None), SimpleNamespace(device=usb, vid=0x0403)]
    monkeypatch.setattr(probe.list_ports, "comports", lambda: ports)
    monkeypatch.setattr(probe, "STABLE_NAMES", tmp_path)
    assert probe.serial_ports() == [str(tmp_path / "usb-board"), header]


def test_a_silent_device_is_started_only_after_listening_and_stopped_again(tmp_path, capsys):
    start_s = time.monotonic()
    with FakeDevice(tmp_path / "ecg") as device:
        assert main(["probe", "--port", device.path, "--seconds", "3"]) == 0
        wait_until(lambda: device.heard.endswith(BY_NAME["e8"].stop))
    assert device.first_heard_s - start_s >= probe.BOOT_S
    assert tomllib.loads(capsys.readouterr().out)["serial"]["protocol"] == "e8"


def test_listen_only_sends_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(probe, "BOOT_S", 0.1)
    monkeypatch.setattr(probe, "LONGEST_BOOT_S", 0.2)
    with FakeDevice(tmp_path / "ecg") as device:
        assert main(["probe", "--port", device.path, "--port", str(tmp_path / "none"), "--listen-only"]) == 1
    assert device.heard == b""
    error = capsys.readouterr().err.splitlines()[-1]
    assert "is silent" in error
    assert "is missing" in error


@pytest.mark.parametrize("flags", [[], ["--listen-only"]])
def test_a_board_is_waited_for_while_it_boots_and_prints_its_banner(tmp_path, capsys, flags):
    with FakeDevice(tmp_path / "ecg", "ads1292r", baud=57600, boot=[(0.5, b"Booting\r\n" * 30), (4.1, b"")]) as device:
        assert main(["probe", "--port", device.path, "--seconds", "3", *flags]) == 0
    found = tomllib.loads(capsys.readouterr().out)["serial"]
    assert (found["protocol"], found["baud"]) == ("ads1292r", 57600)


def test_a_dongle_without_its_cyton_says_so(tmp_path, capsys):
    with FakeDevice(tmp_path / "ecg", "cyton") as device:
        device.emulator.receive = lambda _: b"Failure: Communications timeout - Device failed to poll Host$$$"
        assert main(["probe", "--port", device.path]) == 1
    assert "the board is off" in capsys.readouterr().err


@pytest.fixture
def site_file(tmp_path):
    (tmp_path / "conf.d").mkdir()
    return tmp_path / "conf.d" / "serial.toml"


def test_write_keeps_a_measured_gain_and_the_file_before(tmp_path, site_file):
    before = '[serial]\nprotocol = "olimex"\nport = "/dev/old"\ncounts_per_mv = 600  # measured\n'
    site_file.write_text(before)
    site_file.chmod(0o640)
    with FakeDevice(tmp_path / "ecg", "olimex") as device:
        assert main(["probe", "--port", device.path, "--baud", "57600", "--write", str(site_file)]) == 0
    found = load_settings([site_file]).serial
    assert (found.port, found.baud, found.counts_per_mv) == (device.path, 57600, 600)
    assert site_file.stat().st_mode & 0o777 == 0o640
    assert {path.name: path.read_text() for path in site_file.parent.iterdir() if path != site_file} == {
        "serial.toml.old": before
    }


@pytest.mark.parametrize(("before", "status"), [('[serial]\nport = "/dev/old"\n', 1), ("[alarms]\nhr_low = 45\n", 2)])
def test_a_probe_that_fails_or_would_lose_settings_writes_nothing(tmp_path, site_file, before, status):
    site_file.write_text(before)
    assert main(["probe", "--port", str(tmp_path / "none"), "--write", str(site_file)]) == status
    assert [path.read_text() for path in site_file.parent.iterdir()] == [before]


@pytest.mark.parametrize(
    ("name", "line", "cause"),
    [("ecgd.toml", "adc_bits = 12", "would refuse"), ("conf.d/site.toml", "baud = 9600", "serial.baud = 9600")],
)
def test_settings_that_another_file_contradicts_are_not_written(tmp_path, site_file, name, line, cause):
    (tmp_path / name).write_text(f"[serial]\n{line}\n")
    text = '[serial]\nport = "/dev/ecg"\nprotocol = "olimex"\nbaud = 57600\nrate_hz = 250\n'
    with pytest.raises(ConfigError, match=cause):
        SerialFile(site_file).write(text, tomllib.loads(text)["serial"])
    assert not site_file.exists()


@pytest.mark.parametrize(
    ("before", "scale"),
    [
        ('protocol = "text"\ncounts_per_mv = 2', {"counts_per_mv": 2}),
        ('protocol = "text"\ncounts_per_mv = 2\ncalibrated = false', {"counts_per_mv": 1.1, "calibrated": False}),
        ('protocol = "cyton"\ncounts_per_mv = 2', {"counts_per_mv": 1.1, "calibrated": False}),
    ],
)
def test_a_guessed_gain_replaces_all_but_one_measured_for_that_protocol(site_file, before, scale):
    site_file.write_text(f"[serial]\n{before}")
    found = {"protocol": "text", "counts_per_mv": 1.1, "calibrated": False}
    assert SerialFile(site_file).merged(found) == {"protocol": "text", **scale}


def test_save_overwrites_nothing(tmp_path):
    (tmp_path / "kept").write_text("mine")
    assert main(["probe", "--port", str(tmp_path / "none"), "--save", str(tmp_path / "kept")]) == 2
    assert not is_capture(tmp_path / "kept")


@pytest.mark.parametrize(
    ("rest", "cause"),
    [
        (', "v": 2}\n', "version 2"),
        (', "v": 1}\n', "damaged"),
        (', "v": 1, "port": "p", "baud": 9600, "protocol": null}\n0.1 e8f\n', "damaged"),
        (', "v": 1, "port": "p", "baud": 9600, "protocol": null}\nnan e8\n', "damaged"),
    ],
)
def test_a_capture_that_cannot_be_read_says_why(tmp_path, rest, cause):
    (tmp_path / "capture").write_text('{"format": "ecgd-capture"' + rest)
    with pytest.raises(InputError, match=cause):
        read_capture(tmp_path / "capture")
