import socket
import sys

import pytest

from ecgd.daemon.supervisor import Supervisor


@pytest.mark.parametrize("library", [True, False], ids=["with systemd-python", "without"])
def test_systemd_gets_four_pings_a_watchdog_period_and_each_status_once(tmp_path, monkeypatch, library):
    if not library:
        monkeypatch.setitem(sys.modules, "systemd", None)
    monkeypatch.setenv("NOTIFY_SOCKET", str(tmp_path / "n"))
    monkeypatch.setenv("WATCHDOG_USEC", "4000000")
    monkeypatch.delenv("WATCHDOG_PID", raising=False)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "n"))
        supervisor = Supervisor()
        supervisor.ready()
        for quarter_s in range(16):
            supervisor.show("well")
            supervisor.alive(100 + quarter_s / 4)
        supervisor.stopping()
        heard = list(iter(lambda: systemd.recv(100), b"STOPPING=1"))
    assert heard == [b"READY=1", b"STATUS=well", *[b"WATCHDOG=1"] * 4]
