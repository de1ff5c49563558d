"""Beat detection and labels, beat by beat."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from tools.validate.figure import Figure, percent, share
from tools.validate.results import CLASSIC, Messages, Results, raised
from tools.validate.truth import (
    BEAT_SYMBOLS,
    DS2,
    FIBRILLATION,
    LEARNING_S,
    PACED_RECORDS,
    Times,
    Truth,
    read_truth,
)

MATCH_S = 0.150
STRIP_SCORED_S = (0.5, 9.5)
"""A beat at the very edge of a ten-second strip may be cut."""
RATE_SETTLED_S = 15
NO_TARGETS = (-math.inf, -math.inf)
CLASSIC_TARGETS = (99.6, 99.6)
_LABELS = {"V": ("VEr", "FQ?"), "S": ("AaJS", "Q?")}
"""The annotations that each label stands for, and those on which it is neither right nor wrong."""


def match(true_s: Times, found_s: Times) -> dict[int, int]:
    """The found beat for each true one that has one. The nearest pairs are made first, and no beat is used twice."""
    firsts, ends = np.searchsorted(found_s, true_s - MATCH_S), np.searchsorted(found_s, true_s + MATCH_S, "right")
    near = sorted((abs(t - found_s[j]), i, j) for i, t in enumerate(true_s) for j in range(firsts[i], ends[i]))
    pairs, used = dict[int, int](), set()
    for _, i, j in near:
        if i not in pairs and j not in used:
            pairs[i] = j
            used.add(j)
    return pairs


def tally(truth: Truth, messages: Messages, from_s: float = LEARNING_S, to_s: float = math.inf) -> Counter[str]:
    true_s, symbols = truth.marks(BEAT_SYMBOLS)
    found = sorted(messages["beat"], key=lambda beat: beat["r_t"])
    found_s = np.array([beat["r_t"] for beat in found])
    pairs = match(true_s, found_s)
    true_symbols = {j: symbols[i] for i, j in pairs.items()}
    counts = Counter[str]()
    for i in map(int, np.flatnonzero((true_s >= from_s) & (true_s < to_s))):
        counts["hit" if i in pairs else "missed"] += 1
        for label, (meant, _) in _LABELS.items():
            if symbols[i] in meant:
                counts[f"{label} hit" if i in pairs and found[pairs[i]]["label"] == label else f"{label} missed"] += 1
    for j in map(int, np.flatnonzero((found_s >= from_s) & (found_s < to_s) & ~truth.during(found_s, FIBRILLATION))):
        counts["false"] += j not in true_symbols
        if (label := found[j]["label"]) in _LABELS:
            counts[f"{label} false"] += true_symbols.get(j, "N") not in "".join(_LABELS[label])
    return counts


def _tallies(results: Results, database: str, *flags: str) -> dict[str, Counter[str]]:
    span_s = STRIP_SCORED_S if database == "cpsc2019" else ()
    return {
        record: tally(read_truth(results.data / database / record), messages, *span_s)
        for record, messages in results.of(database, *flags).items()
        if database != "mitdb" or record not in PACED_RECORDS
    }


def gross_figures(
    title: str, tallies: Mapping[str, Counter[str]], least: tuple[float, float], prefix: str = ""
) -> Iterator[Figure]:
    """Sensitivity and positive predictivity over all records together."""
    if tallies:
        total = sum(tallies.values(), Counter[str]())
        hits = total[f"{prefix}hit"]
        for name, error, low in (("sensitivity", "missed", least[0]), ("positive predictivity", "false", least[1])):
            errors = {record: counts[prefix + error] for record, counts in tallies.items()}
            value = percent(hits, hits + total[prefix + error])
            yield Figure(f"{title} {name}, %", value, low, errors=errors, of=f"{len(tallies)} records")


def _both_detectors(
    results: Results, database: str, least: tuple[float, float], classic_least: tuple[float, float] = NO_TARGETS
) -> Iterator[Figure]:
    yield from gross_figures(f"{database} QRS", _tallies(results, database), least)
    for figure in gross_figures(f"{database} QRS", _tallies(results, database, *CLASSIC), classic_least):
        yield replace(figure, classic=True)


def beats(results: Results) -> Iterator[Figure]:
    yield from _both_detectors(results, "mitdb", (99.95, 99.92), CLASSIC_TARGETS)
    yield from _both_detectors(results, "svdb", (99.96, 99.95), CLASSIC_TARGETS)
    yield from _both_detectors(results, "nstdb", (99.5, 99.2))
    yield from gross_figures("nstdb first lead alone, QRS", _tallies(results, "nstdb", "--channels", "1"), NO_TARGETS)
    delays_s = [beat["t"] - beat["r_t"] for messages in results.of("svdb").values() for beat in messages["beat"]]
    if delays_s:
        for name, rank, most_ms in (("median", 50, 400), ("99th percentile", 99, 1000)):
            delay_ms = 1000 * float(np.percentile(delays_s, rank))
            yield Figure(f"svdb R peak to message, {name}, ms", delay_ms, 0, most_ms, of=f"{len(delays_s)} beats")


def hard(results: Results) -> Iterator[Figure]:
    yield from _both_detectors(results, "cpsc2019", (94, 97))
    if strips := results.of("cpsc2019"):
        arrests = {record: any(e["name"] == "asystole" for e in raised(strip)) for record, strip in strips.items()}
        yield share("cpsc2019 false asystole, %", arrests, high=4)
    for record, row in results.reference("ec13").items():
        if row["hr_bpm"]:
            vitals, true_bpm = results.of("ec13")[record]["vitals"], float(row["hr_bpm"])
            shown_bpm = np.median([payload["hr_bpm"] or 0 for payload in vitals if payload["t"] > RATE_SETTLED_S])
            yield Figure(f"ec13 {record} rate shown, bpm", shown_bpm, round(0.9 * true_bpm), round(1.1 * true_bpm))


def ectopy(results: Results) -> Iterator[Figure]:
    ds2 = {record: counts for record, counts in _tallies(results, "mitdb").items() if record in DS2}
    svdb = _tallies(results, "svdb")
    yield from gross_figures("mitdb DS2 V", ds2, (98.5, 98), "V ")
    yield from gross_figures("svdb V", svdb, (90, 88), "V ")
    yield from gross_figures("mitdb DS2 S", ds2, NO_TARGETS, "S ")
    yield from gross_figures("svdb S", svdb, (80, 80), "S ")
