"""The causes of `leads_off`, `lead_off` and `saturation`."""

from ecgd._core.stream import TICK_S, Stream
from ecgd.alarms.cause import Causes
from ecgd.alarms.delay import Delay

ALL_OFF_S = 1.0
SOME_OFF_S = 2.0
"""Longer than ALL_OFF_S, so that pulling the patient cable gives one alarm."""
BACK_ON_S = 2.0
CLIPPING_S = 10.0
"""A movement clips for a second or two, and needs no visit."""
UNCLIPPED_S = 10.0


class LeadConditions:
    def __init__(self, stream: Stream, causes: Causes) -> None:
        self._stream = stream
        self._every_lead = (1 << len(stream.leads)) - 1
        self._all_off = Delay(causes, "leads_off", ALL_OFF_S, BACK_ON_S)
        self._some_off = Delay(causes, "lead_off", SOME_OFF_S, BACK_ON_S)
        self._saturation = Delay(causes, "saturation", CLIPPING_S, UNCLIPPED_S)
        self._off = _Culprits(stream.leads, "Off: {}. Check the electrodes")
        self._clipping = _Culprits(stream.leads, "Beyond the front end's range: {}. Check the electrodes and the gain")

    def tick(self, receiving: bool) -> None:
        """A gap says nothing about the electrodes, so everything stays as it was."""
        if not receiving:
            return
        stream = self._stream
        off, clipping = stream.off_leads, stream.clipping_leads
        if off == self._every_lead:
            self._all_off.present(stream.now_s, TICK_S)
        elif not self._all_off.idle:
            self._all_off.absent(TICK_S)

        if off and off != self._every_lead:
            self._some_off.present(stream.now_s, TICK_S, text=self._off.text(stream.now_s, off, BACK_ON_S))
        elif not self._some_off.idle:
            self._some_off.absent(TICK_S)

        if clipping:
            self._saturation.present(
                stream.now_s, TICK_S, text=self._clipping.text(stream.now_s, clipping, UNCLIPPED_S)
            )
        elif not self._saturation.idle:
            self._saturation.absent(TICK_S)


class _Culprits:
    """Names the leads at fault. One is dropped only after a while, so that a loose one does not make a text flicker."""

    def __init__(self, leads: tuple[str, ...], template: str) -> None:
        self._leads = leads
        self._template = template
        self._named = 0
        self._recent = 0
        self._review_s = 0.0
        self._text = ""

    def text(self, now_s: float, mask: int, memory_s: float) -> str:
        self._recent |= mask
        named = self._named | mask
        if now_s >= self._review_s:
            named = self._recent if now_s < self._review_s + memory_s else mask
            self._recent, self._review_s = 0, now_s + memory_s
        if named != self._named:
            self._named = named
            self._text = self._template.format(", ".join(n for bit, n in enumerate(self._leads) if named >> bit & 1))
        return self._text
