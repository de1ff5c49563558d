"""Plays bursts through ALSA's aplay, one process for each."""

import io
import math
import os
import shutil
import subprocess
import wave
from array import array

from ecgd.config.sound import SoundSettings
from ecgd.errors import EcgdError
from ecgd.messages.bursts import HARMONICS, RAMP_S, Burst
from ecgd.text import printable

RATE_HZ = 16000
FULL_SCALE = 32767
# Some outputs swallow their first moments.
LEAD_IN_S = 0.05
# Beyond a burst's own length. A busy or wedged device keeps aplay waiting for ever.
PATIENCE_S = 2.0


def length_s(burst: Burst) -> float:
    return burst.starts_s[-1] + burst.pulse_s


def render(burst: Burst, volume: float) -> bytes:
    """A WAV file."""
    pulse = [
        min(1.0, t / RAMP_S, (burst.pulse_s - t) / RAMP_S)
        * sum(
            height * math.sin(math.tau * burst.pitch_hz * multiple * t) for multiple, height in enumerate(HARMONICS, 1)
        )
        for t in (sample / RATE_HZ for sample in range(round(burst.pulse_s * RATE_HZ)))
    ]
    scale = FULL_SCALE * burst.level * volume / max(map(abs, pulse))
    samples = array("h")
    for start_s in burst.starts_s:
        samples.extend([0] * (round((LEAD_IN_S + start_s) * RATE_HZ) - len(samples)))
        samples.extend(round(scale * value) for value in pulse)
    file = io.BytesIO()
    with wave.open(file, "wb") as writer:
        writer.setparams((1, samples.itemsize, RATE_HZ, len(samples), "NONE", ""))
        writer.writeframes(samples.tobytes())
    return file.getvalue()


class Speaker:
    def __init__(self, settings: SoundSettings) -> None:
        if not shutil.which("aplay"):
            raise EcgdError("aplay is missing: run 'apt install alsa-utils', or set sound.speaker = false")
        self.problem: str | None = None
        """Why the last burst was not played."""
        self._settings = settings
        self._player: subprocess.Popen[bytes] | None = None
        self._due_s = 0.0

    @property
    def playing(self) -> bool:
        return self._player is not None

    def play(self, burst: Burst, now_s: float) -> None:
        self.stop()
        self._due_s = now_s + length_s(burst) + PATIENCE_S
        try:
            # A pipe would hold less than a burst, and writing to it could block.
            with os.fdopen(os.memfd_create("burst"), "w+b") as sound:
                sound.write(render(burst, self._settings.volume_pct / 100))
                sound.seek(0)
                command = ["aplay", "--quiet", f"--device={self._settings.device}"]
                self._player = subprocess.Popen(command, stdin=sound, stderr=subprocess.PIPE)
        except OSError as error:
            self._fail(str(error.strerror))

    def advance(self, now_s: float) -> None:
        if self._player is None:
            return
        if (status := self._player.poll()) is None:
            if now_s > self._due_s:
                self.stop()
                self._fail("aplay does not finish")
            return
        lines = self._player.communicate()[1].decode(errors="replace").splitlines()
        self._player = self.problem = None
        if status:
            self._fail(printable(lines[-1] if lines else f"aplay ended with status {status}"))

    def stop(self) -> None:
        if self._player:
            with self._player:
                self._player.kill()
        self._player = None

    def _fail(self, cause: str) -> None:
        self.problem = f"the speaker cannot be heard ({cause}): set sound.device to one that 'aplay -L' lists"
