"""How `ecgd status` reaches the daemon: a Unix socket that gives one JSON document and reads nothing.

The socket is abstract, so it works on a full or read-only disk, and a crash leaves nothing stale behind.
"""

import contextlib
import hashlib
import json
import os
import socket
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ecgd.errors import EcgdError

SEND_TIMEOUT_S = 1.0
ANSWER_TIMEOUT_S = 5.0
PAUSE_S = 0.02
"""After each answer, so that a client in a loop cannot take the processor from the monitor."""
MAX_ANSWER_BYTES = 1 << 20


class NotRunningError(EcgdError):
    """No daemon has this storage folder."""


def _address(storage_dir: str) -> str:
    """The storage folder is what tells two daemons on one machine apart."""
    return f"\0ecgd/{hashlib.sha256(os.fsencode(os.path.realpath(Path(storage_dir)))).hexdigest()[:32]}"


def serve_status(storage_dir: str, report: Callable[[], dict[str, Any]]) -> None:
    """Answers on a thread of its own until the process ends. Raises OSError where the name is taken."""
    listener = socket.socket(socket.AF_UNIX)
    try:
        listener.bind(_address(storage_dir))
    except OSError:
        listener.close()
        raise
    listener.listen()

    def answer() -> None:
        while True:
            with contextlib.suppress(OSError), listener.accept()[0] as client:
                client.settimeout(SEND_TIMEOUT_S)
                client.sendall(json.dumps(report()).encode())
            time.sleep(PAUSE_S)

    threading.Thread(target=answer, name="status", daemon=True).start()


def ask_status(storage_dir: str, timeout_s: float = ANSWER_TIMEOUT_S) -> dict[str, Any]:
    with socket.socket(socket.AF_UNIX) as channel:
        channel.settimeout(timeout_s)
        try:
            channel.connect(_address(storage_dir))
            with channel.makefile("rb") as answer:
                report: dict[str, Any] = json.loads(answer.read(MAX_ANSWER_BYTES))
        except ConnectionRefusedError:
            raise NotRunningError(
                f"ecgd is not running with storage.dir {storage_dir}: start it with 'systemctl start ecgd', "
                "or give the --config or --set that it was started with"
            ) from None
        except (OSError, ValueError):
            raise EcgdError("ecgd is running but does not answer: restart it with 'systemctl restart ecgd'") from None
    return report
