"""Fits a signal to the leads and the rate of a front end."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

import numpy as np

from ecgd.simulator.patient import lead_weights
from ecgd.source import LIMB_LEADS, STANDARD_LEADS, Samples

SINC_LOBES = 8
MAX_BLOCK_SAMPLES = 2048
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


def resample(blocks: Iterable[Samples], from_hz: float, to_hz: float) -> Iterator[Samples]:
    """Lanczos interpolation at any ratio, with no delay and in bounded memory."""
    pieces = (
        block[first : first + MAX_BLOCK_SAMPLES]
        for block in blocks
        for first in range(0, len(block), MAX_BLOCK_SAMPLES)
    )
    if from_hz == to_hz:
        yield from pieces
        return
    step = from_hz / to_hz
    # Going down in rate, a wider kernel removes what the new rate cannot carry.
    stretch = max(1.0, step)
    reach = math.ceil(SINC_LOBES * stretch)
    taps = np.arange(1 - reach, reach + 1)
    held: Samples | None = None
    held_from, made = -reach, 0
    for piece in chain(pieces, [None]):
        if piece is not None:
            held = np.concatenate([np.repeat(piece[:1], reach, axis=0) if held is None else held, piece])
        elif held is not None:
            held = np.concatenate([held, np.repeat(held[-1:], reach, axis=0)])
        else:
            return
        positions = np.arange(made, math.ceil((held_from + len(held) - reach) / step)) * step - held_from
        positions = positions[positions < len(held) - reach]
        rows = positions.astype(np.intp)[:, None] + taps
        distance = (rows - positions[:, None]) / stretch
        weights = np.sinc(distance) * np.sinc(distance / SINC_LOBES)
        yield np.einsum("nk,nkl->nl", weights / weights.sum(axis=1, keepdims=True), held[rows])
        made += len(positions)
        used = max(0, int(made * step) - held_from - reach)
        held, held_from = held[used:], held_from + used
