"""A Debian root booted under systemd-nspawn, with a network of its own."""

import json
import subprocess
import time
from pathlib import Path

PATIENCE_S = 120
INSTALL_S = 400
NSPAWN = ["systemd-nspawn", "--register=no", "--keep-unit", "--link-journal=no", "--timezone=off"]
ENVIRONMENT = {"PATH": "/usr/sbin:/usr/bin:/sbin:/bin", "LANG": "C.UTF-8", "DEBIAN_FRONTEND": "noninteractive"}


def wait_for(what, find):
    deadline = time.monotonic() + PATIENCE_S
    while not (found := find()):
        assert time.monotonic() < deadline, f"waited {PATIENCE_S} s for {what}"
        time.sleep(0.3)
    return found


def _children(pid):
    return Path(f"/proc/{pid}/task/{pid}/children").read_text().split()


class Container:
    def __init__(self, root):
        self.root = root
        self._console = root.with_name("console.log")
        self._nspawn = self._init_pid = None

    def prepare(self, script):
        """Runs before the boot, on this machine's network, as when an image is made."""
        options = [
            f"--directory={self.root}",
            "--pipe",
            "--resolv-conf=copy-host",
            "--setenv=DEBIAN_FRONTEND=noninteractive",
        ]
        subprocess.run([*NSPAWN, *options, "sh", "-ec", script], stdin=subprocess.DEVNULL, check=True)

    def boot(self):
        command = [*NSPAWN, "--boot", "--private-network", "--console=read-only", f"--directory={self.root}"]
        # nspawn's own filter would refuse the call that reads the clock's state. It grants no right to set the clock.
        command += ["--system-call-filter=adjtimex clock_adjtime"]
        with self._console.open("w") as log:
            self._nspawn = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        self._init_pid = wait_for("the container's init", self._find_init)
        wait_for("systemd", lambda: self.attempt("systemctl is-active multi-user.target").returncode == 0)

    def shut_down(self):
        if self._nspawn is not None:
            self._nspawn.terminate()
            self._nspawn.wait(PATIENCE_S)

    def attempt(self, script):
        command = ["nsenter", f"--target={self._init_pid}", "--all", "--root", "--wd", "sh", "-ec", script]
        return subprocess.run(
            command, env=ENVIRONMENT, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=INSTALL_S
        )

    def run(self, script):
        result = self.attempt(script)
        assert result.returncode == 0, f"{script}\n{result.stdout}{result.stderr}"
        return result.stdout.strip()

    def write(self, path, text):
        (self.root / path.lstrip("/")).write_text(text)

    def unit(self, name, unit="ecgd"):
        """A property of a service."""
        return self.run(f"systemctl show {unit} --value --property={name}")

    def fetch(self, path):
        """A page of the station, or nothing."""
        script = f"import urllib.request as r; print(r.urlopen('http://127.0.0.1:8600{path}').read().decode())"
        return self.attempt(f'python3 -c "{script}"').stdout

    def monitoring(self, after=None):
        """Waits for a heart rate, from another start of the daemon than the one that sent `after`."""
        return self.message("vitals", lambda new: new["hr_bpm"] and new["stream"] != (after or {}).get("stream"))

    def journal(self, matches):
        return [json.loads(line) for line in self.run(f"journalctl --boot --output=json {matches}").splitlines()]

    def message(self, topic, wanted=lambda payload: True):
        """The first payload on the bed's topic that is as wanted."""

        def receive():
            line = self.attempt(f"mosquitto_sub -h 127.0.0.1 -t 'ecgd/+/{topic}' -C 1 -W 5").stdout
            return line and wanted(payload := json.loads(line)) and payload

        return wait_for(f"a message on {topic}", receive)

    def _find_init(self):
        assert self._nspawn.poll() is None, self._console.read_text()
        try:
            pids = _children(self._nspawn.pid)
            return next((pid for pid in pids if Path(f"/proc/{pid}/comm").read_text() == "systemd\n"), None)
        except (FileNotFoundError, ProcessLookupError):
            return None
