"""Beat detection and ventricular labels, beat by beat."""

from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from tools.validate.figure import Figure, percent
from tools.validate.results import Messages, Results
from tools.validate.truth import BEAT_SYMBOLS, DS2, FIBRILLATION, PACED_RECORDS, Times, Truth, read_truth

LEARNING_S = 300
MATCH_S = 0.150
VENTRICULAR = "VEr"
NOT_HELD_AGAINST_V = "VErFQ?"
"""Calling a fusion or an unclassified beat ventricular is neither right nor wrong."""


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


def tally(truth: Truth, messages: Messages) -> Counter[str]:
    true_s, symbols = truth.marks(BEAT_SYMBOLS)
    found = sorted(messages["beat"], key=lambda beat: beat["r_t"])
    found_s = np.array([beat["r_t"] for beat in found])
    pairs = match(true_s, found_s)
    true_symbols = {j: symbols[i] for i, j in pairs.items()}
    counts = Counter[str]()
    for i in map(int, np.flatnonzero(true_s >= LEARNING_S)):
        counts["hit" if i in pairs else "missed"] += 1
        if symbols[i] in VENTRICULAR:
            counts["v_hit" if i in pairs and found[pairs[i]]["label"] == "V" else "v_missed"] += 1
    for j in map(int, np.flatnonzero((found_s >= LEARNING_S) & ~truth.during(found_s, FIBRILLATION))):
        counts["false"] += j not in true_symbols
        counts["v_false"] += found[j]["label"] == "V" and true_symbols.get(j, "N") not in NOT_HELD_AGAINST_V
    return counts


def _tallies(results: Results, database: str) -> dict[str, Counter[str]]:
    return {
        record: tally(read_truth(results.data / database / record), messages)
        for record, messages in results.of(database).items()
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
            yield Figure(f"{title} {name} %", percent(hits, hits + total[prefix + error]), low, errors=errors)


def beats(results: Results) -> Iterator[Figure]:
    for database, least in (("mitdb", (99.85, 99.88)), ("svdb", (99.9, 99.85)), ("nstdb", (98.2, 95.0))):
        yield from gross_figures(f"{database} QRS", _tallies(results, database), least)
    delays_s = [beat["t"] - beat["r_t"] for messages in results.of("svdb").values() for beat in messages["beat"]]
    if delays_s:
        for name, share, most_ms in (("median", 50, 400), ("99th pct", 99, 1000)):
            delay_ms = 1000 * float(np.percentile(delays_s, share))
            yield Figure(f"svdb beat reported after its R peak, {name} ms", delay_ms, 0, most_ms)


def ectopy(results: Results) -> Iterator[Figure]:
    held_out = {record: counts for record, counts in _tallies(results, "mitdb").items() if record in DS2}
    yield from gross_figures("mitdb DS2 ventricular beat", held_out, (96.0, 97.5), "v_")
    yield from gross_figures("svdb ventricular beat", _tallies(results, "svdb"), (88.0, 85.0), "v_")
