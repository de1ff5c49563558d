"""A day of one bed's messages through the station's server and its page, as fast as the page takes them.

All is real but the broker and the clock. The page gets two minutes of signal in each frame.
"""

import asyncio
import tempfile
import time
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

from ecgd.config.settings import Settings
from ecgd.config.station import StationSettings
from ecgd.demo.broker import free_port, is_listening
from ecgd.simulator.scenarios import RESTING, SCENARIOS, Scenario
from ecgd.station.listener import Heard
from ecgd.station.web import server
from ecgd.station.web.hub import Hub
from ecgd.station.web.logbook import Logbook
from tests.benchmarks.measuring import Figure, memory_mb
from tests.support.broker import Broker, wait_until
from tests.support.browser import chromium, open_screen
from tests.support.replay import Take

DAY_H, WARM_H = 24, 8
"""By then the bounded queues, the database's cache and the browser's compiled code have filled."""
LOOP_S = 1200
FRAME_S = 120


def day():
    take = Take(Scenario("An arrest in each loop", (*SCENARIOS["arrest"].segments, RESTING)), LOOP_S)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="ecgd-bench-")))
        broker, port, spawn = stack.enter_context(Broker(folder)), free_port(), get_context("spawn")
        settings = Settings(mqtt=broker.settings, station=StationSettings(port=port, dir=str(folder / "station")))
        until_h, reached_h = spawn.Value("d", 0), spawn.Value("d", 0)
        process = spawn.Process(target=_serve, args=(settings, take, until_h, reached_h))
        process.start()
        stack.callback(process.join)
        stack.callback(process.kill)
        wait_until(lambda: is_listening(port), "the station")
        address = f"http://127.0.0.1:{port}/#bed=bed"
        screen = stack.enter_context(open_screen(stack.enter_context(chromium()), address, tapped=False))
        screen.shows("#clock", ":")
        screen.page.keyboard.press("x")
        screen.devtools.send("Performance.enable")
        marks = []
        for until_h.value in (WARM_H, DAY_H):
            wait_until(lambda: reached_h.value >= until_h.value, "the day to pass", timeout_s=1200)
            screen.shows("#bed-hr", "7")
            screen.devtools.send("HeapProfiler.collectGarbage")
            used = {each["name"]: each["value"] for each in screen.devtools.send("Performance.getMetrics")["metrics"]}
            marks.append((memory_mb(process.pid), used["JSHeapUsedSize"] / 1e6, int(used["Nodes"])))
    server_mb, heap_mb, nodes = (end - start for start, end in zip(*marks, strict=True))
    span = f"from hour {WARM_H} to {DAY_H}"
    yield Figure(f"growth of the server's {marks[0][0]:.0f} MB, {span}", server_mb, "MB", most=3)
    yield Figure(f"growth of the page's heap of {marks[0][1]:.1f} MB", heap_mb, "MB", most=1)
    yield Figure(f"growth of the page's {marks[0][2]} nodes", nodes, most=50)


def _serve(settings, take, until_h, reached_h):
    start, zero_s, now_t = time.time(), time.monotonic(), 0.0

    async def play(hub, _going_on):
        nonlocal now_t
        central, review_t, frame_t = hub._central, 0, 0
        central.ward.find_bed("bed", zero_s)
        for now_t, topic, payload in take.forever(start):
            hub.take(Heard("bed", topic, payload.encode(), False), zero_s + now_t)
            if now_t >= review_t:
                review_t += 1
                central.review(zero_s + now_t)
            if now_t >= frame_t:
                frame_t, reached_h.value = frame_t + FRAME_S, now_t / 3600
                hub.viewers.hurry()
                while reached_h.value >= until_h.value or not any(not each.pieces for each in hub.viewers.open):
                    await asyncio.sleep(0.002)

    with patch.object(Hub, "run", play), patch.object(server, "Logbook", lambda to: Logbook(to, lambda: start + now_t)):
        asyncio.run(server.serve(settings, lambda _: None, lambda: True))
