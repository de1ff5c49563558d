"""Whether noise hides the beats or their shapes. On clean leads, the detector's doubt is no noise."""

import math

import numpy as np

from ecgd._core.stream import ANALYSIS_RATE_HZ, TICK_S, Stream
from ecgd.analysis.findings import BEATS, DECLARED, LEADS, NOISE, VENTRICULAR, Findings
from ecgd.analysis.findings.ventricular import (
    ARREST_VF_ODDS,
    DEFLECTION_MV,
    GOES_ON_ODDS,
    REPORTING_DELAY_S,
    RULED_OUT_ODDS,
    SURE_CONFIDENCE,
    Interval,
    NoiseFindings,
)
from ecgd.analysis.part import Part
from ecgd.analysis.persistence import Persistence

# Doubt is the running mean of the detector's lack of confidence.
DOUBT_SMOOTHING = 0.25
MOST_DOUBT = 0.12
# With so much doubt, a lead that passes for clean among noisy ones is not believed.
GRAVE_DOUBT = 0.3
BEAT_OVERDUE_S = 2.0
# Where the best lead has this quality, the detector's doubt is not due to noise.
CLEAN_QUALITY = 0.7
# A lead whose QRS has had this slope, about 0.3 mV tall, shows any real beat by more than FLAT_MV.
WITNESS_QRS_MV = 0.06
FLAT_MV = 0.08
HALF_BEAT_ROWS = round(0.12 * ANALYSIS_RATE_HZ)

UNREADABLE_S = 4.0
# Sure beats still give the rate, but with no clean lead their shapes cannot be judged.
NO_CLEAN_LEAD_S = 10.0
CLEAR_S = 5.0


class NoiseWatch(Part):
    title = "noise"
    reads = BEATS | LEADS | DECLARED | VENTRICULAR

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._noisy = Persistence(NO_CLEAN_LEAD_S, CLEAR_S)
        self._unreadable = Persistence(UNREADABLE_S, CLEAR_S)
        self._doubt = 0.0
        self._obscured_s = -math.inf
        """The last moment at which a beat may have been missed or invented."""
        self._last_beat_s = self._credible_s = stream.now_s
        self._witnesses: list[int] = []
        found.noise = NoiseFindings()
        found.news |= NOISE

    def update(self, found: Findings) -> None:
        # Fibrillation and flutter look like noise to whatever expects beats.
        waveform = found.ventricular
        ventricular = found.declared in ("vf", "vt") and max(waveform.vf_odds, waveform.run_odds) > RULED_OUT_ODDS
        if ventricular:
            # Its doubtful beats must not count against the first ones after it.
            self._credible_s = found.now_s
        if waveform.false_beats:
            self._obscure(UNREADABLE_S)
        for interval in found.intervals:
            self._add(found, interval)
        leads = found.leads
        if found.silence.signal_lost:
            found.noise.still_since_s = None
        if not (leads.noisy or leads.clipping) and self._noisy.idle and found.noise.since_s is None:
            self.due_s = math.inf
            return
        if _hides_a_standstill(found):
            self._obscure(UNREADABLE_S)
        self._follow_leads(found, ventricular)
        since_s = self._noisy.onset_s if self._noisy.confirmed else None
        noise = NoiseFindings(since_s, self._unreadable.confirmed, found.noise.still_since_s)
        if noise != found.noise:
            found.noise = noise
            found.news |= NOISE
        self.due_s = found.now_s

    def _add(self, found: Findings, interval: Interval) -> None:
        beat = interval.beat
        self._last_beat_s = beat.r_t
        self._doubt += DOUBT_SMOOTHING * (1 - beat.confidence - self._doubt)
        if beat.confidence > SURE_CONFIDENCE or self._doubt <= MOST_DOUBT or beat.rr_ms is None:
            self._credible_s = beat.r_t
        elif beat.r_t - self._credible_s > UNREADABLE_S and self._stream.quality < CLEAN_QUALITY:
            # These may all be artefact, and be holding back an asystole.
            self._obscure(UNREADABLE_S)
        interval.obscured = self._obscured_s >= interval.start_s
        missed = interval.obscured and round((beat.rr_ms or 0.0) / 1000, 2) > BEAT_OVERDUE_S
        if missed and found.declared not in ("vf", "vt", "asystole"):
            # This says nothing of the next interval, or a heart under 30 bpm would keep the noise alive for ever.
            self._count_as_noise(UNREADABLE_S)
        interval.unreadable = self._unreadable.confirmed
        believed = beat.confidence > SURE_CONFIDENCE and (beat.dominant or beat.streak > 1 or not found.leads.noisy)
        if believed or not self._leaves_a_lead_flat(found, beat.r_t):
            found.noise.still_since_s = None
        else:
            interval.obscured = interval.unreadable = True
            found.noise.still_since_s = found.noise.still_since_s or max(interval.start_s, found.leads.watching_since_s)

    def _leaves_a_lead_flat(self, found: Findings, r_t: float) -> bool:
        """Artefact in one lead must not hide the standstill that a clean one shows."""
        stream, row = self._stream, round(r_t * ANALYSIS_RATE_HZ)
        if found.noise.still_since_s is None:
            self._witnesses = np.flatnonzero(stream.qrs_mv[: len(stream.leads)] > WITNESS_QRS_MV).tolist()
        unusable = stream.unusable_leads(r_t - BEAT_OVERDUE_S, r_t) | ~found.leads.good
        if not (leads := [lead for lead in self._witnesses if not unusable >> lead & 1]):
            return False
        wave = stream.read(stream.analysis, row - HALF_BEAT_ROWS, min(row + HALF_BEAT_ROWS, stream.analysis_end))
        return bool(2 * np.count_nonzero(np.ptp(wave[:, leads], axis=0) < FLAT_MV) >= len(leads))

    def _follow_leads(self, found: Findings, ventricular: bool) -> None:
        distrusted = self._doubt > GRAVE_DOUBT and self._stream.quality < CLEAN_QUALITY
        murky = found.leads.noisy and (not found.leads.good or distrusted)
        if murky and (self._doubt > MOST_DOUBT or found.now_s - self._last_beat_s > BEAT_OVERDUE_S):
            self._obscured_s = found.now_s
            if not ventricular:
                self._obscure(TICK_S)
                return
        self._unreadable.absent(TICK_S)
        if murky and not ventricular:
            self._noisy.present(found.now_s, TICK_S)
        else:
            self._noisy.absent(TICK_S)

    def _obscure(self, for_s: float) -> None:
        self._obscured_s = self._stream.now_s
        self._count_as_noise(for_s)

    def _count_as_noise(self, for_s: float) -> None:
        now_s = self._stream.now_s
        self._unreadable.present(now_s, for_s)
        self._noisy.present(now_s, for_s)
        if self._unreadable.confirmed and not self._noisy.confirmed:
            self._noisy.present(now_s, NO_CLEAN_LEAD_S)


def _hides_a_standstill(found: Findings) -> bool:
    """No beat has come for long, and neither a clean lead nor the waveform can say why."""
    leads, waveform = found.leads, found.ventricular
    overdue_s = found.now_s - found.silence.since_s - UNREADABLE_S
    return not (
        overdue_s <= 0
        or not leads.watching
        or leads.good & ~leads.clipping
        or found.declared in ("asystole", "vf")
        or waveform.vf_odds > ARREST_VF_ODDS
        or (found.declared == "vt" and waveform.run_odds > GOES_ON_ODDS)
        or (overdue_s < REPORTING_DELAY_S and waveform.deflection_mv > DEFLECTION_MV)
    )
