"""The station's package by itself, in a booted container."""

import pytest

from tests.boot.container import wait_for

pytestmark = pytest.mark.timeout(1800)


@pytest.fixture(scope="module")
def booted(boot):
    return boot("ecgd-station.deb")


def test_it_serves_its_page_and_is_no_bed(machine):
    assert "<script" in wait_for("the page", lambda: machine.fetch("/"))
    assert [machine.unit(name, "ecgd-station") for name in ("User", "NRestarts")] == ["ecgd-station", "0"]
    assert machine.unit("LoadState") == "not-found"
    machine.run("systemd-analyze security --threshold=20 ecgd-station; ecgd send --help")


def test_a_killed_station_comes_back(machine):
    pid = machine.unit("MainPID", "ecgd-station")
    machine.run(f"kill -KILL {pid}")
    wait_for("a new process", lambda: machine.unit("MainPID", "ecgd-station") not in ("0", pid))
    wait_for("the page", lambda: machine.fetch("/"))


def test_three_commands_make_a_ward_with_tls_and_logins(machine):
    machine.run("cd /root; ecgd ward init localhost; ecgd ward enrol bed-7")
    machine.run("apt-get install -y --no-install-recommends /root/ecgd.deb; ecgd ward join /root/bed-7.enrolment")
    wait_for("the broker", lambda: "connected to localhost:8883" in machine.run("ecgd status"))
    machine.run("echo long-password | ecgd station login scraper --viewer --config /etc/ecgd-station/station.toml")
    script = (
        "import base64, ssl, urllib.request as r; login = base64.b64encode(b'scraper:long-password').decode(); "
        "request = r.Request('https://localhost:8600/metrics', headers={'Authorization': 'Basic ' + login}); "
        "print(r.urlopen(request, context=ssl.create_default_context(cafile='/etc/ecgd-station/ca.crt')).read())"
    )
    wait_for("the bed at the station", lambda: '"bed-7"' in machine.attempt(f'python3 -c "{script}"').stdout)
    machine.run("apt-get purge -y ecgd; ecgd --version")


def test_removal_keeps_the_history_and_a_purge_leaves_nothing(machine):
    machine.run("apt-get remove -y ecgd-station")
    assert machine.run("ls /var/lib/ecgd-station")
    machine.run("apt-get purge -y ecgd-station")
    assert machine.run("find /var/lib /usr -name 'ecgd*'; dpkg-divert --list ecgd-station") == ""
