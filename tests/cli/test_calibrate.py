import tomllib

import numpy as np
import pytest

from ecgd.cli.main import main
from ecgd.errors import EcgdError
from ecgd.frontends.calibration import measure_height
from ecgd.simulator.patient import Segment, simulate
from tests.support.frontends import FakeDevice


def through_a_front_end(signal, rate_hz):
    """AC coupling at 0.3 Hz, an offset, hum and noise."""
    level, coupled = 0.0, []
    for value in signal:
        coupled.append(value - level)
        level += (value - level) * 2 * np.pi * 0.3 / rate_hz
    hum = 100 * np.sin(2 * np.pi * 50 * np.arange(len(signal)) / rate_hz)
    return (2048 + hum + np.random.default_rng(0).normal(coupled, 2))[-10 * rate_hz :]


@pytest.mark.parametrize("rate_hz", [125, 500])
@pytest.mark.parametrize(
    ("kind", "shape"),
    [
        ("square wave", lambda t: t % 1 < 0.5),
        ("square wave", lambda t: t % 0.5 < 0.25),
        ("square wave", lambda t: t % 1 < 0.1),
        ("sine wave", lambda t: np.sin(2 * np.pi * 9.87 * t) / 2),
    ],
)
def test_the_height_of_a_test_signal(kind, shape, rate_hz):
    height = measure_height(through_a_front_end(1000.0 * shape(np.arange(15 * rate_hz) / rate_hz), rate_hz), rate_hz)
    assert (height.kind, height.counts) == (kind, pytest.approx(1000, rel=0.02))


def test_a_simulated_ecg_is_measured_from_bottom_to_top():
    signal = 1000 * simulate(Segment(10, bpm=60, variability=0)).lead("II")
    height = measure_height(signal, 500)
    assert (height.kind, height.counts) == ("repeating wave", pytest.approx(np.ptp(signal), rel=0.03))


@pytest.mark.parametrize(
    "signal",
    [
        np.zeros(5000),
        np.random.default_rng(0).normal(0, 50, 5000),
        np.arange(5000.0),
        300 * np.sin(np.arange(5000) * np.pi / 5),
    ],
    ids=["flat", "noise", "drift", "hum"],
)
def test_what_is_no_test_signal_is_refused(signal):
    with pytest.raises(EcgdError, match="test signal"):
        measure_height(signal, 500)


def calibrate(tmp_path, height_mv, *words):
    def square(source, count, first):
        return np.outer(np.arange(first, first + count) % 500 < 250, np.full(8, height_mv))

    (tmp_path / "empty.toml").touch()
    gains = {"counts_per_mv": 1200, "lead_counts_per_mv": {"V1": 1000}}
    with FakeDevice(tmp_path / "ecg", signal=square, speed=50, **gains) as device:
        return main(
            ["calibrate", "--config", str(tmp_path / "empty.toml"), "--set", f"serial.port={device.path}", *words]
        )


def test_calibrate_prints_the_true_gain(tmp_path, capsys):
    assert calibrate(tmp_path, 0.5, "--mv", "0.5") == 0
    assert tomllib.loads(capsys.readouterr().out) == {"serial": {"counts_per_mv": pytest.approx(1200, rel=0.005)}}
    assert calibrate(tmp_path, 1.0, "--lead", "v1") == 0
    gains = tomllib.loads(capsys.readouterr().out)["serial"]["lead_counts_per_mv"]
    assert gains == {"V1": pytest.approx(1000, rel=0.005)}


@pytest.mark.parametrize(("height_mv", "cause"), [(2.0, "smaller test signal"), (np.nan, "is off")])
def test_calibrate_refuses_a_lead_that_is_clipped_or_off(tmp_path, capsys, height_mv, cause):
    assert calibrate(tmp_path, height_mv) == 1
    assert cause in capsys.readouterr().err


def test_a_missing_port_is_refused_before_any_reading(tmp_path, capsys):
    (tmp_path / "ecgd.toml").write_text(f'[serial]\nport = "{tmp_path / "none"}"\n')
    assert main(["calibrate", "--config", str(tmp_path / "ecgd.toml")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "is missing" in line
