"""The files and services of the machine that is being set up."""

import contextlib
import os
import shutil
import subprocess
from collections.abc import Mapping
from pathlib import Path

from ecgd.config.keys import to_toml
from ecgd.durable import replace_file
from ecgd.errors import EcgdError

SYSTEMD_MARK = Path("/run/systemd/system")


class Machine:
    """With a root other than /, all files lie under it and stay this user's, and no service is touched."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.is_real = self.root == Path("/")
        if self.is_real and os.geteuid() != 0:
            raise EcgdError("this writes to /etc: run it with sudo")
        self.to_do: list[str] = []
        """What could not be done here, for a person to do."""
        self.failed = False

    def path(self, name: str) -> Path:
        return self.root / name

    def write(self, path: Path, text: str) -> None:
        self._write(path, text, 0o644)

    def write_secret(self, path: Path, text: str, reader: str | None = None) -> None:
        """Only root and the service that runs as `reader` can read it."""
        self._write(path, text, 0o600)
        if reader is not None:
            self.hand_over(path, reader)

    def hand_over(self, path: Path, user: str) -> None:
        if self.is_real:
            try:
                shutil.chown(path, user, user)
            except LookupError:
                self.to_do.append(f"There is no user {user}: let the service's user read {path}")

    def systemctl(self, *words: str) -> None:
        command = ["systemctl", *words]
        if not (self.is_real and SYSTEMD_MARK.is_dir()):
            self.to_do.append(f"Run: {' '.join(command)}")
        elif subprocess.run(command, capture_output=True, check=False).returncode:
            self.failed = True
            self.to_do.append(f"'{' '.join(command)}' failed: see 'journalctl -u {words[-1]}'")

    def _write(self, path: Path, text: str, mode: int) -> None:
        # Services must be able to enter these folders, whatever the umask.
        for folder in reversed(path.parents):
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                folder.chmod(0o755)
        if path.exists():
            path.chmod(mode)
        replace_file(path, text.encode(), mode)


def settings_text(comment: str, values: Mapping[str, object]) -> str:
    """A settings file from values by their path. Keys without a section must come first."""
    lines, section = [f"# {comment}"], ""
    for path, value in values.items():
        own_section, _, name = path.rpartition(".")
        if own_section != section:
            section = own_section
            lines.append(f"\n[{section}]")
        lines.append(f"{name} = {to_toml(str(value) if isinstance(value, Path) else value)}")
    return "\n".join(lines) + "\n"
