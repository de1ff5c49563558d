"""The state of each lead, and the verdict on the signal as a whole."""

from ecgd._core.stream import Stream
from ecgd.analysis.findings import Findings
from ecgd.analysis.findings.leads import LeadFindings
from ecgd.messages.signal import Verdict

GOOD_QUALITY = 0.7


class LeadWatch:
    def __init__(self, stream: Stream, leads: LeadFindings) -> None:
        self._stream = stream
        self._leads = leads
        self._state: tuple[float, ...] = ()

    def changed(self, receiving: bool) -> bool:
        """Brings the findings up to date. It is called at every tick, so it must stay cheap."""
        stream = self._stream
        since_s = stream.watching_since_s
        watching = since_s <= stream.now_s
        state = (
            stream.off_leads,
            stream.clipping_leads,
            stream.noisy_leads,
            stream.learning,
            since_s,
            watching,
            receiving,
        )
        if state == self._state:
            return False
        self._state, leads = state, self._leads
        leads.off, leads.clipping, leads.noisy, leads.learning = state[:4]
        leads.watching_since_s, leads.watching, leads.receiving = state[4:]
        leads.good = stream.good_leads
        leads.all_off = leads.off == (1 << len(leads.names)) - 1
        return True


def verdict(stream: Stream, found: Findings) -> Verdict:
    leads = found.leads
    if not leads.watching:
        return "no_signal"
    if found.noise.unreadable or not (leads.good or found.declared or found.hr_bpm):
        return "unusable"
    # A derived lead at right angles to the heart's axis holds little but noise, through no fault of an electrode.
    flawless = not (leads.off or leads.clipping or leads.noisy & stream.independent_leads)
    return "good" if flawless and stream.quality >= GOOD_QUALITY else "fair"
