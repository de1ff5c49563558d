"""The numbers of a bedside display."""

from ecgd._core.rate import RateDisplay
from ecgd._core.stream import Stream
from ecgd.analysis.findings import Findings
from ecgd.analysis.quality import verdict
from ecgd.messages.signal import Rhythm, Vitals

PVC_FIRST_READING_S = 10.0
"""A count of none says nothing until so much signal has been watched."""


class VitalsDisplay:
    def __init__(self, stream: Stream) -> None:
        self._stream = stream
        self._rate = RateDisplay()

    def read(self, found: Findings, *, frozen: bool = False, standby: bool = False) -> Vitals:
        """Called at the pace of the rate display. What a `frozen` front end repeats says nothing of the patient."""
        leads, per_min = found.leads, found.ectopy.per_min
        arrested = found.declared in ("vf", "asystole")
        countable = leads.watching and not (found.noise.unreadable or arrested or frozen or standby)
        watched = per_min or self._stream.now_s - leads.watching_since_s >= PVC_FIRST_READING_S
        classified = found.labelled and found.noise.since_s is None
        off = leads.off if leads.receiving else 0
        return {
            "hr_bpm": self._rate.show(found.hr_bpm if countable else None),
            "rhythm": shown_rhythm(found, frozen=frozen, standby=standby),
            "quality": round(100 * self._stream.quality) / 100 if leads.watching else None,
            "quality_verdict": "unusable" if frozen and leads.watching else verdict(self._stream, found),
            "leads_off": [name for k, name in enumerate(leads.names) if off >> k & 1] if off else [],
            "pvc_per_min": per_min if countable and watched and classified else None,
            "standby": standby,
        }


def shown_rhythm(found: Findings, *, frozen: bool, standby: bool) -> Rhythm:
    return "unknown" if standby else found.declared or ("unknown" if frozen else found.rhythm)
