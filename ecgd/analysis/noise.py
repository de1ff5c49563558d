"""Whether noise hides the beats or their shapes."""

import math

from ecgd._core.stream import TICK_S, Stream
from ecgd.analysis.findings import BEATS, DECLARED, LEADS, NOISE, Findings
from ecgd.analysis.findings.ventricular import (
    ARREST_VF_ODDS,
    DEFLECTION_MV,
    REPORTING_DELAY_S,
    SURE_CONFIDENCE,
    VT_GOES_ON_ODDS,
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

UNREADABLE_S = 4.0
# Sure beats still give the rate, but with no clean lead their shapes cannot be judged.
NO_CLEAN_LEAD_S = 10.0
CLEAR_S = 5.0


class NoiseWatch(Part):
    title = "noise"
    reads = BEATS | LEADS | DECLARED

    def __init__(self, stream: Stream, found: Findings) -> None:
        super().__init__(stream, found)
        self._noisy = Persistence(NO_CLEAN_LEAD_S, CLEAR_S)
        self._unreadable = Persistence(UNREADABLE_S, CLEAR_S)
        self._doubt = 0.0
        self._obscured_s = -math.inf
        """The last moment at which a beat may have been missed or invented."""
        self._last_beat_s = self._credible_s = stream.now_s
        found.noise = NoiseFindings()
        found.news |= NOISE

    def update(self, found: Findings) -> None:
        # Fibrillation and flutter look like noise to whatever expects beats.
        ventricular = found.declared in ("vf", "vt")
        for interval in found.intervals:
            self._add(found, interval, ventricular)
        leads = found.leads
        if not (leads.noisy or leads.clipping) and self._noisy.idle and found.noise.since_s is None:
            self.due_s = math.inf
            return
        if _hides_a_standstill(found):
            self._obscure(UNREADABLE_S)
        self._follow_leads(found, ventricular)
        noise = NoiseFindings(self._noisy.onset_s if self._noisy.confirmed else None, self._unreadable.confirmed)
        if noise != found.noise:
            found.noise = noise
            found.news |= NOISE
        self.due_s = found.now_s

    def _add(self, found: Findings, interval: Interval, ventricular: bool) -> None:
        beat = interval.beat
        self._last_beat_s = beat.r_t
        self._doubt += DOUBT_SMOOTHING * (1 - beat.confidence - self._doubt)
        if beat.confidence > SURE_CONFIDENCE or self._doubt <= MOST_DOUBT or beat.rr_ms is None:
            self._credible_s = beat.r_t
        elif beat.r_t - self._credible_s > UNREADABLE_S and not ventricular:
            # These may all be artefact, and be holding back an asystole.
            self._obscure(UNREADABLE_S)
        interval.obscured = self._obscured_s >= interval.start_s
        overdue = beat.rr_ms is not None and round(beat.rr_ms / 1000, 2) > BEAT_OVERDUE_S
        if interval.obscured and overdue and found.declared not in ("vf", "asystole"):
            self._obscure(UNREADABLE_S)
        interval.unreadable = self._unreadable.confirmed

    def _follow_leads(self, found: Findings, ventricular: bool) -> None:
        murky = found.leads.noisy and (not found.leads.good or self._doubt > GRAVE_DOUBT)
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
        now_s = self._obscured_s = self._stream.now_s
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
        or (found.declared == "vt" and waveform.run_odds > VT_GOES_ON_ODDS)
        or (overdue_s < REPORTING_DELAY_S and waveform.deflection_mv > DEFLECTION_MV)
    )
