"""`demo`, `simulate`, `watch` and `send`, as a newcomer meets them."""

import argparse
import os
import pty
import re
import select
import subprocess
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import numpy as np
import pytest

from ecgd.cli.demo import SIGNAL_FLAGS
from ecgd.config.serial import SerialSettings
from ecgd.frontends.capture import Capture, write_capture
from ecgd.frontends.emulator import Emulator
from ecgd.recordings.open import add_recording_arguments
from ecgd.simulator.patient import Segment, simulate
from tests.support.bed import ECGD, FLAT, ecgd
from tests.support.broker import wait_until
from tests.support.station import running

pytestmark = pytest.mark.system


def processes_naming(folder):
    def command(path):
        try:
            return path.read_bytes()
        except OSError:
            return b""

    return [path for path in Path("/proc").glob("[0-9]*/cmdline") if bytes(folder) in command(path)]


@pytest.mark.parametrize(
    ("flags", "broker"), [((), "mosquitto"), (("--embedded-broker", "--scenario=normal"), "amqtt")]
)
def test_the_demo_shows_its_patients_takes_a_command_and_leaves_nothing(tmp_path, flags, broker):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    with running(tmp_path / "out", ECGD, "demo", *flags, env=os.environ | {"TMPDIR": str(scratch)}) as demo:
        wait_until(lambda: re.search(r"demo HR 7\d bpm", demo.text), lambda: demo.text)
        hint = re.search(rf"{broker} is at 127.0.0.1:\d+.*try: ecgd (.*)", demo.text)
        assert ecgd(*hint[1].split()).stdout.startswith("demo: pause ok")
        assert processes_naming(scratch)
        address = re.search(r"the central station is at (\S+)", demo.text)[1]
        with build_opener(ProxyHandler({})).open(f"{address}metrics") as answer:
            assert 'ecgd_bed_live{bed="demo"}' in answer.read().decode()
        if broker == "mosquitto":
            demo.wait_for("demo-2 ALARM high raised vt")
            demo.wait_for("demo Intervals P")
    assert demo.process.returncode == 0
    assert not list(scratch.iterdir())
    assert not processes_naming(scratch)


def test_the_demo_plays_a_capture_in_its_own_protocol(tmp_path):
    emulator = Emulator(SerialSettings(protocol="olimex"))
    tenths = np.split(simulate(Segment(10, bpm=60), rate_hz=250, leads=("II",)).samples_mv, 100)
    reads = tuple((tenth / 10, emulator.encode(samples_mv)) for tenth, samples_mv in enumerate(tenths, 1))
    write_capture(tmp_path / "capture", Capture("/dev/ttyUSB0", 57600, "olimex", reads))
    with running(tmp_path / "out", ECGD, "demo", "--record", tmp_path / "capture") as demo:
        demo.wait_for("demo HR 60 bpm")


def test_the_demo_hands_on_every_flag_that_describes_a_file():
    parser = argparse.ArgumentParser()
    add_recording_arguments(parser)
    assert set(vars(parser.parse_args([]))) <= set(SIGNAL_FLAGS)


def test_the_demo_refuses_a_wrong_scenario_in_one_line():
    result = ecgd("demo", "--scenario", "asistole")
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "did you mean 'asystole'" in result.stderr


def test_watch_draws_an_alarm_that_send_acknowledges(bed):
    bed.configure("mqtt.commands = true")
    bed.board.samples_mv = FLAT
    bed.start()
    terminal, other_end = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120", "LINES": "30", "PYTHONUTF8": "1"}
    words = [ECGD, "watch", "--config", bed.config]
    with subprocess.Popen(words, stdin=other_end, stdout=other_end, env=environment) as watch:
        bed.callback(watch.kill)
        screen = bytearray()

        def drawn(text):
            while select.select([terminal], [], [], 0)[0]:
                screen.extend(os.read(terminal, 65536))
            return text in screen

        try:
            wait_until(lambda: drawn(b"Asystole"), lambda: screen[-2000:])
            assert bed.ask("send", "bed", "acknowledge", "name=asystole").returncode == 0
            bed.station.wait_for("alarm", name="asystole", event="acknowledged")
            refused = bed.ask("send", "bed", "limits", "hr_high=9000")
            assert (refused.returncode, "hr_high" in refused.stderr) == (1, True)
            os.write(terminal, b"q")
            wait_until(lambda: drawn(b"\x1b[?1049l") and watch.poll() == 0, lambda: screen[-500:])
        finally:
            watch.kill()
            os.close(terminal)
            os.close(other_end)
