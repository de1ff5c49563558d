"""A bench generator, and a monitor to plug it into."""

from dataclasses import dataclass

import numpy as np

from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.simulator.patient import simulate
from ecgd.source import Source

RATE_HZ = 500
TOPICS = ("beat", "vitals", "rhythm", "alarm", "alarms")
GRAVE = {"asystole", "vf", "vt"}


@dataclass
class Outcome:
    messages: list

    def on(self, topic):
        return [message for message in self.messages if message.topic == topic]

    def events(self, name, event="raised"):
        return [m for m in self.on("alarm") if (m.body["name"], m.body["event"]) == (name, event)]

    def raised_s(self, name):
        """When an alarm was first raised; infinite if never."""
        return min((message.t for message in self.events(name)), default=np.inf)

    @property
    def alarms(self):
        return {message.body["name"] for message in self.on("alarm")}

    @property
    def r_t(self):
        return np.array([message.body["r_t"] for message in self.on("beat")])

    def rates(self, from_s):
        return {message.body["hr_bpm"] for message in self.on("vitals") if message.t >= from_s}

    def settled_s(self, bpm, share):
        """The first reading from which the rate shown stays within a share of `bpm`."""
        readings = self.on("vitals")
        wrong = [k for k, m in enumerate(readings) if abs((m.body["hr_bpm"] or 0) - bpm) > share * bpm]
        return readings[wrong[-1] + 1].t if wrong[-1] + 1 < len(readings) else np.inf


def monitor(samples_mv, source=None, settings=None):
    """One column is lead II at RATE_HZ, unless a source says otherwise."""
    engine = Engine(source or Source(RATE_HZ, ("II",)), settings or Settings(), stream_id="bench", topics=TOPICS)
    return Outcome(engine.feed(np.reshape(samples_mv, (len(samples_mv), -1))))


def monitor_patient(*segments, settings=None, **options):
    ecg = simulate(*segments, **options)
    return monitor(ecg.samples_mv, ecg.source, settings)


def times_s(seconds):
    return np.arange(round(seconds * RATE_HZ)) / RATE_HZ


def beat_times_s(*steps):
    """From (seconds, bpm) pairs. A rate changes at a beat, and that beat's time is returned too, for each change."""
    times, changes = [0.4], []
    for seconds, bpm in steps:
        changes.append(times[-1])
        times += list(times[-1] + 60 / bpm * np.arange(1, round(seconds * bpm / 60) + 1))
    return np.array(times), changes[1:]


def complexes(r_t, seconds, *, qrs_mv=1.0, qrs_ms=100, t_mv=0.0):
    """A triangular QRS at each time, on 5 µV of noise; and a half-sine T wave of 180 ms that makes QT 350 ms."""
    t = times_s(seconds)
    samples_mv = 0.005 * np.random.default_rng(0).standard_normal(len(t))
    for peak_s in r_t:
        samples_mv += qrs_mv * np.maximum(0, 1 - abs(t - peak_s) / (qrs_ms / 2000))
        if t_mv:
            samples_mv += t_mv * np.sin(np.pi * np.clip((t - peak_s + qrs_ms / 2000 - 0.17) / 0.18, 0, 1))
    return samples_mv


def pulses(at_s, seconds, height_mv, width_ms):
    samples_mv = np.zeros(round(seconds * RATE_HZ))
    for start in np.round(np.asarray(at_s) * RATE_HZ).astype(int):
        samples_mv[start : start + round(width_ms * RATE_HZ / 1000)] = height_mv
    return samples_mv
