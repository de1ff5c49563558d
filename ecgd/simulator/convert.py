"""Fits a signal to the leads of a front end."""

from collections.abc import Iterable, Sequence

import numpy as np

from ecgd.simulator.patient import lead_weights
from ecgd.source import LIMB_LEADS, STANDARD_LEADS, Samples

_BEST_FOR_RHYTHM = ("II", "V1", "I", "V5")


class LeadMap:
    """Gives each wanted lead its namesake, else derives it, else a lead with no standard name. The rest are off."""

    def __init__(self, given: Sequence[str], wanted: Sequence[str]) -> None:
        self._given, self._wanted = given, wanted
        self._terms: dict[str, dict[str, float]] = {lead: {lead: 1.0} for lead in wanted if lead in given}
        self._derive_limb_leads()
        nothing_matches = not self._terms
        spare = _best_first(lead for lead in given if lead not in wanted)
        self.renamed: dict[str, str] = {}
        """The wanted leads that are played from a lead of another name."""
        for lead in _best_first(lead for lead in wanted if lead not in self._terms):
            for other in spare:
                if nothing_matches or lead not in STANDARD_LEADS or other not in STANDARD_LEADS:
                    self._terms[lead], self.renamed[lead] = {other: 1.0}, other
                    spare.remove(other)
                    break
        self.off = [lead for lead in wanted if lead not in self._terms]

    def _derive_limb_leads(self) -> None:
        pair = [lead for lead in LIMB_LEADS if lead in self._given][:2]
        if len(pair) < 2:
            return
        basis = np.column_stack([lead_weights(lead)[:2] for lead in pair])
        for lead in LIMB_LEADS:
            if lead in self._wanted and lead not in self._terms:
                self._terms[lead] = dict(zip(pair, np.linalg.solve(basis, lead_weights(lead)[:2]), strict=True))

    def __call__(self, samples_mv: Samples) -> Samples:
        mapped = np.full((len(samples_mv), len(self._wanted)), np.nan)
        for lead, terms in self._terms.items():
            parts = (weight * samples_mv[:, self._given.index(name)] for name, weight in terms.items())
            mapped[:, self._wanted.index(lead)] = sum(parts)
        return mapped


def _best_first(leads: Iterable[str]) -> list[str]:
    return sorted(leads, key=lambda lead: (*_BEST_FOR_RHYTHM, lead).index(lead))
