"""An open serial port, and why one cannot be opened."""

import contextlib
import errno
import fcntl
import grp
import os
import select
import termios
import time
from pathlib import Path

import serial

from ecgd.errors import EcgdError

# The kernel hands over at most 4095 bytes at a time, so a read of this size may have left more behind.
FULL_READ_BYTES = 2048
MAX_READ_BYTES = 65536
LAST_COMMAND_S = 0.05
PROCESSES = Path("/proc")
ACTIVE_CONSOLES = Path("/sys/class/tty/console/active")


class PortError(EcgdError):
    """The port cannot be opened, or has gone."""


class AbsentPortError(PortError):
    """There is no device at the path."""


def console_problem(path: str) -> str | None:
    with contextlib.suppress(OSError):
        if Path(os.path.realpath(path)).name in ACTIVE_CONSOLES.read_text().split():
            return (
                f"{path} is the serial console: remove its console= from the kernel command line and disable its "
                "getty (on a Pi: raspi-config, Interface Options, Serial Port)"
            )
    return None


def _is_device(path: str) -> bool:
    try:
        return Path(path).is_char_device()
    except OSError:
        return False


def _open_files(process: Path) -> dict[Path, str]:
    files = {}
    for link in (process / "fd").iterdir():
        with contextlib.suppress(FileNotFoundError):
            files[link] = str(link.readlink())
    return files


def _other_user(path: str) -> str | None:
    """A process that has the port open, as far as this user may see. Many, such as `cat`, take no lock."""
    device = os.path.realpath(path)
    for process in PROCESSES.glob("[0-9]*"):
        with contextlib.suppress(OSError):
            files = _open_files(process)
            # Whoever made a pty, as the simulator does, holds both its ends.
            maker = device.startswith("/dev/pts/") and any(name.endswith("/ptmx") for name in files.values())
            # A container has other ptys of the same names.
            if not maker and any(name == device and link.samefile(device) for link, name in files.items()):
                return f"'{(process / 'comm').read_text(errors='replace').strip()}' (process {process.name})"
    return None


def refuse_if_taken(path: str) -> None:
    """For a command that tries a port once: a second reader would take bytes from the first, and change its speed."""
    if console := console_problem(path):
        raise PortError(console)
    if _is_device(path) and (user := _other_user(path)):
        raise PortError(f"{path} is busy: stop {user}, which has it open")


def _group_of(path: str) -> str:
    try:
        return grp.getgrgid(Path(path).stat().st_gid).gr_name
    except (OSError, KeyError):
        return "dialout"


def _refusal(path: str, baud: int, error: BaseException) -> PortError:
    # pyserial wraps some errors without their number.
    codes = [cause.args[0] for cause in (error, error.__context__) if cause and cause.args]
    code = next((code for code in codes if isinstance(code, int)), None)
    if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO, errno.ENOTDIR):
        return AbsentPortError(f"{path} is missing: plug the device in, or set serial.port to what 'ecgd probe' finds")
    return PortError(_explain(path, baud, code, error))


def _explain(path: str, baud: int, code: int | None, error: BaseException) -> str:
    if console := console_problem(path):
        return console
    if code in (errno.EACCES, errno.EPERM):
        return f"no permission to open {path}: add the user to the group '{_group_of(path)}'"
    if code in (errno.EBUSY, errno.EAGAIN):
        return f"{path} is busy: stop the program that has it open, such as another ecgd or a serial monitor"
    if code in (errno.ENOTTY, errno.EISDIR):
        return f"{path} is not a serial port: set serial.port to what 'ecgd probe' finds"
    return f"{path} cannot be opened at {baud} baud ({error}): check serial.port and serial.baud"


class Port:
    """Held by this process alone. Only `wait` blocks, and `close` for a moment."""

    def __init__(self, path: str, baud: int) -> None:
        self.path = path
        try:
            self._serial = serial.Serial(path, baud, exclusive=True)
        except (OSError, ValueError, termios.error) as error:
            raise _refusal(path, baud, error) from error
        self._fd = self._serial.fileno()
        self._readable = select.poll()
        self._readable.register(self._fd, select.POLLIN)
        # pyserial's lock binds only those who ask for it. A pty would keep this stronger one after our death.
        with contextlib.suppress(OSError):
            if not os.ttyname(self._fd).startswith("/dev/pts/"):
                fcntl.ioctl(self._fd, termios.TIOCEXCL)

    def set_baud(self, baud: int) -> None:
        """Changes the speed and drops what has arrived. Unlike opening the port anew, it resets no Arduino."""
        try:
            self._serial.baudrate = baud
            self._serial.reset_input_buffer()
        except (OSError, ValueError, termios.error) as error:
            raise _refusal(self.path, baud, error) from error

    def wait(self, timeout_s: float) -> None:
        self._readable.poll(1000 * timeout_s)

    def read(self) -> bytes:
        """All that has arrived, up to a bound."""
        data = b""
        try:
            while len(data) < MAX_READ_BYTES:
                block = os.read(self._fd, 2 * FULL_READ_BYTES)
                data += block
                if len(block) < FULL_READ_BYTES:
                    break
            gone = not data and any(flags & ~select.POLLIN for _, flags in self._readable.poll(0))
        except BlockingIOError:
            gone = False
        except OSError:
            gone = not data
        if gone:
            raise AbsentPortError(f"{self.path} has gone: the device was unplugged or lost power; check its cable")
        return data

    def write(self, data: bytes) -> None:
        # A port that has gone shows at the next read, and a command that did not get through is repeated.
        with contextlib.suppress(OSError):
            os.write(self._fd, data)

    def is_stale(self) -> bool:
        """Whether the path no longer leads to the device that is open."""
        try:
            return not os.path.samestat(Path(self.path).stat(), os.fstat(self._fd))
        except OSError:
            return True

    def close(self) -> None:
        with contextlib.suppress(OSError):
            fcntl.ioctl(self._fd, termios.TIOCNXCL)
        # The kernel would wait up to 30 s for a wedged device to take the last command.
        with contextlib.suppress(OSError, termios.error):
            if self._serial.out_waiting:
                time.sleep(LAST_COMMAND_S)
            if self._serial.out_waiting:
                self._serial.reset_output_buffer()
        with contextlib.suppress(OSError):
            self._serial.close()
