"""Who the running station lets in."""

import asyncio
import subprocess

import aiohttp
import pytest

from ecgd.config.station import StationSettings
from ecgd.station.logins import Logins
from ecgd.station.web.access import Access
from ecgd.station.web.sessions import Sessions
from tests.support.broker import wait_until
from tests.support.central import FakeBed, Station
from tests.support.station import ECGD, alarm

pytestmark = pytest.mark.system

ANNA, HALL = ("anna", "correct hörse"), ("hall", "battery staple")
READS = ("/", "/metrics", "/api/session", "/api/live", "/api/history", "/api/history.csv", "/api/strip", "/api/trends")


def run(station, *words, typed=""):
    return subprocess.run([*ECGD, "station", *words, *station.flags], input=typed, capture_output=True, text=True)


def log_in(station, name, password):
    answer = station.request("/api/login", {"name": name, "password": password})
    return answer.headers.get("Set-Cookie", str(answer.status))


def test_a_network_needs_both_tls_and_a_login(tmp_path, certified):
    exposed = "station.host=0.0.0.0"
    without_login = run(Station(tmp_path, 1, exposed, *certified))
    Logins(tmp_path / "station").add(*ANNA, "operator")
    without_tls = run(Station(tmp_path, 1, exposed))
    assert (without_login.returncode, "a login" in without_login.stderr, "TLS" in without_login.stderr) == (
        78,
        True,
        False,
    )
    assert (without_tls.returncode, "a login" in without_tls.stderr, "TLS" in without_tls.stderr) == (78, False, True)


def test_removing_the_last_login_does_not_open_a_station_on_a_network(tmp_path):
    Logins(tmp_path).add(*ANNA, "operator")
    access = Access(StationSettings(host="0.0.0.0", cert_file="station.crt"), Sessions(tmp_path), [])
    Logins(tmp_path).remove("anna")
    wait_until(lambda: not access.sessions.logins)
    assert access.needs_login


def test_loopback_works_at_once_but_not_for_another_site(tmp_path, broker):
    async def open_socket(origin):
        async with (
            aiohttp.ClientSession() as client,
            client.ws_connect(f"{station.address}api/live", origin=origin) as live,
        ):
            await live.send_str("nonsense")
            return await live.receive_json()

    with Station(tmp_path, broker.port) as station:
        assert "default-src 'self'" in station.request("/").headers["Content-Security-Policy"]
        assert station.request("/", Host=f"localhost:{station.port}").status == 200
        assert station.request("/api/history", Host="rebound.example").status == 403
        assert station.command("", "acknowledge").status == 200
        assert station.command("", "acknowledge", Origin="http://127.0.0.1:1").status == 403
        assert station.command("", "acknowledge", Content_Type="text/plain").status == 400
        assert station.request("/..%2Fweb%2Faccess.py").status == 404
        assert station.request("/api/trends?bed=none&hours=nan").status == 400
        assert asyncio.run(open_socket(station.address.rstrip("/")))["tiles"] == []
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            asyncio.run(open_socket("http://another.example"))
        assert "another station uses" in run(station).stderr


def test_logins_roles_and_sessions_over_tls(tmp_path, broker, certified):
    station = Station(tmp_path, broker.port, *certified)
    assert run(station, "login", "anna", typed="short\n").returncode == 2
    assert run(station, "login", "anna", typed=f"{ANNA[1]}\r\n").returncode == 0
    assert run(station, "login", "hall", "--viewer", typed=HALL[1]).returncode == 0
    with station, FakeBed(broker.settings, "b") as bed:
        bed.say("alarms", active=[alarm()])
        assert {station.request(path).status for path in READS} == {401}
        assert station.command("b", "retire").status == 401
        cookie = log_in(station, *ANNA)
        assert all(attribute in cookie for attribute in ("HttpOnly", "Secure", "SameSite=Strict"))
        session = {"Cookie": cookie.partition(";")[0]}
        wait_until(lambda: 'name="asystole"' in station.request("/metrics", **session).text)
        keys = {"keys": ["alarm asystole-1 asystole high"]}
        assert station.command("b", "acknowledge", keys, login=HALL).status == 403
        assert station.command("b", "acknowledge", keys, **session).status == 200
        assert [entry["who"] for entry in station.entries(login=HALL, kind="command")] == ["anna"]

        station.stop()
        station.start()
        assert station.request("/api/session", **session).json["name"] == "anna"
        stored = b"".join(path.read_bytes() for path in station.folder.iterdir())
        assert not any(secret.encode() in stored for secret in (ANNA[1], HALL[1], session["Cookie"].partition("=")[2]))
        assert not any(path.stat().st_mode & 0o077 for path in station.folder.iterdir())
        Logins(station.folder).add("anna", "another password", "operator")
        wait_until(lambda: station.request("/api/session", **session).status == 401)

        assert [log_in(station, "hall", f"guess {number}") for number in range(6)] == ["401"] * 5 + ["429"]
        assert station.request("/metrics", login=HALL).status == 429
