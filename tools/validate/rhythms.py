"""The grave alarms, true and false, and atrial fibrillation."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from tools.validate.beats import gross_figures
from tools.validate.figure import Figure, percent
from tools.validate.results import Messages, Results, alarm_spans
from tools.validate.truth import BEAT_SYMBOLS, FIBRILLATION, PACED_RECORDS, Times, Truth, read_truth

SHORTEST_EPISODE_S = TIMELY_S = NEAR_EPISODE_S = 10
SUPPORT_S = 12
"""How far before an alarm its cause is looked for."""
SUPPORTING_PAUSE_S = 3.5
ICU_COUNTS_FROM_S = 45
MISS_WEIGHT = 5
AF_LEARNING_S = 30
_ICU_ANSWERS = {
    "Asystole": ("asystole",),
    "Bradycardia": ("extreme_brady", "asystole"),
    "Tachycardia": ("extreme_tachy", "vt", "vf"),
    "Ventricular_Tachycardia": ("vt", "vf"),
    "Ventricular_Flutter_Fib": ("vf", "vt"),
}
"""Our own name for the bedside monitor's alarm, then the related ones that also answer a true alarm."""


def vf(results: Results) -> Iterator[Figure]:
    episodes, hours, missed, late, false = 0, 0.0, Counter[str](), Counter[str](), Counter[str]()
    for database in ("cudb", "vfdb"):
        for record, messages in results.of(database).items():
            truth, alarms = read_truth(results.data / database / record), alarm_spans(messages, {"vf", "vt"})
            for start_s, end_s, rhythm in truth.rhythms:
                if rhythm in FIBRILLATION and end_s - start_s >= SHORTEST_EPISODE_S:
                    first_s = min((a for a, b in alarms if a <= end_s and b >= start_s), default=math.inf)
                    episodes += 1
                    missed[record] += first_s == math.inf
                    late[record] += bool(first_s > start_s + TIMELY_S)
            raised_s = np.array([start_s for start_s, _ in alarm_spans(messages, {"vf"})])
            false[record] = int((~truth.during(raised_s, FIBRILLATION | {"VT", "ASYS"}, NEAR_EPISODE_S)).sum())
            hours += truth.length_s / 3600
    if hours:
        yield Figure(
            f"VF episodes alarmed, % of {episodes}", 100 - percent(missed.total(), episodes), 98, errors=missed
        )
        yield Figure(
            f"VF episodes alarmed within {TIMELY_S} s, %", 100 - percent(late.total(), episodes), 90, errors=late
        )
        yield Figure("false VF alarms an hour in those records", false.total() / hours, high=1.0, errors=false)


def is_supported(truth: Truth, alarm: str, raised_s: float) -> bool:
    """Whether the annotations before the alarm show a pause, or three ventricular beats in a row."""
    times_s, symbols = truth.marks((*BEAT_SYMBOLS, "!"))
    recent = (times_s > raised_s - SUPPORT_S) & (times_s <= raised_s)
    if alarm == "asystole":
        return bool(np.diff([max(raised_s - SUPPORT_S, 0), *times_s[recent], raised_s]).max() >= SUPPORTING_PAUSE_S)
    return "VVV" in "".join("V" if symbol in "VEF!r" else "N" for symbol in symbols[recent])


def quiet(results: Results) -> Iterator[Figure]:
    for database, most in (("mitdb", 0.1), ("svdb", 0.1), ("nstdb", 1.0)):
        false, hours = Counter[str](), 0.0
        for record, messages in results.of(database).items():
            truth = read_truth(results.data / database / record)
            hours += truth.length_s / 3600
            for alarm in ("asystole", "vf", "vt"):
                false[record] += sum(not is_supported(truth, alarm, at_s) for at_s, _ in alarm_spans(messages, {alarm}))
        if hours:
            name = f"{database} false asystole, VF, VT alarms an hour"
            yield Figure(name, false.total() / hours, high=most, errors=false)


def icu(results: Results) -> Iterator[Figure]:
    if not (records := results.of("alarms2015")):
        return
    missed, false = {}, {}
    for record, row in results.reference("alarms2015").items():
        is_true, answers = row["true"] == "1", _ICU_ANSWERS[row["alarm"]]
        spans = alarm_spans(records[record], answers if is_true else answers[:1])
        sounded = any(end_s >= ICU_COUNTS_FROM_S for _, end_s in spans)
        if is_true:
            missed[record] = not sounded
        else:
            false[record] = sounded
    misses, false_alarms = sum(missed.values()), sum(false.values())
    right = len(missed) + len(false) - misses - false_alarms
    score = percent(right, right + false_alarms + MISS_WEIGHT * misses)
    yield Figure("ICU true alarms raised, %", 100 - percent(misses, len(missed)), 94, errors=missed)
    yield Figure("ICU false alarms avoided, %", 100 - percent(false_alarms, len(false)), 80, errors=false)
    yield Figure(f"ICU score, a miss weighing {MISS_WEIGHT}", score, 78)


def _says_af(messages: Messages, times_s: Times) -> NDArray[np.bool_]:
    changes = messages["rhythm"]
    states = np.array([False, *(change["rhythm"] == "af" for change in changes)])
    return states[np.searchsorted([change["t"] for change in changes], times_s, "right")]


def _af_seconds(truth: Truth, messages: Messages) -> Counter[str]:
    seconds = np.arange(AF_LEARNING_S, truth.length_s)
    seconds = seconds[~truth.during(seconds, {"AFL"})]
    true, said = truth.during(seconds, {"AFIB"}), _says_af(messages, seconds)
    return Counter(hit=int((true & said).sum()), missed=int((true & ~said).sum()), false=int((~true & said).sum()))


def af(results: Results) -> Iterator[Figure]:
    if strips := results.of("af2017"):
        reference = results.reference("af2017")
        called = {record: bool(_says_af(strips[record], np.array([math.inf]))[0]) for record in reference}
        for label, title, (low, high) in (
            ("A", "AF", (88, math.inf)),
            ("N", "normal", (-math.inf, 2)),
            ("O", "other", (-math.inf, 12)),
        ):
            group = {record: called[record] for record, row in reference.items() if row["label"] == label}
            wrong = {record: said != (label == "A") for record, said in group.items()}
            yield Figure(
                f"af2017 {title} strips called AF, %", percent(sum(group.values()), len(group)), low, high, wrong
            )
    tallies = {
        record: _af_seconds(read_truth(results.data / "mitdb" / record), messages)
        for record, messages in results.of("mitdb").items()
        if record not in PACED_RECORDS
    }
    yield from gross_figures("mitdb AF time", tallies, (88.0, 80.0))
