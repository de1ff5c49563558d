"""Decides when there is something to measure, and measures it."""

from statistics import median

import numpy as np

from ecgd._core.delineate import Waves
from ecgd._core.median import R_ROW
from ecgd._core.stream import Stream
from ecgd.analysis.beat import Beat
from ecgd.analysis.measure.averager import MIN_BEATS, STALE_S, Average, Averager
from ecgd.analysis.measure.delineator import Outline
from ecgd.analysis.measure.median_beat import STEP_MS, MedianBeat
from ecgd.analysis.measure.quantities import Sheet
from ecgd.analysis.measure.refiner import Refiner, shipped_weights
from ecgd.analysis.measure.smoothing import Smoother
from ecgd.config.measure import MeasureSettings
from ecgd.messages.measurements import Baseline, Measurements, Reason
from ecgd.messages.signal import Rhythm

RR_WINDOW_S = 10.0
FIRST_WAIT_S = 30.0  # after this the station is told why there is nothing, in place of an earlier patient's values
NO_BEATS: tuple[Rhythm, ...] = ("asystole", "vf")

SHOWN_BEFORE_ROWS = round(400 / STEP_MS)
MARGIN_ROWS = round(60 / STEP_MS)  # shown before a P wave that begins early
# A baseline is a mean over 20 or 40 ms, so that what is left of mains hum cancels.
LEVEL_ROWS = round(20 / STEP_MS)
CLEARANCE_ROWS = round(4 / STEP_MS)


class Measurer:
    def __init__(self, stream: Stream, settings: MeasureSettings) -> None:
        self.settings = settings
        self._stream = stream
        self._averager = Averager(stream)
        self._waves, self._refiner = Waves(), Refiner(shipped_weights())
        self._pr, self._qrs = Smoother(), Smoother()
        self._median: MedianBeat | None = None
        self._first_due_s = stream.now_s + FIRST_WAIT_S
        self._started = False
        self._worth_trying = False

    def add(self, beat: Beat) -> None:
        self._averager.add(beat)
        if not self._started:
            self._worth_trying = len(self._averager.usual) >= MIN_BEATS

    def first_ready(self) -> bool:
        """Whether `measure` may now give its first result."""
        return self._worth_trying or self._stream.now_s >= self._first_due_s

    def median_beat(self) -> MedianBeat | None:
        """The one behind the last result."""
        return self._median

    def blank(self) -> Measurements:
        """What stands until the first result."""
        return Sheet(self._stream.leads, None, self.settings).body("too_few_beats", False)

    def measure(self, rhythm: Rhythm, final: bool = False) -> Measurements | None:
        """None only before the first result. From then on, what cannot be measured is null."""
        now_s = self._stream.now_s
        self._worth_trying = False
        # The last normal beats say nothing about a patient in VT. A recording that ends in it may hold nothing else.
        unfit = rhythm in NO_BEATS or (rhythm == "vt" and not final)
        average = "rhythm" if unfit else self._averager.average(final)
        if isinstance(average, str) and not (self._started or final or now_s >= self._first_due_s):
            return None
        self._started = True
        beating = rhythm not in NO_BEATS and average not in ("no_beats", "lead_off")
        sheet = Sheet(self._stream.leads, self._rr_ms() if beating else None, self.settings)
        reason: Reason = "too_few_beats"
        if isinstance(average, str):
            reason, self._median = average, None
            self._pr.reset()
            self._qrs.reset()
        else:
            outline = Outline(average, self._waves, self._refiner, seek_p=rhythm != "af")
            self._median = self._level(average, outline)
            self._fill(sheet, average, self._median, final)
        return sheet.body(reason, final)

    def _rr_ms(self) -> float | None:
        beats, now_s = self._averager.beats, self._stream.now_s
        recent_ms = [beat.rr_ms for beat in beats if beat.rr_ms and beat.r_t > now_s - RR_WINDOW_S]
        return median(recent_ms) if recent_ms and now_s - beats[-1].r_t <= STALE_S else None

    def _fill(self, sheet: Sheet, average: Average, beat: MedianBeat, final: bool) -> None:
        now_s, bounds = self._stream.now_s, beat.bounds_ms
        if final or "p_onset" not in bounds:
            self._pr.reset()
        if final:
            self._qrs.reset()
        pr_ms = self._pr.update(now_s, bounds["qrs_onset"] - bounds["p_onset"]) if "p_onset" in bounds else None
        sheet.fill(beat, pr_ms, self._qrs.update(now_s, bounds["j_point"] - bounds["qrs_onset"]))
        if len(average.times_s) < MIN_BEATS:
            sheet.flags.append("few_beats")
        if average.irregular:
            sheet.flags.append("irregular")
        if average.paced:
            sheet.flags.append("paced")

    def _level(self, average: Average, outline: Outline) -> MedianBeat:
        """Puts the baseline at zero. It is read just before the P wave, where a U wave has had longest to fade."""
        rows, leads = outline.rows, self._stream.leads
        baseline: Baseline = "pq"
        stop, length = int(rows["qrs_onset"]) - CLEARANCE_ROWS, LEVEL_ROWS
        if "p_onset" in rows:
            last_end = rows.get("t_end", rows["j_point"]) - average.before_ms / STEP_MS
            room = int(rows["p_onset"] - max(0, last_end)) - CLEARANCE_ROWS
            if room >= LEVEL_ROWS:
                baseline, stop = "tp", int(rows["p_onset"]) - CLEARANCE_ROWS
                length *= min(2, room // LEVEL_ROWS)
        first = max(0, min(R_ROW - SHOWN_BEFORE_ROWS, int(min(rows.values())) - MARGIN_ROWS))
        zero_mv = average.samples_mv[stop - length : stop].sum(axis=0) / np.float32(length)
        for lead in average.unusable_leads:
            zero_mv[leads.index(lead)] = np.nan
        shown_mv = average.samples_mv[first:]
        return MedianBeat(
            leads=leads,
            # Broadcasting would start numpy's loop afresh for each short row.
            samples_mv=(shown_mv - zero_mv[None].repeat(len(shown_mv), axis=0))[:, : len(leads)],
            r_index=R_ROW - first,
            bounds_ms={bound: (row - R_ROW) * STEP_MS for bound, row in sorted(rows.items(), key=lambda item: item[1])},
            methods=outline.methods,
            missing=outline.missing,
            unusable_leads=average.unusable_leads,
            baseline=baseline,
            beat_times_s=average.times_s,
        )
