"""A process that does not outlive the demo."""

import ctypes
import os
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path

from ecgd.errors import EcgdError

STOP_S = 5.0
_PR_SET_PDEATHSIG = 1
_LOG_TAIL_BYTES = 2000
# Under a service manager, the demo's daemon must not pass for the service itself.
_SERVICE_VARIABLES = (
    *("NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID", "JOURNAL_STREAM"),
    *("RUNTIME_DIRECTORY", "STATE_DIRECTORY", "CREDENTIALS_DIRECTORY"),
)


class Child:
    def __init__(self, role: str, command: Sequence[str], folder: Path) -> None:
        self._role, self._log = role, folder / f"{role}.log"
        environment = {name: value for name, value in os.environ.items() if name not in _SERVICE_VARIABLES}
        prctl = getattr(ctypes.CDLL(None), "prctl", lambda *_: None)
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                # Ctrl-C reaches the demo alone, which stops its children in order. If it is killed, Linux stops them.
                start_new_session=True,
                preexec_fn=lambda: prctl(_PR_SET_PDEATHSIG, signal.SIGTERM),
            )

    def output(self) -> str:
        """The end of what it has printed."""
        return self._log.read_bytes()[-_LOG_TAIL_BYTES:].decode(errors="replace")

    def check(self) -> None:
        """Raises EcgdError, with the child's last words, if it has ended."""
        if (status := self._process.poll()) is not None:
            lines = self.output().strip().splitlines()
            last_words = lines[-1].removeprefix("ecgd: ") if lines else "it gave no reason"
            raise EcgdError(f"the demo's {self._role} ended with status {status}: {last_words}")

    def close(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(STOP_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
