"""When the synthetic heart beats, and which waves each beat has."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from heapq import merge
from itertools import count, cycle, takewhile
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from ecgd.messages.signal import Label
from ecgd.simulator import shapes
from ecgd.simulator.segment import INDEPENDENT_LEADS, Segment
from ecgd.simulator.shapes import Complex, Wave

FIRST_BEAT_S = 0.4
QTC_S = 0.39
BREATH_HZ = 0.25
AF_IRREGULARITY = 0.22
AV_REFRACTORY_S = 0.28
P_WAVE_S = 0.1
SPIKE_S = 0.002
U_WAVE_S = 0.16
ECTOPIC_P_AXIS_DEG = -60.0
_PATTERNS = {"paced": "P", "ventricular": "V", "vt": "V", "p_only": "-", "no_capture": "|"}
_VENTRICULAR = ("ventricular", "vt")
_WITHOUT_BEATS = ("asystole", "vf", "ventricular_flutter")
_LABELS: dict[str, Label] = {"N": "N", "S": "S", "V": "V", "W": "V", "P": "P"}
_ECTOPIC = {"V": shapes.VENTRICULAR, "W": shapes.OTHER_VENTRICULAR, "P": shapes.PACED}
_CONDUCTED = {None: shapes.NARROW, "left": shapes.LEFT_BLOCK, "right": shapes.RIGHT_BLOCK}


@dataclass(frozen=True, slots=True)
class TrueBeat:
    """A beat as it was made. Times are in seconds from the start, and the P wave's are None where there is none."""

    r_t: float
    label: Label
    p_onset_t: float | None
    p_end_t: float | None
    qrs_onset_t: float
    j_t: float
    t_end_t: float

    @property
    def p_ms(self) -> float | None:
        return None if self.p_onset_t is None or self.p_end_t is None else 1000 * (self.p_end_t - self.p_onset_t)

    @property
    def pr_ms(self) -> float | None:
        return None if self.p_onset_t is None else 1000 * (self.qrs_onset_t - self.p_onset_t)

    @property
    def qrs_ms(self) -> float:
        return 1000 * (self.j_t - self.qrs_onset_t)

    @property
    def qt_ms(self) -> float:
        return 1000 * (self.t_end_t - self.qrs_onset_t)


class Cycle(NamedTuple):
    """One letter of a pattern: its time, its waves, and its beat if the ventricles answered."""

    t: float
    waves: list[Wave]
    beat: TrueBeat | None


class Heart:
    def __init__(self, rate_hz: float, random: np.random.Generator) -> None:
        # A spike that is shorter than a sample could fall between two.
        self._spike_s = max(SPIKE_S, 1 / rate_hz)
        self._random = random
        self._last_t: float | None = None
        self._last_letter = "N"

    def cycles(self, segment: Segment, start_t: float) -> Iterator[Cycle]:
        """The cycles whose R peak falls in the segment. Segments must be asked for in order."""
        if segment.rhythm in _WITHOUT_BEATS:
            self._last_t, self._last_letter = None, "N"
            return
        for letter in cycle(segment.pattern or _PATTERNS.get(segment.rhythm, "N")):
            if self._last_t is None:
                t = start_t + FIRST_BEAT_S
            else:
                t = max(start_t, self._last_t + self._interval_s(segment, letter, self._last_t))
            if t >= start_t + segment.seconds:
                return
            self._last_t, self._last_letter = t, "N" if segment.rhythm in _VENTRICULAR else letter
            yield self._cycle(segment, letter, t)

    def dissociated(self, segment: Segment, start_t: float) -> Iterator[Cycle]:
        """The P waves and pacing spikes that keep their own time."""
        p_waves = (
            Cycle(
                t,
                [Wave(t, t + _seconds(segment.p_ms, P_WAVE_S), segment.p_mv * shapes.p_shape(segment.p_axis_deg))],
                None,
            )
            for t in _regular_times(segment.atrial_bpm, start_t, segment.seconds)
        )
        spikes = (
            Cycle(t, [Wave(t, t + self._spike_s, segment.spike_mv * shapes.SPIKE_SHAPE)], None)
            for t in _regular_times(segment.pacer_bpm, start_t, segment.seconds)
        )
        return merge(p_waves, spikes, key=attrgetter("t"))

    def _interval_s(self, segment: Segment, letter: str, now_t: float) -> float:
        rr_s = 60 / segment.rate_bpm * (1 + segment.variability * math.sin(2 * math.pi * BREATH_HZ * now_t))
        spread = segment.irregularity
        if spread is None:
            spread = AF_IRREGULARITY if segment.rhythm == "af" else 0.0
        if spread:
            rr_s = max(min(AV_REFRACTORY_S, rr_s), rr_s * self._random.lognormal(-(spread**2) / 2, spread))
        coupling_s = _seconds(segment.coupling_ms, 0.6 * rr_s)
        if segment.rhythm in _VENTRICULAR:
            return rr_s
        if letter in "SVW":
            return coupling_s
        # A ventricular beat leaves the sinus node in step, so the pause makes up for it; an atrial one resets it.
        if self._last_letter in "VW":
            return max(rr_s, 2 * rr_s - coupling_s)
        return 1.1 * rr_s if self._last_letter == "S" else rr_s

    def _cycle(self, segment: Segment, letter: str, r_t: float) -> Cycle:
        rr_s = 60 / segment.rate_bpm
        kind = _ECTOPIC.get(letter, _CONDUCTED[segment.block])
        qrs_s, qt_s = _ventricular_durations_s(segment, kind, rr_s)
        onset_t = r_t - kind.r_fraction * qrs_s
        waves = []
        p_onset_t = p_end_t = None
        if (
            letter in "NS-"
            and segment.p_mv
            and not segment.atrial_bpm
            and segment.rhythm not in ("af", "atrial_flutter")
        ):
            pr_s = _seconds(segment.pr_ms, 0.16 * min(1.0, rr_s / 0.75) ** 0.7)
            p_onset_t = onset_t - pr_s
            p_end_t = p_onset_t + _seconds(segment.p_ms, min(P_WAVE_S, 0.625 * pr_s))
            axis_deg = ECTOPIC_P_AXIS_DEG if letter == "S" else segment.p_axis_deg
            waves.append(Wave(p_onset_t, p_end_t, segment.p_mv * shapes.p_shape(axis_deg)))
        if letter in "P|":
            waves.append(Wave(onset_t - self._spike_s, onset_t, segment.spike_mv * shapes.SPIKE_SHAPE))
        if letter not in _LABELS:
            return Cycle(r_t, waves, None)
        beat = TrueBeat(r_t, _LABELS[letter], p_onset_t, p_end_t, onset_t, onset_t + qrs_s, onset_t + qt_s)
        return Cycle(r_t, waves + _ventricular_waves(segment, kind, beat), beat)


def _regular_times(bpm: float | None, start_t: float, seconds: float) -> Iterator[float]:
    return takewhile(lambda t: t < start_t + seconds, count(start_t + FIRST_BEAT_S, 60 / bpm)) if bpm else iter(())


def _seconds(stated_ms: float | None, usual_s: float) -> float:
    return usual_s if stated_ms is None else stated_ms / 1000


def _ventricular_durations_s(segment: Segment, kind: Complex, rr_s: float) -> tuple[float, float]:
    """QRS and QT. Stated ones hold for the segment's own beats, and not for the ectopic beats among them."""
    narrow = kind is shapes.NARROW
    own = kind.axis_deg is None or segment.rhythm in (*_VENTRICULAR, "paced")
    qrs_s = _seconds(segment.qrs_ms if own else None, min(kind.width_ms / 1000, (0.3 if narrow else 0.55) * rr_s))
    # Bazett's law holds at fast rates and Fridericia's at slow ones; a wide QRS adds its excess.
    usual_s = QTC_S * min(rr_s ** (1 / 2), rr_s ** (1 / 3)) + max(0.0, qrs_s - shapes.NARROW.width_ms / 1000)
    usual_s = max(min(usual_s, (0.66 if narrow else 0.98) * rr_s), 1.4 * qrs_s)
    return qrs_s, _seconds(segment.qt_ms if own else None, usual_s)


def _ventricular_waves(segment: Segment, kind: Complex, beat: TrueBeat) -> list[Wave]:
    conducted = kind.axis_deg is None
    qrs_axis_deg = segment.qrs_axis_deg if kind.axis_deg is None else kind.axis_deg
    # Only a conducted beat has a level ST segment; an ectopic one runs straight into an opposite T wave.
    t_onset_t = beat.j_t + (0.3 * (beat.t_end_t - beat.j_t) if conducted else 0.0)
    t_axis_deg = segment.t_axis_deg if conducted else qrs_axis_deg + 180
    waves = [
        Wave(beat.qrs_onset_t, beat.j_t, segment.qrs_mv * shapes.qrs_shape(kind, qrs_axis_deg)),
        Wave(t_onset_t, beat.t_end_t, segment.t_mv * shapes.t_shape(kind, t_axis_deg)),
    ]
    if conducted and segment.u_mv:
        waves.append(Wave(beat.t_end_t, beat.t_end_t + U_WAVE_S, segment.u_mv * shapes.U_SHAPE))
    if conducted and segment.st_mv:
        shift = segment.st_mv
        st_mv = np.array([shift.get(lead, 0.0) if isinstance(shift, Mapping) else shift for lead in INDEPENDENT_LEADS])
        waves += [
            Wave(beat.qrs_onset_t, beat.j_t, shapes.ST_RISE * st_mv),
            Wave(beat.j_t, t_onset_t, shapes.ST_LEVEL * st_mv),
            Wave(t_onset_t, beat.t_end_t, shapes.ST_FALL * st_mv),
        ]
    return waves
