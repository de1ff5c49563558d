"""What a bed sends, and how alarms fare among the traffic of a whole ward on one broker."""

import heapq
import random
import time
from multiprocessing import get_context

from ecgd.broker.connection import connect
from ecgd.messages.topics import TOPICS
from tests.benchmarks.beds import Beds
from tests.benchmarks.daemon import STEADY_S, delay_figures, start_alarming, steady_runs
from tests.benchmarks.measuring import Figure, cpu_s, memory_mb
from tests.support.broker import wait_until

WARD_BEDS = 200
HEADER_BYTES = 6
"""Of an MQTT 5 PUBLISH at QoS 0: its type, its length, its topic's length and no properties."""
SLICE_S = 0.002


def traffic():
    for name, run in steady_runs().items():
        size = sum(HEADER_BYTES + len(each.topic) + len(each.raw) for each in run.heard)
        yield Figure(f"a bed at 75 bpm, {name}", size / STEADY_S, "bytes/s")
        yield Figure(f"a bed at 75 bpm, {name}", len(run.heard) / STEADY_S, "messages/s")


def alarm_delay():
    heard = steady_runs()["default"].heard
    with Beds() as beds:
        start_alarming(beds)
        others = get_context("spawn").Process(target=replay, args=(beds.broker.settings, heard))
        others.start()
        beds.callback(others.join)
        beds.callback(others.kill)
        wait_until(lambda: beds.heard(f"other-{WARD_BEDS - 1}"), "the other beds")
        since, started_at, broker_s = len(beds.station.heard), time.monotonic(), cpu_s(beds.broker.pid)
        yield from delay_figures(f"among {WARD_BEDS} beds", beds)
        spent_s = time.monotonic() - started_at
        broker_pct = 100 * (cpu_s(beds.broker.pid) - broker_s) / spent_s
        rate = sum(each.topic.startswith("ecgd/other-") for each in beds.station.heard[since:]) / spent_s
        # A replay that fell behind would flatter the delay.
        expected = round(0.97 * WARD_BEDS * len(heard) / STEADY_S)
        yield Figure("their traffic as the station got it", rate, "messages/s", least=expected)
        yield Figure("mosquitto's CPU", broker_pct, "% of a core")
        yield Figure("mosquitto's resident memory", memory_mb(beds.broker.pid), "MB")


def replay(settings, heard):
    """Repeats one real bed's messages as those of many, each on its own connection and from its own starting point."""
    connections = [connect(settings, client_id=f"other-{bed}") for bed in range(WARD_BEDS)]
    chance, now = random.Random(0), time.monotonic()
    due = []
    for bed in range(WARD_BEDS):
        phase_s = chance.uniform(0, STEADY_S)
        due += [(now + (each.monotonic_s + phase_s) % STEADY_S, bed, index) for index, each in enumerate(heard)]
    heapq.heapify(due)
    while True:
        at, bed, index = due[0]
        if at > time.monotonic():
            time.sleep(SLICE_S)
            continue
        heapq.heapreplace(due, (at + STEADY_S, bed, index))
        name = heard[index].topic.rpartition("/")[2]
        topic = TOPICS[name]
        connections[bed].publish(f"ecgd/other-{bed}/{name}", heard[index].raw, qos=topic.qos, retain=topic.retain)
        if topic.retain:
            connections[bed].poll()
