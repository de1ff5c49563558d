"""What the real engine says of a simulated patient, played to a broker again without the cost of a daemon."""

import heapq
import json
import time
from contextlib import contextmanager
from dataclasses import asdict
from datetime import UTC, datetime
from itertools import count, islice
from multiprocessing import get_context

from ecgd.broker.connection import connect
from ecgd.config.settings import Settings
from ecgd.config.signal import WaveformSettings
from ecgd.engine import Engine
from ecgd.frontends.emulator import make_emulator
from ecgd.messages.envelope import Message, format_time, to_json
from ecgd.messages.topics import TOPICS
from ecgd.simulator.playback import scenario_samples

TIME_KEYS = ("start_t", "r_t", "onset_t")


class Take:
    """One bed's messages, which can be repeated for ever as one stream."""

    def __init__(self, scenario, seconds, leads=("II",)):
        source = make_emulator("e8").source
        engine = Engine(source, Settings(waveform=WaveformSettings(leads=leads)), stream_id="take")
        info = {"limits": asdict(engine.limits), "category": "adult", "commands": True}
        messages = [
            Message("status", 0, {"state": "online"}),
            Message("info", 0, info | {"admission": engine.admission}),
        ]
        for samples_mv in islice(scenario_samples(scenario, source), seconds):
            messages += engine.feed(samples_mv)
        self.seconds = seconds
        self._events = sum(message.topic == "alarm" for message in messages)
        self._parts = [(topic, t, *self._split(body)) for topic, t, body in messages]

    @staticmethod
    def _split(body):
        moving = {key: body[key] for key in (*TIME_KEYS, "seq") if body.get(key) is not None}
        return moving, to_json({key: value for key, value in body.items() if key not in moving})[1:]

    def forever(self, start):
        """Gives `t`, topic and payload. `start` is the time of `t` = 0, in seconds since 1970."""
        for turn in count():
            shift_s = turn * self.seconds
            for topic, t, moving, rest in self._parts:
                fields = "".join(
                    f'"{key}":{value + turn * self._events if key == "seq" else round(value + shift_s, 4)},'
                    for key, value in moving.items()
                )
                if topic in ("alarm", "alarms", "strip"):
                    moment = format_time(datetime.fromtimestamp(start + t + shift_s, UTC))
                    fields, rest = f'{fields}"time":{json.dumps(moment)},', rest.replace('"id":"', f'"id":"{turn}-')
                yield t + shift_s, topic, f'{{"v":1,"stream":"take","t":{t + shift_s:.1f},{fields}{rest}'


@contextmanager
def replaying(settings, takes, from_t=0.0):
    """Plays each bed's take in real time, in another process. What is not kept of the time before is skipped."""
    player = get_context("spawn").Process(target=_play, args=(settings, takes, from_t))
    player.start()
    try:
        yield player
    finally:
        player.kill()
        player.join()


def _play(settings, takes, from_t):
    def timed(place, name, take):
        # Beds do not tick in step.
        lag_s = 0.6 * place / len(takes)
        return ((t + lag_s, name, topic, payload) for t, topic, payload in take.forever(time.time() - from_t))

    connection, zero_s = connect(settings), time.monotonic() - from_t
    beds = (timed(place, *bed) for place, bed in enumerate(takes.items()))
    for t, name, topic, payload in heapq.merge(*beds, key=lambda message: message[0]):
        while (wait_s := zero_s + t - time.monotonic()) > 0:
            time.sleep(min(max(wait_s, 0.005), 0.1))
            connection.poll()
        if t >= from_t or TOPICS[topic].qos:
            connection.publish(f"ecgd/{name}/{topic}", payload, qos=TOPICS[topic].qos, retain=TOPICS[topic].retain)
