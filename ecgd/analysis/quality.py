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
        self._changes = -1

    def changed(self, receiving: bool) -> bool:
        """Brings the findings up to date."""
        stream, leads = self._stream, self._leads
        if stream.lead_changes == self._changes and receiving == leads.receiving:
            return False
        self._changes, leads.receiving, leads.learning = stream.lead_changes, receiving, stream.learning
        leads.off, leads.clipping = stream.off_leads, stream.clipping_leads
        leads.noisy, leads.constant = stream.noisy_leads, stream.constant_leads
        leads.watching_since_s = stream.watching_since_s
        leads.watching = stream.watching_since_s <= stream.now_s
        leads.good = stream.good_leads
        every_lead = (1 << len(leads.names)) - 1
        leads.all_off = leads.off == every_lead
        leads.all_constant = not leads.all_off and leads.off | leads.constant == every_lead
        return True


def verdict(stream: Stream, found: Findings) -> Verdict:
    leads = found.leads
    if not leads.watching:
        return "no_signal"
    if found.noise.unreadable or leads.all_constant or not (leads.good or found.declared or found.hr_bpm):
        return "unusable"
    flawless = not (leads.off or leads.clipping or leads.noisy & stream.independent_leads or stream.disturbed_leads)
    return "good" if flawless and stream.quality >= GOOD_QUALITY else "fair"
