"""The page in real Chromium: from the simulator to its pixels and to the samples of its audio graph."""

import signal
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest

from ecgd.messages.bursts import BURSTS
from ecgd.station.logins import Logins
from ecgd.station.web import history
from ecgd.station.web.database import open_database
from ecgd.station.web.trends import TrendRow
from tests.support.bed import ECGD, FLAT, LEADS_OFF, Bed, sinus
from tests.support.broker import wait_until
from tests.support.browser import PHONE, chromium, open_screen, tile
from tests.support.central import FakeBed, Station
from tests.support.station import alarm, event, running, strip

pytestmark = pytest.mark.system

PX_PER_S, PX_PER_MV = 100, 40
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def peaks_px(trace):
    """The column and the height over the baseline of each R wave."""
    drawn = trace.any(axis=0)
    tops = np.where(drawn, trace.argmax(axis=0), len(trace))
    heights = np.median(tops[drawn]) - tops if drawn.any() else np.zeros(len(tops))
    tall = np.flatnonzero(heights > 0.7 * PX_PER_MV)
    return [
        (run.mean(), heights[run].max()) for run in np.split(tall, np.flatnonzero(np.diff(tall) > 5) + 1) if len(run)
    ]


def holds_a_period(pulses_s, burst):
    """Whether some of the pulses in a row are a whole burst and the start of the next."""
    period_s = pytest.approx([*burst.starts_s, burst.period_s], abs=0.01)
    runs = (pulses_s[first : first + len(burst.starts_s) + 1] for first in range(len(pulses_s)))
    return any([pulse_s - run[0] for pulse_s in run] == period_s for run in runs)


def test_an_asystole_is_seen_heard_acknowledged_and_printed(tmp_path, browser):
    with Bed(tmp_path, speed=2) as bed, Station(tmp_path, bed.broker.port) as station:
        bed.configure("mqtt.commands = true")
        bed.start()
        with open_screen(browser, station.address) as screen:
            page = screen.page
            screen.shows("#sound-blocked", "alarms cannot be heard")
            assert page.locator("#sound-blocked").bounding_box()["width"] == page.viewport_size["width"]
            screen.allow_sound()
            screen.shows(tile("bed", ".hr"), "60")
            wait_until(lambda: screen.trace(tile("bed", "canvas")).any(axis=0).sum() > PX_PER_S, "a trace")

            page.click(tile("bed", ".name"))
            peaks = wait_until(lambda: len(found := peaks_px(screen.trace(".lead-row canvas"))) >= 5 and found)
            columns, heights = zip(*peaks, strict=True)
            assert np.median(np.diff(columns)) == pytest.approx(PX_PER_S, abs=1.5)
            assert np.median(heights) == pytest.approx(sinus()[:, 1].max() * PX_PER_MV, rel=0.2)
            # A busy machine may have stalled the page until it sounded a lost server.
            wait_until(lambda: "(high)" not in page.title() and screen.is_silent_for(0.2), "silence")
            assert station.entries(priority="high") == []

            bed.board.samples_mv = FLAT + np.random.default_rng(0).normal(0, 0.005, FLAT.shape)
            screen.shows(tile("bed", ".calls"), "!!! Asystole")
            screen.shows(tile("bed", ".hr"), "--")
            assert np.median(screen.pixels(tile("bed", ".call.high")), axis=(0, 1)) == pytest.approx(
                [224, 30, 30], abs=5
            )
            wait_until(lambda: holds_a_period(screen.pulses("high"), BURSTS["high"]), lambda: screen.pulses("high"))

            page.click("#bed-acknowledge")
            bed.station.wait_for("alarm", name="asystole", event="acknowledged")
            screen.shows(tile("bed", ".calls"), "!!! ✓ Asystole")
            page.click("#bed-history")
            screen.shows("#entries", "Acknowledge Asystole done, by local user")
            page.click(".entry.high:has-text('Asystole') button")
            with page.context.expect_page() as opened:
                page.click(".strip a")
            opened.value.wait_for_selector(".paper svg")
            assert opened.value.locator(".paper svg").first.bounding_box()["width"] == pytest.approx(
                260 * 96 / 25.4, abs=1
            )
            opened.value.pdf(path=tmp_path / "strip.pdf", prefer_css_page_size=True)
            printed = subprocess.check_output(["pdftotext", tmp_path / "strip.pdf", "-"], text=True)
            assert "V6" in printed
            assert all("bed: Asystole" in sheet and "25 mm/s" in sheet for sheet in printed.split("\f")[:-1])


def test_each_command_reaches_the_bed_and_is_recorded(tmp_path, browser):
    with Bed(tmp_path, speed=3) as bed, Station(tmp_path, bed.broker.port) as station:
        bed.configure("mqtt.commands = true")
        bed.start()
        with open_screen(browser, f"{station.address}#bed=bed") as screen:
            page = screen.page
            screen.allow_sound()
            screen.shows("#bed-hr", "60")
            page.fill("[name=hr_high]", "9000")
            page.click("text=Set limits")
            screen.shows("#toast", "hr_high cannot be 9000")
            page.click("text=Undo")
            page.fill("[name=hr_low]", "70")
            page.click("text=Set limits")
            screen.shows(tile("bed"), "Heart rate low")
            screen.hears("medium", 3)
            page.click("text=Pause sound")
            screen.shows(tile("bed"), "Sound paused")
            assert "Heart rate low" in screen.text(tile("bed"))
            since_s = screen.audio_s
            page.click("text=Resume sound")
            screen.hears("medium", 1, since_s)

            bed.board.samples_mv = LEADS_OFF
            screen.shows(tile("bed"), "leads are off")
            page.click("text=Standby…")
            page.click("text=Go to standby")
            screen.shows(tile("bed"), "STANDBY No patient is monitored")
            page.click("text=Admit…")
            page.click("#question >> text=Neonatal")
            screen.shows(tile("bed", ".hr-high"), "200")
            wait_until(lambda: station.entries(kind="command", name="new_patient"))
            recorded = [
                f"{entry['name']} {entry['step']}" for entry in station.entries(kind="command", who="local user")
            ]
            assert recorded == [
                "limits failed",
                *(f"{name} done" for name in ("limits", "pause", "resume", "standby", "new_patient")),
            ]


def test_every_outage_blanks_the_numbers_and_sounds_in_a_tab_without_timers(tmp_path, browser):
    def is_blank_and_sounds(words, priority):
        screen.shows(tile("bed"), words)
        assert screen.text(tile("bed", ":is(.hr, dd)")) == "-- -- -- --"
        screen.hears(priority, 1, since_s)

    def recovers():
        screen.shows(tile("bed", ".hr"), "60")
        screen.shows("#alarms", "No alarms")
        return screen.audio_s + 0.3

    # The silent broker must not be given up before the page has been read.
    with Bed(tmp_path, speed=1) as bed, Station(tmp_path, bed.relay.port, "mqtt.keepalive_s=300") as station:
        bed.start()
        with open_screen(browser, station.address, timers=False) as screen:
            screen.allow_sound()
            since_s = recovers()
            bed.relay.swallow()
            is_blank_and_sounds("No data comes from the bed", "medium")
            bed.relay.cut()
            is_blank_and_sounds("The broker is lost", "high")
            bed.relay.mend()

            since_s = recovers()
            station.process.send_signal(signal.SIGSTOP)
            is_blank_and_sounds("server is lost", "high")
            station.process.send_signal(signal.SIGCONT)

            since_s = recovers()
            station.stop(signal.SIGKILL)
            is_blank_and_sounds("server is lost", "high")
            station.start()

            since_s = recovers()
            twin = [f"--set=storage.dir={tmp_path}/twin", f"--set=serial.port={tmp_path}/none"]
            with running(tmp_path / "twin.log", ECGD, "run", "--config", bed.config, *twin):
                is_blank_and_sounds("Two beds use this id", "medium")


def test_a_lost_bed_loses_its_trace_and_sounds_until_it_is_acknowledged_or_retired(tmp_path, browser):
    with Bed(tmp_path, speed=1) as bed, Station(tmp_path, bed.broker.port) as station:
        bed.start()
        with open_screen(browser, station.address) as screen:
            screen.allow_sound()
            wait_until(lambda: screen.trace(tile("bed", "canvas")).any(), "a trace")
            bed.stop(signal.SIGKILL)
            screen.shows(tile("bed"), "!! Bed lost")
            assert not screen.trace(tile("bed")).any()
            screen.hears("medium", 3)
            screen.page.click(tile("bed", ".acknowledge"))
            screen.shows(tile("bed"), "!! ✓ Bed lost")
            assert "ALARM" not in screen.page.title()
            screen.page.click(tile("bed", ".name"))
            screen.page.click("text=Retire…")
            screen.page.click("text=Retire the bed")
            screen.shows("#no-beds", "No bed")


def test_the_gravest_priority_sounds_and_a_hung_page_gives_a_tone(tmp_path, broker, browser):
    with (
        Station(tmp_path, broker.port) as station,
        FakeBed(broker.settings, "b") as bed,
        open_screen(browser, station.address) as screen,
    ):
        screen.allow_sound()
        screen.shows(tile("b", ".hr"), "72")
        quiet = alarm("af", "medium", audible=False)
        bed.say("alarms", active=[alarm("couplet", "low"), quiet])
        screen.hears("low", 2)
        bed.say("alarms", active=[alarm("couplet", "low"), alarm(), quiet])
        screen.hears("high", 2)
        bed.say("alarms", active=[alarm(), quiet], paused=True, paused_until_t=200)
        screen.shows(tile("b"), "Sound paused 1 min 40 s")
        assert screen.is_silent_for(1.5)
        since_s = screen.audio_s
        screen.page.click("#test-sound")
        screen.hears("high", 10, since_s)
        screen.ask("for (const end = tap.context.currentTime + 5.5; tap.context.currentTime < end; );")
        wait_until(lambda: any(pulse["endS"] - pulse["startS"] > 0.4 for pulse in screen.ask("tap.pulses")), "the tone")


def test_a_viewer_on_a_phone_finds_the_beds_by_keyboard_and_text_stays_text(tmp_path, broker, browser, certified):
    station = Station(tmp_path, broker.port, *certified)
    Logins(station.folder).add("hall", "a password", "viewer")
    with (
        station,
        FakeBed(broker.settings, "bed-10", rhythm=MARKUP[:24]) as ill,
        FakeBed(broker.settings, "bed-9"),
        FakeBed(broker.settings, MARKUP),
        open_screen(browser, station.address, size=PHONE, tapped=False) as screen,
    ):
        page, requests = screen.page, []
        page.on("request", lambda request: requests.append(request.url))
        page.fill("[name=name]", "hall")
        page.fill("[name=password]", "a password")
        page.keyboard.press("Enter")
        page.wait_for_selector(".tile >> nth=2")
        screen.shows(".tile .name", f"{MARKUP} bed-9 bed-10")
        place = page.locator(tile("bed-10")).bounding_box()
        ill.say("alarms", active=[alarm(text=MARKUP)])
        ill.say("alarm", **event(1, text=MARKUP))
        ill.say("strip", **strip("a1", name=MARKUP, leads_uv={MARKUP: [0, None, 5]}))
        screen.shows(tile("bed-10"), f"!!! {MARKUP}")
        assert page.locator(tile("bed-10")).bounding_box() == place
        assert screen.text(".acknowledge") == ""

        page.focus(".tile .name")
        for key in ("ArrowDown", "ArrowDown", "Enter"):
            page.keyboard.press(key)
        screen.shows("#bed-name", "bed-10")
        screen.shows("#trends", "Heart rate")
        assert screen.ask("[document.body, document.querySelector('#bed')].every((e) => e.scrollWidth <= innerWidth)")
        page.keyboard.press("Escape")
        wait_until(lambda: screen.ask("document.activeElement.textContent") == "bed-10", "the focus to come back")
        page.click("#to-history")
        page.click("#entries button")
        screen.shows(".strip", MARKUP)
        assert page.locator("main img").count() == 0
        assert all(url.startswith(station.address) for url in requests)

        Logins(station.folder).add("hall", "a new password", "viewer")
        screen.shows("#alarms", "Logged out")


def test_a_trend_breaks_where_nothing_was_measured(tmp_path, broker, browser):
    station, now = Station(tmp_path, broker.port), int(time.time() // 60)
    station.folder.mkdir()
    with closing(open_database(station.folder / "station.sqlite3")[0]) as database, database:
        ages = [*range(10, 20), 25, *range(30, 40), *range(4000, 4100)]
        history.add_trends(database, [TrendRow("b", now - age, "", 70, 65, 75, 0, None, None, 400) for age in ages])
    with (
        station,
        FakeBed(broker.settings, "b", hr_bpm=None),
        open_screen(browser, f"{station.address}#bed=b") as screen,
    ):
        runs = "[...document.querySelectorAll('.line')].map((line) => line.getAttribute('d').split('M').length - 1)"
        wait_until(
            lambda: screen.ask(f"{runs}.filter((_, chart) => chart !== 1)") == [3, 0, 0, 3], lambda: screen.ask(runs)
        )
        screen.page.select_option("#hours", "72")
        wait_until(lambda: screen.ask(runs)[0] == 4, lambda: screen.ask(runs))
