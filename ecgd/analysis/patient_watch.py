"""All that is known of one patient: from the detector's beats to labels, rate, rhythm and the causes of alarms."""

from collections import deque

from ecgd._core.stream import Stream
from ecgd.alarms.atrial import AtrialConditions
from ecgd.alarms.cause import Causes
from ecgd.alarms.ectopy import EctopyConditions
from ecgd.alarms.limits import Limits
from ecgd.alarms.rhythm import RhythmConditions
from ecgd.analysis.beat import Beat
from ecgd.analysis.failures import Failures
from ecgd.analysis.labels import Labeller
from ecgd.analysis.rate import HeartRate, RateDisplay
from ecgd.messages.signal import Label, Rhythm, Verdict, Vitals

GOOD_QUALITY = 0.7
RECENT_BEATS = 8
PACED_BEATS = 6
CONDUCTED_BEATS = 3
"""Of the recent beats, so many make the rhythm `paced` or `sinus`."""


class PatientWatch:
    def __init__(self, stream: Stream, causes: Causes, failures: Failures) -> None:
        self.rhythm: Rhythm = "learning"
        self.observing = False
        """Whether the ECG can be read now."""
        self.labeller = Labeller(stream)
        self._stream = stream
        self._causes = causes
        self._failures = failures
        self._every_lead = (1 << len(stream.leads)) - 1
        self._rate = HeartRate()
        self._display = RateDisplay()
        self._grave = RhythmConditions(stream, causes)
        self._ectopy = EctopyConditions(causes)
        self._atrial = AtrialConditions(stream, causes)
        self._labels: deque[Label] = deque(maxlen=RECENT_BEATS)
        self._labelled_rhythm: Rhythm = "sinus"

    def tick(self, detected: list[Beat], limits: Limits, *, last: bool = False) -> list[Beat]:
        """Gives the beats whose labels are settled. A part that fails starts afresh, and the others go on."""
        stream, now_s = self._stream, self._stream.now_s
        try:
            beats = self.labeller.tick(detected)
            if last:
                beats = beats + self.labeller.flush()
        except Exception as error:
            self._failures.report(now_s, "beat labels", error)
            self.labeller, beats = Labeller(stream), detected
        for beat in beats:
            self._rate.add(beat)
            self._note_label(beat.label)
        self._rate.expire(now_s)
        if stream.watching_since_s > now_s:
            self._rate.forget()
        try:
            self._grave.tick(beats, self._rate.reading_bpm, limits)
        except Exception as error:
            self._failures.report(now_s, "the rhythm", error)
            self._grave = RhythmConditions(stream, self._causes)
        try:
            self._ectopy.tick(now_s, beats, limits, stream)
            self._atrial.tick(beats)
        except Exception as error:
            self._failures.report(now_s, "ectopy and atrial fibrillation", error)
            self._ectopy, self._atrial = EctopyConditions(self._causes), AtrialConditions(stream, self._causes)
        self.observing = stream.off_leads != self._every_lead and not self._grave.unreadable
        self.rhythm = self._name_rhythm()
        return beats

    def vitals(self, receiving: bool) -> Vitals:
        """Called at the pace of the rate display. A gap says nothing about the electrodes."""
        stream = self._stream
        off, blind = stream.off_leads, stream.watching_since_s > stream.now_s
        countable = not (blind or self._grave.unreadable or self.rhythm == "vf")
        return {
            "hr_bpm": self._display.show(self._rate.reading_bpm if countable else None),
            "rhythm": self.rhythm,
            "quality": None if blind else round(stream.quality, 2),
            "quality_verdict": "no_signal" if blind else self._verdict(),
            "leads_off": [name for k, name in enumerate(stream.leads) if off >> k & 1] if off and receiving else [],
            "pvc_per_min": self._ectopy.pvc_per_min if countable else None,
        }

    def _verdict(self) -> Verdict:
        stream = self._stream
        if self._grave.unreadable or not (stream.good_leads or self._grave.rhythm or self._rate.reading_bpm):
            return "unusable"
        # A derived lead at right angles to the heart's axis holds little but noise, through no fault of an electrode.
        flawless = not (stream.off_leads or stream.clipping_leads or stream.noisy_leads & stream.independent_leads)
        return "good" if flawless and stream.quality >= GOOD_QUALITY else "fair"

    def _note_label(self, label: Label) -> None:
        labels = self._labels
        labels.append(label)
        if labels.count("P") >= min(PACED_BEATS, len(labels)):
            self._labelled_rhythm = "paced"
        elif (conducted := labels.count("N") + labels.count("S")) >= min(CONDUCTED_BEATS, len(labels)):
            self._labelled_rhythm = "sinus"
        elif not conducted and "P" not in labels:
            self._labelled_rhythm = "unknown"

    def _name_rhythm(self) -> Rhythm:
        stream = self._stream
        if self._grave.rhythm:
            return self._grave.rhythm
        if self._grave.unreadable or stream.watching_since_s > stream.now_s:
            return "unknown"
        if stream.learning or self.labeller.learning:
            return "learning"
        if self._rate.reading_bpm is None:
            return "unknown"
        return self._atrial.rhythm or self._labelled_rhythm
