"""Labels each beat N, S, V, P or Q from its likeness to the patient's learnt shapes, its width and its timing."""

import math
from collections import deque
from functools import cache
from typing import Protocol

import numpy as np

from ecgd import models
from ecgd._core.stream import ANALYSIS_RATE_HZ, Stream
from ecgd._core.templates import BEAT_FEATURES, LEAD_FEATURES, BeatNetwork, Description, TemplateBank
from ecgd.analysis.beat import Beat
from ecgd.analysis.origin import UsualOrigin
from ecgd.messages.signal import Label
from ecgd.source import LIMB_LEADS

INPUTS = LEAD_FEATURES + BEAT_FEATURES

# The signal needed after R: the end of a wide QRS and the start of its T wave.
AFTER_R_S = 0.24
# A doubtful beat waits this long after its R peak for the next one. With a tick's delay, it is out within a second.
HOLD_S = 0.85
# The beat that ends a long interval never waits, or the interval would look like a pause or asystole meanwhile.
HOLD_MAX_RR_MS = 1100.0
# A beat is doubtful when none of "from above the ventricles", "ventricular" and "artefact" is this likely.
SURE = 0.97
VENTRICULAR = 0.5

# How long before R a spike may be that paced the ventricles, or the atria; and how long after R, in a fusion beat.
VENTRICULAR_SPIKE_S = 0.16
ATRIAL_SPIKE_S = 0.32
LATE_SPIKE_S = 0.02
# A spike this long before R has paced neither chamber. The pacemaker is not capturing, so the next spike is chance.
UNANSWERED_SPIKE_S = 0.5
LONGEST_PACED_RR_S = 2.0
# Small spikes are found only now and then. A shape that has them this often is a paced one.
PACED_SHARE = 0.25
# With no spike found, the shape alone must make pacing this likely.
PACED_BY_SHAPE = 0.97
# For this long after a paced beat, a new broad shape that looks paced is taken to be so.
PACED_PATIENT_S = 120.0
# Pacemakers seldom drive the ventricles faster. In VT, spikes that capture nothing fall on some of the beats.
PACED_MIN_RR_MS = 450.0

# An electrode that was off this long may have been put back somewhere else.
LEAD_CHANGE_S = 2.0
# The filters of a lead that has come back, and the window round a beat, need this long to fill.
LEAD_SETTLING_S = 0.8

LEARNING_BEATS = 3
# In VT from the start no usual beat comes; learning must not be the last word on that.
LONGEST_LEARNING_BEATS = 15

Probabilities = tuple[float, float, float, float, float]


class Judge(Protocol):
    def judge(self, beat: Description) -> Probabilities: ...


@cache
def trained_network() -> BeatNetwork:
    stored = models.load("beat_labels", INPUTS)
    return BeatNetwork(stored["members"], *stored["units"].tolist())


class Labeller:
    """Sets `label`, `dominant` and `width_ms` of each detected beat, and hands all of them on in order."""

    def __init__(self, stream: Stream, network: Judge | None = None) -> None:
        self.learning = True
        self.origin = UsualOrigin()
        self._relearning = self._vouched = False
        self._stream = stream
        self._network = network or trained_network()
        self._bank = TemplateBank(stream.analysis)
        self._usual_beats = 0
        self._paced_until_s = -math.inf
        # Those whose signal is not all in the ring yet: at most the beats of AFTER_R_S.
        self._waiting: deque[Beat] = deque()
        self._held: tuple[Beat, Description, float | None] | None = None

        self._all_leads = (1 << len(stream.leads)) - 1
        self._limb_sources = self._mask(LIMB_LEADS[:2]) if {"I", "II"} <= set(stream.leads) else 0
        self._limb_derived = self._mask(LIMB_LEADS[2:]) if self._limb_sources else 0
        self._off_leads = 0
        self._off_since_s = [0.0] * len(stream.leads)
        self._settling_leads = 0
        self._settled_s = 0.0

    def tick(self, detected: list[Beat]) -> list[Beat]:
        stream = self._stream
        if stream.off_leads != self._off_leads:
            self._change_leads(stream.off_leads)
        labelled: list[Beat] = []
        if detected or self._waiting:
            self._waiting.extend(detected)
            # The ring may stand still in a gap, so the clock is the backstop.
            ready_s = max(stream.analysis_end / ANALYSIS_RATE_HZ - AFTER_R_S, stream.now_s - HOLD_S)
            while self._waiting and self._waiting[0].r_t <= ready_s:
                self._observe(self._waiting.popleft(), labelled)
        if self._held and stream.now_s >= self._held[0].r_t + HOLD_S:
            self._held[1].note_silence(HOLD_S)
            self._release(labelled)
        return labelled

    @property
    def due_s(self) -> float:
        """When `tick` may have work to do without a new beat or a change of leads."""
        waiting_s = self._waiting[0].r_t + AFTER_R_S if self._waiting else math.inf
        return min(waiting_s, self._held[0].r_t + HOLD_S) if self._held else waiting_s

    def flush(self) -> list[Beat]:
        """The beats still here when the signal ends."""
        labelled: list[Beat] = []
        while self._waiting:
            self._observe(self._waiting.popleft(), labelled)
        self._release(labelled)
        return labelled

    def relearn(self) -> None:
        """Whoever asks for this vouches that the beats to come are the patient's own."""
        self._bank.forget_all()
        self.learning, self._usual_beats, self._relearning = True, 0, True

    def _observe(self, beat: Beat, labelled: list[Beat]) -> None:
        spike_s = self._spike_before(beat) if self._stream.last_spike_s > beat.r_t - ATRIAL_SPIKE_S else None
        description = self._bank.observe(
            round(beat.r_t * ANALYSIS_RATE_HZ),
            self._stream.analysis_end,
            (beat.rr_ms or 0.0) / 1000,
            self._leads_for(beat),
            beat.good_leads,
            beat.confidence,
            spike_s is not None and spike_s <= VENTRICULAR_SPIKE_S,
            self._held[1] if self._held else None,
        )
        self._release(labelled)
        if self._bank.beats == 1:
            self.learning, self._usual_beats = True, 0
            self._vouched, self._relearning = self._relearning, False
            self.origin.restart()
        probabilities = normal, early, ventricular, artefact, paced = self._network.judge(description)
        if max(normal + early + paced, ventricular, artefact) < SURE and (beat.rr_ms or 0.0) < HOLD_MAX_RR_MS:
            self._held = beat, description, spike_s
        else:
            labelled.append(self._decide(beat, description, spike_s, probabilities))

    def _release(self, labelled: list[Beat]) -> None:
        if self._held:
            labelled.append(self._decide(*self._held, self._network.judge(self._held[1])))
            self._held = None

    def _decide(self, beat: Beat, description: Description, spike_s: float | None, odds: Probabilities) -> Beat:
        pacemaker = beat.r_t < self._paced_until_s
        beat.label = _label(odds, description, spike_s, beat.rr_ms, pacemaker=pacemaker)
        if description.usual and not description.proven:
            self._examine(beat, description, odds[2], pacemaker=pacemaker)
        if beat.label == "P":
            self._paced_until_s = beat.r_t + PACED_PATIENT_S
        self._bank.note_label(description, beat.label == "V")
        beat.dominant = description.usual and beat.label not in ("V", "Q")
        beat.usual_shape, beat.width_ms, beat.streak = description.usual, description.width_ms, description.streak
        if self.learning:
            self._usual_beats += beat.dominant
            self.learning = self._usual_beats < LEARNING_BEATS and self._bank.beats < LONGEST_LEARNING_BEATS
        return beat

    def _examine(self, beat: Beat, description: Description, ventricular: float, *, pacemaker: bool) -> None:
        origin = self.origin
        origin.add(description, (beat.rr_ms or 0.0) / 1000, ventricular, paced=beat.label == "P", pacemaker=pacemaker)
        if origin.proven:
            self._bank.prove_usual()
            origin.restart()
        elif origin.ventricular and not self._vouched and beat.label != "P":
            beat.label, beat.presumed = "V", True

    def _spike_before(self, beat: Beat) -> float | None:
        """How long before the R peak the last pacing spike came, if one could have caused the beat."""
        stream, rate_hz = self._stream, self._stream.rate_hz
        since_s = max((beat.rr_ms or 0.0) / 1000 - VENTRICULAR_SPIKE_S, ATRIAL_SPIKE_S)
        start = max(round((beat.r_t - min(since_s, LONGEST_PACED_RR_S)) * rate_hz), stream.first_sample)
        stop = min(round((beat.r_t + LATE_SPIKE_S) * rate_hz), stream.end_sample)
        spikes = np.flatnonzero(stream.read(stream.pace, start, stop)) if stop > start else ()
        if not len(spikes):
            return None
        first_s, last_s = (beat.r_t - (start + int(spikes[k])) / rate_hz for k in (0, -1))
        return last_s if last_s <= ATRIAL_SPIKE_S and first_s < UNANSWERED_SPIKE_S else None

    def _leads_for(self, beat: Beat) -> int:
        """Noisy leads stay in, with little weight: to the detector a lead in VT can look noisy."""
        absent = self._off_leads | (self._settling_leads if beat.r_t < self._settled_s else 0)
        leads = self._all_leads & ~absent or beat.good_leads or self._all_leads
        return leads & ~self._limb_derived if leads & self._limb_sources == self._limb_sources else leads

    def _change_leads(self, off_leads: int) -> None:
        now_s = self._stream.now_s
        returned = self._off_leads & ~off_leads
        for lead, since_s in enumerate(self._off_since_s):
            if returned >> lead & 1 and now_s - since_s >= LEAD_CHANGE_S:
                self._bank.check_leads(1 << lead)
            if not self._off_leads >> lead & 1:
                self._off_since_s[lead] = now_s
        if returned:
            self._settling_leads = returned | (self._settling_leads if now_s < self._settled_s else 0)
            self._settled_s = now_s + LEAD_SETTLING_S
        self._off_leads = off_leads

    def _mask(self, names: tuple[str, ...]) -> int:
        return sum(1 << lead for lead, name in enumerate(self._stream.leads) if name in names)


def _label(
    odds: Probabilities, beat: Description, spike_s: float | None, rr_ms: float | None, *, pacemaker: bool
) -> Label:
    normal, early, ventricular, artefact, paced = odds
    if beat.native:
        # However fast and wide, a run of the patient's own shape comes from above the ventricles.
        normal, ventricular = normal + ventricular, 0.0
    elif not (beat.usual or pacemaker or paced > PACED_BY_SHAPE) and spike_s is None:
        # Paced or not, such a beat starts in the ventricles, and nothing shows a pacemaker.
        ventricular, paced = ventricular + paced, 0.0
    if ventricular > VENTRICULAR:
        driven = beat.paced_share > 2 * PACED_SHARE and (rr_ms is None or rr_ms >= PACED_MIN_RR_MS)
        return "P" if driven else "V"
    if ventricular + artefact > normal + early + paced:
        return "Q"
    if spike_s is not None or beat.paced_share > PACED_SHARE or paced > PACED_BY_SHAPE:
        return "P"
    return "S" if early > normal + paced else "N"
