"""The files in 1.0.0/ are as that release wrote them, and must never be written again.

Its daemon monitored a simulated E8 board at 120 bpm, with the recorder on. It was sent `new_patient category=neonatal`
and `limits hr_high=190`, lost its broker, raised asystole and was killed. The capture is `ecgd probe --save` of that
board, for 3 s.
"""

import json
import shutil
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from ecgd.config.serial import SerialSettings
from ecgd.delivery.store import Store
from ecgd.frontends.capture import read_capture
from ecgd.frontends.device import Device
from tests.support.bed import Bed, ecgd, sinus

STORED = Path(__file__).with_name("1.0.0")


@pytest.mark.system
def test_the_outbox_is_delivered_whole_and_the_patient_stays(tmp_path):
    with Bed(tmp_path) as bed:
        with closing(Store(shutil.copytree(STORED / "storage", bed.storage))) as store:
            waiting = [(entry.topic, entry.payload.encode()) for entry in store.read().entries]
        assert [json.loads(payload)["name"] for _, payload in waiting] == ["broker_lost", "asystole", "asystole"]
        bed.board.samples_mv = sinus(120)
        bed.configure("mqtt.commands = true", "recorder.enabled = true")
        bed.start()

        info = bed.station.wait_for("info")
        assert (info["category"], info["limits"]["hr_high"]) == ("neonatal", 190)
        bed.station.wait_for("strip")
        heard = [(each.topic.rpartition("/")[2], each.raw) for each in bed.station.heard]
        assert [each for each in heard if each in waiting] == waiting
        events = bed.station.wait_for("history", lambda history: len(history["events"]) >= 4)["events"][:4]
        assert [(event["seq"], event["reason"]) for event in events] == [
            (1, None),
            (2, None),
            (3, "restart"),
            (4, "restart"),
        ]
        assert "carried out before" in bed.send("limits", request_id=1)["error"]
        bed.next("beat")
        bed.stop()
        assert "storage_fault" not in bed.log
        assert [path.name[:6] for path in sorted(bed.storage.glob("recordings/*.hea"))] == ["000001", "000002"]


def test_the_recording_gives_its_beats_and_its_asystole():
    (header,) = STORED.glob("storage/recordings/*.hea")
    result = ecgd("analyze", header, "--topics", "beat,alarm", "--set", "patient.category=neonatal")
    payloads = [json.loads(line)["payload"] for line in result.stdout.splitlines()]
    intervals_ms = [payload["rr_ms"] for payload in payloads if payload.get("rr_ms")]
    assert len(intervals_ms) >= 12 and np.median(intervals_ms) == pytest.approx(500, abs=4)
    assert "asystole" in [payload.get("name") for payload in payloads]
    assert payloads[0]["time"].startswith("2026-12-21T11:1")


def test_the_capture_decodes_to_the_signal_that_was_played():
    capture = read_capture(STORED / "port.capture")
    pieces = Device(SerialSettings(protocol=capture.protocol)).decoder().feed(capture.data)
    lead_ii_mv = np.concatenate([piece for piece in pieces if not isinstance(piece, int)])[:, 1]
    assert (capture.protocol, capture.baud) == ("e8", 115200) and len(lead_ii_mv) > 1400
    assert lead_ii_mv.max() == pytest.approx(sinus(120)[:, 1].max(), abs=0.05)
