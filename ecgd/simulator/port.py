"""The far end of a serial port: a pseudo-terminal that never blocks, under a name of the user's choice."""

import fcntl
import os
import select
import termios
import time
import tty
from contextlib import suppress
from pathlib import Path

from ecgd.errors import InputError

PATIENCE_S = 1.0
"""How long bytes wait for a slow reader. After that they are lost, as on a wire."""
READ_BYTES = 4096


class FakePort:
    def __init__(self, link: Path | None = None) -> None:
        # The host's end stays open here too, or the device's end would fail whenever no host is there.
        self._device_end, self._host_end = os.openpty()
        tty.setraw(self._host_end)
        os.set_blocking(self._device_end, False)
        self._terminal = Path(os.ttyname(self._host_end))
        self._unsent = bytearray()
        self._drained_at = time.monotonic()
        self.path = link or self._terminal
        try:
            if link:
                self._make_link(link)
        except InputError:
            self._close_terminal()
            raise

    def send(self, data: bytes) -> None:
        now = time.monotonic()
        self._unsent += data
        if not self._unsent:
            self._drained_at = now
            return
        with suppress(BlockingIOError):
            del self._unsent[: os.write(self._device_end, self._unsent)]
        if not self._unsent:
            self._drained_at = now
        elif now - self._drained_at > PATIENCE_S:
            self._unsent.clear()

    def receive(self, timeout_s: float) -> bytes:
        """What the host has sent. Bytes that wait for the host go out meanwhile."""
        # A real port forgets a host's claim to sole use when that host dies; a pseudo-terminal would keep it.
        fcntl.ioctl(self._host_end, termios.TIOCNXCL)
        writers = [self._device_end] if self._unsent else []
        readable, writable, _ = select.select([self._device_end], writers, [], timeout_s)
        if writable:
            self.send(b"")
        return os.read(self._device_end, READ_BYTES) if readable else b""

    def drain(self) -> None:
        """Gives the host a moment to read the last bytes, which closing would throw away."""
        deadline = time.monotonic() + PATIENCE_S
        while time.monotonic() < deadline:
            self.receive(0.02)
            if not self._unsent and not select.select([self._host_end], [], [], 0)[0]:
                return

    def close(self) -> None:
        if self.path.is_symlink() and self.path.readlink() == self._terminal:
            self.path.unlink()
        self._close_terminal()

    def _close_terminal(self) -> None:
        os.close(self._device_end)
        os.close(self._host_end)

    def _make_link(self, link: Path) -> None:
        try:
            if self._is_left_over(link):
                link.unlink()
            link.symlink_to(self._terminal)
        except FileExistsError:
            raise InputError(
                f"{link} exists, and is not a link left by a stopped simulator: give --link another path"
            ) from None
        except OSError as error:
            raise InputError(f"cannot make the link {link} ({error.strerror}): give --link another path") from None

    def _is_left_over(self, link: Path) -> bool:
        """Whether it leads to a pseudo-terminal that is gone, or whose number has since been given out again."""
        if not link.is_symlink() or link.readlink().parent != self._terminal.parent:
            return False
        target = link.readlink()
        return target == self._terminal or not target.exists() or target.stat().st_ctime > link.lstat().st_mtime
