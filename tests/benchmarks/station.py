"""The central station, with its page open in Chromium."""

import math
import signal
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from ecgd.simulator.scenarios import SCENARIOS
from tests.benchmarks.beds import Beds
from tests.benchmarks.daemon import ALARMING_S, start_alarming
from tests.benchmarks.measuring import Figure, cpu_s, memory_mb
from tests.support.broker import Broker, wait_until
from tests.support.browser import chromium, open_screen, tile
from tests.support.central import FakeBed, Station
from tests.support.replay import Take, replaying

WALL = (1920, 1080)
TRACES = 16
WARD_BEDS = 200
WARD_S = 15
ALARMING_EVERY = 20
LAST_ALARM_S = 1
# An alarm is on the page once the frame that holds it has been drawn. A trace counts the frames that drew on it.
PROBE = """(() => {
  const probe = (window.probe = { shown: {}, frames: 0 });
  const afterDrawing = (action) => requestAnimationFrame(() => setTimeout(action));
  new MutationObserver(() => {
    for (const { dataset } of document.querySelectorAll(".tile .call")) {
      const id = dataset.key.split(" ")[1];
      if (id in probe.shown) continue;
      probe.shown[id] = null;
      afterDrawing(() => (probe.shown[id] = Date.now()));
    }
  }).observe(document.querySelector("#ward"), { childList: true, subtree: true });
  probe.strokes = new Map();
  const stroke = CanvasRenderingContext2D.prototype.stroke;
  CanvasRenderingContext2D.prototype.stroke = function () {
    const drawn = probe.strokes.get(this) ?? { frames: 0 };
    if (drawn.last !== probe.frames) probe.strokes.set(this, { frames: drawn.frames + 1, last: probe.frames });
    stroke.call(this);
  };
  requestAnimationFrame(function count() { probe.frames++; requestAnimationFrame(count); });
})()"""
FRAME_COUNTS = "[...probe.strokes.values()].map((drawn) => drawn.frames)"


def page():
    """Real daemons that keep raising alarms, and replayed beds to make up the number."""
    take = Take(SCENARIOS["normal"], 60)
    with Beds() as beds, Station(beds.folder, beds.broker.port) as station, chromium() as browser:
        start_alarming(beds)
        others = {f"other-{number}": take for number in range(TRACES - len(beds.boards))}
        with (
            replaying(beds.broker.settings, others),
            open_screen(browser, station.address, size=WALL, tapped=False) as screen,
        ):
            screen.shows("#count", f"{TRACES} of {TRACES}")
            screen.page.keyboard.press("x")
            screen.ask(PROBE)
            wait_until(lambda: len(screen.ask(FRAME_COUNTS)) == TRACES, "all traces")
            since, before, started_s = len(beds.station.heard), screen.ask(FRAME_COUNTS), time.monotonic()
            time.sleep(ALARMING_S)
            rates = np.subtract(screen.ask(FRAME_COUNTS), before) / (time.monotonic() - started_s)
            ended_s = time.monotonic()
            time.sleep(LAST_ALARM_S)
            delays_ms = list(_delays_ms(beds, since, ended_s, screen.ask("probe.shown")))
    median_ms, high_ms = np.percentile(delays_ms, (50, 99), method="higher")
    yield Figure(f"deciding sample to the drawn page: median of {len(delays_ms)}", median_ms, "ms")
    yield Figure("deciding sample to the drawn page: 99th percentile", high_ms, "ms", most=250)
    yield Figure(f"the slowest of {TRACES} traces at {WALL[0]} x {WALL[1]}, no GPU", rates.min(), "frames/s", least=30)


def _delays_ms(beds, since, ended_s, shown_ms):
    """A tile shows its gravest alarm, so only those count. One that was never drawn took for ever."""
    to_monotonic_s = time.monotonic() - time.time()
    for name, board in beds.boards.items():
        gravest = set()
        for heard in beds.heard(name, "alarms", since):
            if (first := next(iter(heard.payload["active"]), None)) and first["id"] not in gravest:
                gravest.add(first["id"])
                raised = beds.station.payloads(f"{name}/alarm", since=since, id=first["id"], event="raised")
                if raised and raised[0]["t"] == heard.payload["t"] and heard.monotonic_s < ended_s:
                    shown_s = (shown_ms.get(first["id"]) or math.inf) / 1000
                    yield 1000 * (shown_s + to_monotonic_s - board.time_of(raised[0]["t"]))


def outages():
    """Nothing says that the bed, the broker or the server has gone: each just falls silent."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ecgd-bench-")))
        broker = stack.enter_context(Broker(folder))
        station = stack.enter_context(Station(folder, broker.port))
        bed = stack.enter_context(FakeBed(broker.settings, "bed"))
        screen = stack.enter_context(open_screen(stack.enter_context(chromium()), station.address, timers=False))
        screen.allow_sound()
        for name, priority, switch in (
            ("bed", "medium", lambda on: setattr(bed, "sending", on)),
            ("broker", "medium", lambda on: broker.signal(signal.SIGCONT if on else signal.SIGSTOP)),
            ("server", "high", lambda on: station.process.send_signal(signal.SIGCONT if on else signal.SIGSTOP)),
        ):
            screen.shows(tile("bed", ".hr"), "72")
            time.sleep(0.5)
            since_s, started_s = screen.audio_s, time.monotonic()
            switch(False)
            screen.shows(tile("bed", ".hr"), "--")
            screen.hears(priority, 1, since_s)
            waited_s = time.monotonic() - started_s
            switch(True)
            yield Figure(f"silent {name} to blank numbers and a whole pulse, no timers", waited_s, "s", most=3)


def server():
    calm, alarming = Take(SCENARIOS["normal"], 60), Take(SCENARIOS["arrest"], 60)
    takes = {f"bed-{number}": calm if number % ALARMING_EVERY else alarming for number in range(WARD_BEDS)}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ecgd-bench-")))
        broker = stack.enter_context(Broker(folder))
        station = stack.enter_context(Station(folder, broker.port))
        screen = stack.enter_context(
            open_screen(stack.enter_context(chromium()), station.address, size=WALL, tapped=False)
        )
        stack.enter_context(replaying(broker.settings, takes, from_t=8))
        screen.shows("#count", f"{WARD_BEDS} of {WARD_BEDS}")
        pid = station.process.pid
        before_s, started_s = cpu_s(pid), time.monotonic()
        time.sleep(WARD_S)
        share_pct = 100 * (cpu_s(pid) - before_s) / (time.monotonic() - started_s)
        yield Figure(f"{WARD_BEDS} beds and an open page: the server's CPU", share_pct, "% of a core", most=50)
        yield Figure("its resident memory at its highest", memory_mb(pid, "VmHWM"), "MB", most=200)
        # A server that had fallen behind would look cheap.
        yield Figure("beds that are live", list(station.states().values()).count("live"), least=WARD_BEDS)
