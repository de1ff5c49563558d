"""The sounder on the samples that ALSA's own aplay writes to a file, and on gpiozero's mock pins."""

import signal
import subprocess
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from ecgd.cli.main import main
from ecgd.config.sound import SoundSettings
from ecgd.errors import ConfigError, EcgdError
from ecgd.messages.bursts import BURSTS
from ecgd.sounder.call import Call, call_for
from ecgd.sounder.sounder import Sounder
from ecgd.sounder.speaker import RATE_HZ
from tests.support.bed import ECGD, FLAT, Bed
from tests.support.broker import wait_until

BUZZER, NURSE = 17, 27
PINS = SoundSettings(speaker=False, buzzer_pin=BUZZER, call_pin=NURSE)
STEP_S = 0.01


@pytest.fixture
def pins(monkeypatch):
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    yield Device.pin_factory
    Device.pin_factory.reset()


def call(priority, *ids):
    return Call(priority, "test", frozenset(ids))


def file_device(path):
    return f"file:'{path}',raw"


def played(path):
    return np.fromfile(path, "<i2").astype(float) if path.exists() else np.zeros(0)


def pulse_starts_s(samples):
    loud = np.flatnonzero(samples)
    return loud[np.diff(loud, prepend=-RATE_HZ) > 0.03 * RATE_HZ] / RATE_HZ


def buzzes_s(pins, *stretches):
    """When the buzzer goes on, over pairs of seconds and calls."""
    calls = [each for seconds, each in stretches for _ in range(round(seconds / STEP_S))]
    with closing(Sounder(PINS)) as sounder:
        states = [sounder.advance(step * STEP_S, each) and pins.pin(BUZZER).state for step, each in enumerate(calls)]
    return np.flatnonzero(np.diff(states, prepend=0) > 0) * STEP_S


@pytest.mark.parametrize(("priority", "pulses"), [("high", 10), ("medium", 3), ("low", 2)])
def test_aplay_is_given_the_burst_of_each_priority(tmp_path, priority, pulses):
    burst = BURSTS[priority]
    with closing(Sounder(SoundSettings(device=file_device(tmp_path / "out"), volume_pct=50))) as sounder:
        wait_until(lambda: sounder.advance(0.0, call(priority)) and not sounder.playing)
        assert sounder.problems == []
    samples = played(tmp_path / "out")
    starts_s = pulse_starts_s(samples)
    assert len(starts_s) == pulses
    assert starts_s - starts_s[0] == pytest.approx(burst.starts_s, abs=0.002)
    assert np.abs(samples).max() == pytest.approx(32767 * burst.level / 2, abs=1)
    assert np.abs(np.fft.rfft(samples, 4 * RATE_HZ)).argmax() / 4 == pytest.approx(burst.pitch_hz, abs=5)


def test_bursts_repeat_until_the_call_ends(pins):
    starts_s = buzzes_s(pins, (12.5, call("medium", "a")), (20, None))
    assert starts_s == pytest.approx([0, 0.38, 0.76, 12, 12.38], abs=0.02)


def test_a_graver_alarm_breaks_in_and_a_further_one_starts_a_burst(pins):
    starts_s = buzzes_s(pins, (0.3, call("low", "a")), (2, call("medium", "b")), (2, call("medium", "b", "c")))
    assert starts_s == pytest.approx([0, 0.3, 0.68, 1.06, 2.3, 2.68, 3.06], abs=0.02)


@pytest.mark.parametrize("inverted", [False, True])
def test_the_nurse_is_called_from_medium_priority_on(pins, inverted):
    with closing(Sounder(replace(PINS, call_inverted=inverted))) as sounder:
        calls = [None, call("low"), call("medium"), call("high"), None]
        states = [sounder.advance(0.0, each) and pins.pin(NURSE).state != inverted for each in calls]
    assert states == [False, False, True, True, False]


def alarm(priority, **fields):
    return {"id": priority, "name": priority, "priority": priority, "audible": True, "acknowledged": False} | fields


@pytest.mark.parametrize(
    ("active", "paused", "priority"),
    [
        ([alarm("low"), alarm("high")], False, "high"),
        ([alarm("high", acknowledged=True), alarm("medium", audible=False), alarm("low")], False, "low"),
        ([alarm("high")], True, None),
        ([], False, None),
    ],
)
def test_the_gravest_alarm_that_asks_for_sound_is_sounded(active, paused, priority):
    assert getattr(call_for({"active": active, "paused": paused}), "priority", None) == priority


def test_a_broken_output_is_named_and_the_others_still_sound(pins):
    with closing(Sounder(replace(PINS, speaker=True, device="absent", call_pin=53))) as sounder:
        wait_until(lambda: sounder.advance(0.0, call("high")) and not sounder.playing)
        assert pins.pin(BUZZER).state
        assert [problem.partition(" (")[0] for problem in sounder.problems] == [
            "GPIO 53 cannot be driven",
            "the speaker cannot be heard",
        ]


def test_a_player_that_hangs_is_ended_and_named(tmp_path):
    subprocess.run(["mkfifo", tmp_path / "unread"], check=True)
    with closing(Sounder(SoundSettings(device=file_device(tmp_path / "unread")))) as sounder:
        sounder.advance(0.0, call("medium"))
        sounder.advance(5.0, call("medium"))
        assert not sounder.playing
        assert "does not finish" in sounder.problems[0]


def test_it_refuses_to_run_with_nothing_to_sound_on(monkeypatch):
    with pytest.raises(ConfigError, match="nothing could sound"):
        SoundSettings(speaker=False)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(EcgdError, match="alsa-utils"):
        Sounder(SoundSettings())


def test_the_test_fails_where_nothing_can_be_heard(tmp_path, capsys):
    (tmp_path / "ecgd.toml").write_text('sound.device = "absent"')
    assert main(["sound", "--test", "--config", str(tmp_path / "ecgd.toml")]) == 1
    assert "aplay -L" in capsys.readouterr().err


def test_wrong_settings_that_stop_the_daemon_do_not_silence_it(tmp_path, pins):
    lines = ["[sound]", "speaker = false", "volume_pct = 0", f"call_pin = {NURSE}", "[alarms]", "hr_low = 4 5"]
    (tmp_path / "ecgd.toml").write_text("\n".join([*lines, "[storage]", f'dir = "{tmp_path}"']))
    assert main(["sound", "--config", str(tmp_path / "ecgd.toml"), "--seconds", "3.5"]) == 0
    assert any(change.state for change in pins.pin(NURSE).states)


@pytest.mark.system
def test_it_follows_a_real_daemon_through_an_arrest_a_hang_and_its_death(tmp_path):
    out, log = tmp_path / "out", tmp_path / "sounder.log"

    def until(state, pulses=0):
        wait_until(lambda: log.read_text().rstrip().rpartition("\n")[2].startswith(state), log.read_text)
        wait_until(lambda: len(pulse_starts_s(played(out))) == pulses or not pulses)

    with Bed(tmp_path, speed=1) as bed, log.open("w") as stderr:
        bed.configure("mqtt.commands = true", f'sound.device = "{file_device(out)}"')
        bed.start()
        bed.next("vitals")
        sounder = bed.enter_context(subprocess.Popen([ECGD, "sound", "--config", bed.config], stderr=stderr))
        bed.callback(sounder.kill)
        until("Quiet")
        bed.process.send_signal(signal.SIGSTOP)
        until("Sounding medium: ecgd is not monitoring", 3)
        bed.process.send_signal(signal.SIGCONT)
        bed.board.samples_mv = FLAT
        until("Sounding high: asystole", 10)
        bed.send("pause")
        until("Quiet")
        bed.send("resume")
        until("Sounding high: asystole")
        bed.send("acknowledge")
        until("Quiet")
        bed.stop(signal.SIGKILL)
        until("Sounding high: ecgd is not monitoring", 10)
        sounder.terminate()
        assert sounder.wait() == 0
