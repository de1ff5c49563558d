"""Decides when there is something to measure, and measures it."""

import numpy as np

from ecgd._core.median import MIN_BEATS, R_ROW
from ecgd._core.quantities import Quantities
from ecgd._core.stream import Stream
from ecgd.analysis.findings.st import StFindings
from ecgd.analysis.measure.averager import STALE_S, Average, Averager
from ecgd.analysis.measure.delineator import Outline
from ecgd.analysis.measure.high_pass import poles_to_undo
from ecgd.analysis.measure.median_beat import STEP_MS, MedianBeat
from ecgd.analysis.measure.outliner import Outliner
from ecgd.config.measure import MeasureSettings
from ecgd.messages.measurements import Measurements
from ecgd.messages.signal import Rhythm
from ecgd.source import Source

RR_WINDOW_S = 10.0
FIRST_WAIT_S = 30.0  # after this the station is told why there is nothing, in place of an earlier patient's values
NO_BEATS: tuple[Rhythm, ...] = ("asystole", "vf")
NO_P_WAVES: tuple[Rhythm, ...] = ("af", "flutter")

SHOWN_BEFORE_ROWS = round(400 / STEP_MS)
MARGIN_ROWS = round(60 / STEP_MS)  # shown before a P wave that begins early


class Measurer:
    def __init__(self, stream: Stream, source: Source, settings: MeasureSettings) -> None:
        self.st: StFindings | None = None
        """What the ST alarms may judge of the last result."""
        self._stream, self._source = stream, source
        self._averager = Averager(stream)
        self.add = self._averager.add
        self._outliner = Outliner(self._averager.stack)
        self._quantities = Quantities(stream.leads, self._averager.stack.samples_mv, settings)
        self._last: tuple[Average, Outline] | None = None
        self._first_due_s = stream.now_s + FIRST_WAIT_S
        self._started = False
        self._tried_beat_s = self._averager.stack.newest_s
        self.settings = settings

    @property
    def settings(self) -> MeasureSettings:
        return self._quantities.settings

    @settings.setter
    def settings(self, settings: MeasureSettings) -> None:
        self._quantities.settings, self._reconfigured = settings, True
        self._poles_hz, self._restored = poles_to_undo(self._source, settings)

    def first_ready(self) -> bool:
        """Whether `measure` may now give its first result."""
        stack = self._averager.stack
        worth_trying = stack.newest_s > self._tried_beat_s and stack.usual_beats >= MIN_BEATS
        return worth_trying or self._stream.now_s >= self._first_due_s

    def median_beat(self) -> MedianBeat | None:
        """The one behind the last result."""
        return self._levelled(*self._last) if self._last else None

    def waves(self) -> tuple[Average, Outline] | None:
        """The same before its baseline is taken off, which costs nothing."""
        return self._last

    def blank(self) -> Measurements:
        """What stands until the first result."""
        return Quantities(self._stream.leads, self._averager.stack.samples_mv, self.settings).body(0.0, 0.0, False)

    def measure(self, rhythm: Rhythm, final: bool = False, *, readable: bool = True) -> Measurements | None:
        """None only before the first result. From then on, what cannot be measured is null."""
        now_s, averager = self._stream.now_s, self._averager
        # The last normal beats say nothing about a patient in VT. A recording that ends in it may hold nothing else.
        unfit = rhythm in NO_BEATS or (rhythm == "vt" and not final)
        average = "rhythm" if unfit else averager.average(final, self._poles_hz)
        if isinstance(average, str):
            if not (self._started or final or now_s >= self._first_due_s):
                self._tried_beat_s = averager.stack.newest_s
                return None
            self.st = self._last = None
            self._quantities.forget(average)
            beating = rhythm not in NO_BEATS and average not in ("no_beats", "lead_off")
            fresh = beating and now_s - averager.stack.newest_s <= STALE_S
        else:
            outline, last = self._outliner.outline(average, now_s, rhythm not in NO_P_WAVES, final), self._last
            if not last or last[0] is not average or last[1] is not outline or self._reconfigured:
                self._last, self._reconfigured = (average, outline), False
                st = self._quantities.read(average, outline, self._restored)
                self.st = StFindings(*st) if st and self._source.gain_known else None
            fresh = True
        self._started = True
        rr_ms = averager.stack.rr_ms(now_s - RR_WINDOW_S) if fresh and readable else 0.0
        return self._quantities.body(now_s, rr_ms, final)

    def _levelled(self, average: Average, outline: Outline) -> MedianBeat:
        leads = self._stream.leads
        first = max(0, min(R_ROW - SHOWN_BEFORE_ROWS, int(min(outline.rows.values())) - MARGIN_ROWS))
        zero_mv = average.samples_mv[:, slice(*outline.zero_rows)].mean(axis=1)
        for lead in average.unusable_leads:
            zero_mv[leads.index(lead)] = np.nan
        return MedianBeat(
            leads=leads,
            samples_mv=(average.samples_mv[:, first:] - zero_mv[:, None]).T,
            r_index=R_ROW - first,
            bounds_ms=outline.bounds_ms,
            methods=outline.methods,
            missing=outline.missing,
            unusable_leads=average.unusable_leads,
            baseline=outline.baseline,
            beat_times_s=average.times_s,
        )
