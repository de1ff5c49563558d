"""Decides when there is something to measure, and measures it."""

import numpy as np

from ecgd._core.median import R_ROW
from ecgd._core.stream import Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.findings.st import StFindings
from ecgd.analysis.measure.averager import MIN_BEATS, STALE_S, Average, Averager
from ecgd.analysis.measure.delineator import Outline
from ecgd.analysis.measure.high_pass import poles_to_undo
from ecgd.analysis.measure.median_beat import STEP_MS, MedianBeat
from ecgd.analysis.measure.outliner import Outliner
from ecgd.analysis.measure.quantities import VOLTAGE_LEADS, Sheet
from ecgd.analysis.measure.smoothing import SlowRr, Smoother
from ecgd.analysis.measure.st_segment import StReader, StReading
from ecgd.config.measure import MeasureSettings
from ecgd.messages.measurements import Measurements, Reason
from ecgd.messages.signal import Rhythm
from ecgd.source import Source

RR_WINDOW_S = 10.0
FIRST_WAIT_S = 30.0  # after this the station is told why there is nothing, in place of an earlier patient's values
NO_BEATS: tuple[Rhythm, ...] = ("asystole", "vf")

SHOWN_BEFORE_ROWS = round(400 / STEP_MS)
MARGIN_ROWS = round(60 / STEP_MS)  # shown before a P wave that begins early


class Measurer:
    def __init__(self, stream: Stream, source: Source, settings: MeasureSettings) -> None:
        self.st: StFindings | None = None
        """What the ST alarms may judge of the last result."""
        self._stream, self._source = stream, source
        self._averager = Averager(stream)
        self._outliner, self._st_reader = Outliner(self._averager.stack), StReader(self._averager.stack, stream.leads)
        self._pr, self._qrs, self._slow_rr = Smoother(), Smoother(), SlowRr()
        self._has_voltage_leads = not VOLTAGE_LEADS.isdisjoint(stream.leads)
        self._last: tuple[Average, Outline] | None = None
        self._median: MedianBeat | None = None
        self._st: StReading | None = None
        self._first_due_s = stream.now_s + FIRST_WAIT_S
        self._started = False
        self._worth_trying = False
        self.settings = settings

    @property
    def settings(self) -> MeasureSettings:
        return self._settings

    @settings.setter
    def settings(self, settings: MeasureSettings) -> None:
        self._settings = settings
        self._poles_hz, self._restored = poles_to_undo(self._source, settings)

    def add(self, beat: Beat) -> None:
        self._averager.add(beat)
        if not self._started:
            self._worth_trying = self._averager.usual.bit_count() >= MIN_BEATS

    def first_ready(self) -> bool:
        """Whether `measure` may now give its first result."""
        return self._worth_trying or self._stream.now_s >= self._first_due_s

    def median_beat(self) -> MedianBeat | None:
        """The one behind the last result."""
        if self._last and not self._median:
            self._median = self._levelled(*self._last)
        return self._median

    def waves(self) -> tuple[Average, Outline] | None:
        """The same before its baseline is taken off, which costs nothing."""
        return self._last

    def blank(self) -> Measurements:
        """What stands until the first result."""
        return Sheet(self._stream.leads, None, None, self._settings).body("too_few_beats", False)

    def measure(self, rhythm: Rhythm, final: bool = False) -> Measurements | None:
        """None only before the first result. From then on, what cannot be measured is null."""
        now_s, averager = self._stream.now_s, self._averager
        self._worth_trying = False
        # The last normal beats say nothing about a patient in VT. A recording that ends in it may hold nothing else.
        unfit = rhythm in NO_BEATS or (rhythm == "vt" and not final)
        average = "rhythm" if unfit else averager.average(final, self._poles_hz)
        if isinstance(average, str) and not (self._started or final or now_s >= self._first_due_s):
            return None
        self._started = True
        beating = rhythm not in NO_BEATS and average not in ("no_beats", "lead_off")
        fresh = beating and averager.beats and now_s - averager.beats[-1].r_t <= STALE_S
        rr_ms = averager.stack.rr_ms(now_s - RR_WINDOW_S) if fresh else None
        sheet = Sheet(self._stream.leads, rr_ms, rr_ms and self._slow_rr.update(now_s, rr_ms), self._settings)
        reason: Reason = "too_few_beats"
        if isinstance(average, str):
            reason = average
            self.st = self._last = self._median = None
            self._pr.reset()
            self._qrs.reset()
        else:
            outline = self._outliner.outline(average, now_s, seek_p=rhythm not in ("af", "flutter"), afresh=final)
            if not (self._last and self._last[0] is average and self._last[1] is outline):
                self._last, self._median = (average, outline), None
                self._read_st(average, outline)
            self._fill(sheet, average, outline, final)
        return sheet.body(reason, final)

    def _fill(self, sheet: Sheet, average: Average, outline: Outline, final: bool) -> None:
        now_s, bounds = self._stream.now_s, outline.bounds_ms
        if final or "p_onset" not in bounds:
            self._pr.reset()
        if final:
            self._qrs.reset()
        pr_ms = self._pr.update(now_s, bounds["qrs_onset"] - bounds["p_onset"]) if "p_onset" in bounds else None
        sheet.add_intervals(average, outline, pr_ms, self._qrs.update(now_s, bounds["j_point"] - bounds["qrs_onset"]))
        sheet.add_voltages(self.median_beat() if self._has_voltage_leads else None)
        if self._st:
            sheet.add_st(self._st)
        else:
            sheet.withhold_repolarisation()

    def _read_st(self, average: Average, outline: Outline) -> None:
        self._st = self._st_reader.read(average, outline) if self._restored else None
        self.st = self._st.findings if self._st and self._source.gain_known else None

    def _levelled(self, average: Average, outline: Outline) -> MedianBeat:
        leads = self._stream.leads
        first = max(0, min(R_ROW - SHOWN_BEFORE_ROWS, int(min(outline.rows.values())) - MARGIN_ROWS))
        zero_mv = np.array(self._averager.stack.levels_mv(*outline.zero_rows), np.float32)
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
