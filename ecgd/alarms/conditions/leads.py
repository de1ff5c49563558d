"""`leads_off`, `lead_off`, `flat_line` and `saturation`."""

import math
from abc import abstractmethod

from ecgd.alarms.cause import Cause
from ecgd.alarms.definition import Condition, Definition, Help, Standing
from ecgd.alarms.delay import Delay
from ecgd.analysis.findings import LEADS, Findings
from ecgd.analysis.findings.leads import CONSTANT_AFTER_S, LeadFindings
from ecgd.config.limits import Limits

ALL_OFF_S = 1.0
SOME_OFF_S = 2.0
"""Longer than ALL_OFF_S, so that pulling the patient cable gives one alarm."""
BACK_ON_S = 2.0
CONSTANT_S = 1.0
CLIPPING_S = 10.0
"""A movement clips for a second or two, and needs no visit."""
UNCLIPPED_S = 10.0


class LeadFault(Condition):
    reads = LEADS
    of_patient = False
    confirm_s: float
    clear_s: float
    template: str | None = None
    """The text, with a place for the leads at fault."""

    def __init__(self) -> None:
        self._delay = Delay(self.confirm_s, self.clear_s)
        self._named = self._recent = 0
        self._review_s = 0.0
        self._text: str | None = None

    def check(self, found: Findings, limits: Limits, standing: Standing) -> Cause | None:
        delay = self._delay
        # A gap says nothing about the electrodes, so everything stays as it was.
        if found.leads.receiving:
            if mask := self._at_fault(found.leads):
                self._name_leads(found, mask)
                delay.present(found.now_s, found.tick_s, text=self._text)
            else:
                delay.absent(found.tick_s)
        self.due_s = math.inf if delay.idle else found.now_s
        return delay.cause

    @abstractmethod
    def _at_fault(self, leads: LeadFindings) -> int: ...

    def _name_leads(self, found: Findings, mask: int) -> None:
        """A lead is dropped only after a while, so that a loose one does not make the text flicker."""
        self._recent |= mask
        named = self._named | mask
        if found.now_s >= self._review_s:
            named = self._recent if found.now_s < self._review_s + self.clear_s else mask
            self._recent, self._review_s = 0, found.now_s + self.clear_s
        if self.template and named != self._named:
            self._named = named
            self._text = self.template.format(", ".join(n for k, n in enumerate(found.leads.names) if named >> k & 1))


class AllOff(LeadFault):
    confirm_s, clear_s = ALL_OFF_S, BACK_ON_S

    def _at_fault(self, leads: LeadFindings) -> int:
        return leads.off if leads.all_off else 0


class SomeOff(LeadFault):
    confirm_s, clear_s = SOME_OFF_S, BACK_ON_S
    template = "Off: {}. Check the electrodes"

    def _at_fault(self, leads: LeadFindings) -> int:
        return 0 if leads.all_off else leads.off


class FlatLine(LeadFault):
    confirm_s, clear_s = CONSTANT_S, BACK_ON_S

    def _at_fault(self, leads: LeadFindings) -> int:
        # At the rail, `saturation` names the cause better.
        return leads.constant & ~leads.clipping if leads.all_constant else 0


class Saturation(LeadFault):
    confirm_s, clear_s = CLIPPING_S, UNCLIPPED_S
    template = "Beyond the front end's range: {}. Check the electrodes and the gain"

    def _at_fault(self, leads: LeadFindings) -> int:
        return leads.clipping


ALARMS = [
    Definition(
        name="leads_off",
        rank=120,
        priority="medium",
        blinding=True,
        kind="technical",
        text="All leads are off: check the electrodes and the patient cable",
        condition=AllOff,
        covers=("noise", "flat_line", "lead_off", "saturation"),
        help=Help(
            "No lead is left to analyse",
            f"After {ALL_OFF_S:g} s",
            f"After {BACK_ON_S:g} s with a lead on",
            "See the patient; replace the electrodes, check the patient cable",
        ),
    ),
    Definition(
        name="flat_line",
        rank=140,
        priority="medium",
        kind="technical",
        text="Every lead is exactly constant: see the patient, then check the electrodes and the front end",
        condition=FlatLine,
        help=Help(
            "Every lead is exactly constant. `asystole` is raised too, as it can look like this on a coarse converter",
            f"After {CONSTANT_AFTER_S + CONSTANT_S:g} s",
            f"After {BACK_ON_S:g} s of change",
            "See the patient; check the electrodes and the front end",
        ),
    ),
    Definition(
        name="lead_off",
        rank=600,
        priority="low",
        kind="technical",
        text="A lead is off: check its electrode",
        condition=SomeOff,
        help=Help(
            "Some leads are off, or dead while others show the heart; `text` names them",
            f"After {SOME_OFF_S:g} s",
            f"After {BACK_ON_S:g} s with all on",
            "Replace that electrode. The other leads are still analysed",
        ),
    ),
    Definition(
        name="saturation",
        rank=610,
        priority="low",
        kind="technical",
        text="The signal exceeds the front end's range: check the electrodes and the gain",
        condition=Saturation,
        help=Help(
            "A lead reaches the end of the front end's range",
            f"After {CLIPPING_S:g} s",
            f"After {UNCLIPPED_S:g} s in range",
            "Check that electrode; lower the front end's gain",
        ),
    ),
]
