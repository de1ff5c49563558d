"""The rhythm's name, and the verdict on signal quality."""

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from tools.validate.beats import gross_figures
from tools.validate.figure import Figure, share
from tools.validate.results import Messages, Results, raised
from tools.validate.truth import PACED_RECORDS, Times, Truth, read_truth

AF_LEARNING_S = 30
AF_OR_FLUTTER = ("af", "flutter")
NOT_SINUS = (*AF_OR_FLUTTER, "paced", "svt")


def _says_af(messages: Messages, times_s: Times) -> NDArray[np.bool_]:
    changes = messages["rhythm"]
    states = np.array([False, *(change["rhythm"] == "af" for change in changes)])
    return states[np.searchsorted([change["t"] for change in changes], times_s, "right")]


def _af_seconds(truth: Truth, messages: Messages) -> Counter[str]:
    seconds = np.arange(AF_LEARNING_S, truth.length_s)
    seconds = seconds[~truth.during(seconds, {"AFL"})]
    true, said = truth.during(seconds, {"AFIB"}), _says_af(messages, seconds)
    return Counter(hit=int((true & said).sum()), missed=int((true & ~said).sum()), false=int((~true & said).sum()))


def _ends_in(
    strips: Mapping[str, Messages], labels: Mapping[str, str], among: Collection[str], rhythms: Collection[str]
) -> dict[str, bool]:
    """For each strip with a label `among` these, whether the last rhythm published is one of `rhythms`."""
    return {name: strips[name]["rhythm"][-1]["rhythm"] in rhythms for name, label in labels.items() if label in among}


def af(results: Results) -> Iterator[Figure]:
    if labels := {record: row["label"] for record, row in results.reference("af2017").items()}:
        for label, title, low, high in (
            ("A", "AF", 92, math.inf),
            ("N", "normal", -math.inf, 1.5),
            ("O", "other", -math.inf, 7),
        ):
            called = _ends_in(results.of("af2017"), labels, [label], ["af"])
            yield share(f"af2017 {title} strips called AF, %", called, low, high)
    tallies = {
        record: _af_seconds(read_truth(results.data / "mitdb" / record), messages)
        for record, messages in results.of("mitdb").items()
        if record not in PACED_RECORDS
    }
    yield from gross_figures("mitdb AF time", tallies, (94, 88))


def names(results: Results) -> Iterator[Figure]:
    if not (labels := {record: row["rhythm"] for record, row in results.reference("resting").items() if row["rhythm"]}):
        return
    twelve = results.of("resting")
    for leads, strips, (sinus, mistaken, either) in (
        ("12 leads", twelve, (93, 4, 85)),
        ("Lead II", results.of("resting", "--channels", "II"), (85, 10, 75)),
    ):
        yield share(f"{leads}: sinus read as sinus, %", _ends_in(strips, labels, ["sinus"], ["sinus"]), sinus)
        yield share(f"{leads}: others read as sinus, %", _ends_in(strips, labels, NOT_SINUS, ["sinus"]), high=mistaken)
        called = _ends_in(strips, labels, AF_OR_FLUTTER, AF_OR_FLUTTER)
        yield share(f"{leads}: AF or flutter read as either, %", called, either)
    lethal = {name: sum(e["name"] in ("asystole", "vf", "vt") for e in raised(twelve[name])) for name in labels}
    title = "12 leads: false asystole, VF and VT alarms"
    yield Figure(title, sum(lethal.values()), high=0, errors=lethal, of=f"{len(labels)} records")


def quality(results: Results) -> Iterator[Figure]:
    called_good: dict[str, dict[str, bool]] = {"0": {}, "1": {}}
    for record, row in results.reference("quality2011").items():
        verdict = results.of("quality2011")[record]["vitals"][-1]["quality_verdict"]
        called_good[row["acceptable"]][record] = verdict == "good"
    if any(called_good.values()):
        yield share("Unacceptable ECGs called good, %", called_good["0"], high=12)
        yield share("Acceptable ECGs called good, %", called_good["1"], 85)
