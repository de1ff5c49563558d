"""The link and its diagnosis, on real ptys."""

import contextlib
import errno
import os
import subprocess
import time

import numpy as np
import pytest
import serial

from ecgd.config.serial import SerialSettings
from ecgd.frontends import link as link_module
from ecgd.frontends import port as port_module
from ecgd.frontends.diagnose import diagnose_port
from ecgd.frontends.events import Gap, Notice, Received
from ecgd.frontends.link import SerialLink
from ecgd.frontends.port import Port
from ecgd.frontends.silence import explain_silence
from ecgd.frontends.timeline import length
from ecgd.protocols import BY_NAME
from tests.support.broker import wait_until
from tests.support.frontends import DISTINCT_PROTOCOLS, FakeDevice, faults, pieces_of, wave


@pytest.fixture
def path(tmp_path):
    return tmp_path / "ecg"


def open_link(path, **keys):
    return contextlib.closing(SerialLink(SerialSettings(port=str(path), **keys)))


def poll_until(link, condition):
    events = []
    deadline_s = time.monotonic() + 30
    while not condition(events):
        assert time.monotonic() < deadline_s, events[-5:]
        events += link.poll(0.1)
    return events


def received(count):
    return lambda events: sum(len(event.samples_mv) for event in events if isinstance(event, Received)) >= count


def lost_with(words):
    return lambda events: any(words in (text or "") for text in faults(events, "signal_lost"))


@pytest.mark.parametrize("protocol", DISTINCT_PROTOCOLS)
def test_each_protocol_is_started_read_and_stopped(path, protocol):
    with FakeDevice(path, protocol, speed=5) as device:
        with open_link(path, protocol=protocol, rate_hz=device.emulator.source.rate_hz) as link:
            events = poll_until(link, received(250))
            assert link.stats().frames_read >= 250
        wait_until(lambda: device.heard.endswith(BY_NAME[protocol].stop))
    samples = np.concatenate([event.samples_mv for event in events if isinstance(event, Received)])[-100:]
    sent = (wave(device.emulator.source, 100, first) for first in range(device.sent))
    assert min(np.abs(samples - each).max() for each in sent) < 0.51 / BY_NAME[protocol].counts_per_mv


def test_a_device_at_a_hundred_times_real_time_loses_nothing(path):
    with FakeDevice(path, speed=100), open_link(path) as link:
        poll_until(link, received(50_000))
        assert link.stats().frames_bad == 0


def test_missing_plugged_in_unplugged_and_plugged_in_again(path):
    with open_link(path) as link:
        events = poll_until(link, lambda events: any(isinstance(event, Gap) for event in events))
        assert "is missing" in faults(events, "signal_lost")[0]
        for _ in range(2):
            with FakeDevice(path):
                events = poll_until(link, received(1))
                assert faults(events, "signal_lost")[-1] is None
            poll_until(link, lost_with("unplugged"))
        events = poll_until(link, lambda events: length(pieces_of(events)) > 300)
        assert faults(events, "signal_lost") == []


def test_a_silent_device_is_told_to_start_again_but_not_reset(path, monkeypatch):
    opened = []
    monkeypatch.setattr(link_module, "Port", lambda *args: opened.append(args) or Port(*args))
    with FakeDevice(path) as device, open_link(path) as link:
        poll_until(link, received(1))
        device.muted = True
        poll_until(link, lost_with("is silent"))
        poll_until(link, lambda _: device.heard.count(BY_NAME["e8"].start) >= 2)
        device.muted = False
        assert faults(poll_until(link, received(1)), "signal_lost")[-1] is None
    assert len(opened) == 1


def test_a_wrong_baud_rate_is_named(path):
    with FakeDevice(path, "olimex", baud=115200), open_link(path, protocol="olimex") as link:
        events = poll_until(link, lost_with("baud rate, 57600"))
    assert sum("baud rate" in getattr(event, "text", "") for event in events) == 1


@pytest.mark.parametrize("baud", [115200, 230400])
def test_chords_is_found_at_either_baud_rate(path, baud):
    with FakeDevice(path, "chords", baud=baud):
        assert diagnose_port(SerialSettings(port=str(path), protocol="chords"))[1].endswith(f"at {baud} baud")
        with open_link(path, protocol="chords") as link:
            poll_until(link, received(50))
            assert link.describe()["baud"] == baud


def test_check_waits_for_a_shield_to_boot(path):
    with FakeDevice(path, "ads1292r", boot=[(4.6, b"")]):
        assert diagnose_port(SerialSettings(port=str(path), protocol="ads1292r"))[0]


@pytest.mark.parametrize(
    ("protocol", "heard", "words"),
    [
        ("cyton", b"Failure: Communications timeout - Device failed to poll Host$$$" * 3, "the board is off"),
        ("text", b"Sensor fault \x1b[2J\r\n" * 20, "not understood, such as 'Sensor fault \\x1b[2J'"),
        ("ads1292r", b"Chip not found\r\n", "silent since it sent 'Chip not found'"),
        ("text", b"-480\n-521\n" * 30, "in lines such as '-521': check the [serial] settings"),
    ],
)
def test_what_a_device_says_is_passed_on(protocol, heard, words):
    assert words in explain_silence(SerialSettings(protocol=protocol), heard).text


@pytest.mark.parametrize("protocol", ["e8", "cyton"])
def test_a_repeated_frame_is_a_frozen_signal_until_live_ones_follow(path, protocol):
    with FakeDevice(path, protocol) as device, open_link(path, protocol=protocol) as link:
        poll_until(link, received(1))
        live, frame = device.emulator.encode, device.emulator.encode(wave(link.source, 1))
        device.emulator.encode = lambda samples_mv: frame * len(samples_mv)
        events = poll_until(link, lambda events: faults(events, "signal_frozen"))
        assert "repeats one frame" in faults(events, "signal_frozen")[0]
        device.emulator.encode = live
        events += poll_until(link, lambda events: None in faults(events, "signal_frozen"))
    assert not any("baud" in (text or "") for text in faults(events, "signal_lost"))


def test_a_wrong_protocol_is_named_with_the_right_one(path):
    with FakeDevice(path, "healthypi4") as device:
        ok, text = diagnose_port(SerialSettings(port=device.path))
    assert not ok
    assert 'set serial.protocol = "healthypi4"' in text


def test_a_guessed_gain_is_named(path):
    with open_link(path, protocol="chords") as guessed, open_link(path, protocol="chords", counts_per_mv=9) as stated:
        assert "ecgd calibrate" in guessed.poll(0)[0].text
        assert not any(isinstance(event, Notice) for event in stated.poll(0))


def test_diagnosis_tells_the_causes_apart(path, tmp_path, monkeypatch):
    def verdict():
        return diagnose_port(SerialSettings(port=str(path)))

    assert "is missing" in verdict()[1]
    path.write_text("")
    assert "not a serial port" in verdict()[1]
    with FakeDevice(path) as device:
        assert verdict() == (True, f"{path} sends 'e8' frames at 115200 baud")
        with contextlib.closing(Port(device.path, 115200)):
            assert "is busy" in verdict()[1]
        device.muted = True
        assert "is silent" in verdict()[1]

        def refuse(*_, **__):
            raise serial.SerialException(errno.EACCES, "could not open port")

        # Root, who may run the tests, is refused nothing.
        monkeypatch.setattr(serial, "Serial", refuse)
        assert "no permission" in verdict()[1]
        consoles = tmp_path / "active"
        consoles.write_text(f"tty1 {os.path.realpath(path).rpartition('/')[2]}\n")
        monkeypatch.setattr(port_module, "ACTIVE_CONSOLES", consoles)
        assert "serial console" in verdict()[1]


def test_a_reader_that_takes_no_lock_is_named_and_not_disturbed(path):
    with FakeDevice(path) as device:
        end = os.open(path, os.O_RDONLY | os.O_NOCTTY)
        with subprocess.Popen(["sleep", "60"], stdin=end) as reader:
            os.close(end)
            ok, text = diagnose_port(SerialSettings(port=device.path))
            reader.kill()
    assert (ok, text) == (False, f"{path} is busy: stop 'sleep' (process {reader.pid}), which has it open")
    assert device.heard == b""


@pytest.mark.parametrize(("waiting", "dropped"), [(0, False), (22, True)])
def test_closing_drops_only_a_command_that_the_device_does_not_take(path, monkeypatch, waiting, dropped):
    flushed = []
    # A pty takes every byte at once.
    monkeypatch.setattr(serial.Serial, "out_waiting", waiting)
    monkeypatch.setattr(serial.Serial, "reset_output_buffer", lambda _: flushed.append(True))
    with FakeDevice(path) as device:
        Port(device.path, 115200).close()
    assert bool(flushed) == dropped


def test_a_containers_pty_of_the_same_name_does_not_make_the_port_busy(path, tmp_path, monkeypatch):
    (tmp_path / "1" / "fd").mkdir(parents=True)
    (tmp_path / "1" / "comm").write_text("dpkg\n")
    (tmp_path / "1" / "fd" / "0").touch()
    monkeypatch.setattr(port_module, "PROCESSES", tmp_path)
    with FakeDevice(path) as device:
        # In /proc, what a link reads as need not be the file that it leads to.
        monkeypatch.setattr(type(path), "readlink", lambda _: os.path.realpath(path))
        assert diagnose_port(SerialSettings(port=device.path))[0]
