"""The lethal alarms, true and false, and how often any alarm sounds."""

import math
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from tools.validate.figure import Figure, percent, share
from tools.validate.results import Results, alarm_spans, raised
from tools.validate.truth import BEAT_SYMBOLS, FIBRILLATION, LEARNING_S, Truth, read_truth

SHORTEST_EPISODE_S = TIMELY_S = NEAR_EPISODE_S = 10
SUPPORT_S = 12
"""How far before an alarm its cause is looked for."""
SUPPORTING_PAUSE_S = 3.5
ICU_COUNTS_FROM_S = 45
MISS_WEIGHT = 5
RUN_BEATS, RUN_BPM, RUN_REPORTED_S = 3, 110, 8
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
        for title, errors, least in (("alarmed", missed, 98), (f"alarmed within {TIMELY_S} s", late, 95)):
            value = 100 - percent(errors.total(), episodes)
            yield Figure(f"VF episodes {title}, %", value, least, errors=errors, of=f"{episodes} episodes")
        yield Figure("False VF alarms an hour", false.total() / hours, high=0.5, errors=false, of=f"{hours:.1f} hours")


def is_supported(truth: Truth, alarm: str, raised_s: float) -> bool:
    """Whether the annotations before the alarm show a pause, or three ventricular beats in a row."""
    times_s, symbols = truth.marks((*BEAT_SYMBOLS, "!"))
    recent = (times_s > raised_s - SUPPORT_S) & (times_s <= raised_s)
    if alarm == "asystole":
        return bool(np.diff([max(raised_s - SUPPORT_S, 0), *times_s[recent], raised_s]).max() >= SUPPORTING_PAUSE_S)
    return "VVV" in "".join("V" if symbol in "VEF!r" else "N" for symbol in symbols[recent])


def quiet(results: Results) -> Iterator[Figure]:
    for database, most in (("mitdb", 0.05), ("svdb", 0.1), ("nstdb", 0.5)):
        false, hours = Counter[str](), 0.0
        for record, messages in results.of(database).items():
            truth = read_truth(results.data / database / record)
            hours += truth.length_s / 3600
            for alarm in ("asystole", "vf", "vt"):
                false[record] += sum(not is_supported(truth, alarm, at_s) for at_s, _ in alarm_spans(messages, {alarm}))
        if hours:
            name = f"{database} false asystole, VF and VT alarms an hour"
            yield Figure(name, false.total() / hours, high=most, errors=false, of=f"{hours:.1f} hours")


def icu(results: Results) -> Iterator[Figure]:
    if not (records := results.of("alarms2015")):
        return
    answered, avoided = {}, {}
    for record, row in results.reference("alarms2015").items():
        is_true, answers = row["true"] == "1", _ICU_ANSWERS[row["alarm"]]
        spans = alarm_spans(records[record], answers if is_true else answers[:1])
        sounded = any(end_s >= ICU_COUNTS_FROM_S for _, end_s in spans)
        (answered if is_true else avoided)[record] = sounded == is_true
    right = sum(answered.values()) + sum(avoided.values())
    weighed = len(records) + (MISS_WEIGHT - 1) * list(answered.values()).count(False)
    yield share("ICU true alarms raised, %", answered, 96, unit="alarms")
    yield share("ICU false alarms avoided, %", avoided, 90, unit="alarms")
    yield Figure(f"ICU score, a miss weighing {MISS_WEIGHT}", percent(right, weighed), 87, of=f"{len(records)} alarms")


def fast_runs(truth: Truth) -> Iterator[tuple[float, float]]:
    """The first and last beat of each annotated run of ventricular tachycardia."""
    times_s, symbols = truth.marks(BEAT_SYMBOLS)
    for run in re.finditer(f"V{{{RUN_BEATS},}}", "".join(symbols)):
        beats_s = times_s[run.start() : run.end()]
        if 60 / np.diff(beats_s).mean() > RUN_BPM:
            yield beats_s[0], beats_s[-1]


def burden(results: Results) -> Iterator[Figure]:
    for database, most_an_hour in (("mitdb", 5.5), ("svdb", 4.5), ("qtdb", 2.5)):
        sounded, hours = Counter[str](), 0.0
        for messages in results.of(database).values():
            hours += (messages["measurements"][-1]["t"] - LEARNING_S) / 3600
            sounded.update(e["name"] for e in raised(messages) if e["t"] >= LEARNING_S and e.get("audible", True))
        if hours:
            title, a_day = f"{database} alarms sounded a day", 24 * sounded.total() / hours
            yield Figure(title, a_day, high=24 * most_an_hour, errors=sounded, of=f"{hours:.1f} hours")
    reported = {}
    for database in ("mitdb", "svdb"):
        for record, messages in results.of(database).items():
            alarms = alarm_spans(messages, {"nsvt", "vt", "vf"})
            for start_s, end_s in fast_runs(read_truth(results.data / database / record)):
                overlapping = (a <= end_s + RUN_REPORTED_S and b >= start_s for a, b in alarms)
                reported[f"{record} at {start_s:.0f} s"] = any(overlapping)
    if reported:
        yield share(f"Runs of {RUN_BEATS} or more V over {RUN_BPM} bpm reported, %", reported, 90, unit="runs")
