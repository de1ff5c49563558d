"""Payloads as a bed sends them, and `ecgd` as a user runs it."""

import json
import subprocess
import sys
from contextlib import contextmanager

from tests.support.broker import wait_until

ECGD = (sys.executable, "-m", "ecgd")


def payload(**fields):
    return {"v": 1, "stream": "s1", "t": 100.0, "time": "2026-03-02T09:14:07.000Z", **fields}


def vitals(**fields):
    usual = {"hr_bpm": 72, "rhythm": "sinus", "quality_verdict": "good", "leads_off": [], "pvc_per_min": 0}
    return payload(**usual | fields)


def alarm(name="asystole", priority="high", **fields):
    return {"id": f"{name}-1", "name": name, "priority": priority, "text": name.capitalize(), "onset_t": 95.0, **fields}


def tell(ward, device, topic, body, now_s=0.0, *, retained=False):
    return ward.receive(device, topic, json.dumps(body).encode(), retained, now_s)


class Running:
    """A program whose output goes to a file."""

    def __init__(self, process, output):
        self.process, self._output = process, output

    @property
    def text(self):
        return self._output.read_text()

    def wait_for(self, words):
        wait_until(lambda: words in self.text, lambda: f"{words!r} in {self.text[-2000:]!r}")


@contextmanager
def running(output, *command, **options):
    with output.open("w") as file:
        process = subprocess.Popen(list(map(str, command)), stdout=file, stderr=file, **options)
    try:
        yield Running(process, output)
    finally:
        process.terminate()
        try:
            process.wait(20)
        finally:
            process.kill()


def event(seq, step="raised", name="asystole", priority="high", **fields):
    """Events 1 and 2 are of one alarm, 3 and 4 of the next."""
    return payload(**alarm(name, priority, id=f"a{(seq + 1) // 2}", event=step, seq=seq) | fields)


def strip(alarm_id, **fields):
    return payload(id=alarm_id, name="asystole", start_t=90, rate_hz=125, leads_uv={"II": [0, 500] * 625}) | fields
