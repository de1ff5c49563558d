"""The words for times and measurements that the report, the sheet and the Holter summary share."""

from collections.abc import Mapping
from typing import Any

NO_VALUE = "-"
INTERVALS = {
    "hr_bpm": "Rate", "rr_ms": "RR", "p_ms": "P", "pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT",
    "qtc_bazett_ms": "QTc Bazett", "qtc_fridericia_ms": "QTc Fridericia",
}  # fmt: skip
AXES = {"p_axis_deg": "P axis", "qrs_axis_deg": "QRS axis", "t_axis_deg": "T axis"}
VOLTAGES = {"rv5_mv": "RV5", "sv1_mv": "SV1", "sokolow_lyon_mv": "RV5+|SV1|", "rv5_plus_sv1_mv": "RV5+SV1"}
_LAYOUTS = {"bpm": "{:.0f} bpm", "ms": "{:.0f} ms", "deg": "{:.0f} deg", "mv": "{:.2f} mV", "pct": "{:.1f} %"}
_WORDS = {
    "rhythm": "no meaning in this rhythm",
    "lead_missing": "lead not recorded",
    "too_few_beats": "too few clean beats",
    "few_beats": "from few beats",
    "flutter": "atrial flutter",
    "sokolow_lyon_high": "Sokolow-Lyon voltage high",
}
_CAPITALS = {"p": "P", "t": "T", "rr": "RR", "pr": "PR", "qrs": "QRS", "qt": "QT", "qtc": "QTc", "st": "ST"}
_CAPITALS |= {word: word.upper() for word in ("af", "av", "svt", "vt", "vf")}


def clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def duration(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {second} s" if minutes else f"{round(seconds, 1):g} s"


def percent(fraction: float) -> str:
    share = 100 * fraction
    if share < 9.95:
        return "under 0.1 %" if share < 0.05 else f"{share:.1f} %"
    return "over 99 %" if 99.5 <= share < 100 else f"{share:.0f} %"


def words(name: str) -> str:
    """A reason, a flag or a rhythm, for a person."""
    return _WORDS.get(name) or " ".join(_CAPITALS.get(word, word) for word in name.split("_"))


def quantity(body: Mapping[str, Any], key: str) -> str:
    layout = _LAYOUTS.get(key.rpartition("_")[2], "{:.0f} ms^2")
    return NO_VALUE if body.get(key) is None else layout.format(body[key])


def unmeasured(body: Mapping[str, Any], titles: Mapping[str, str]) -> list[str]:
    """Why values are missing, a phrase for each reason."""
    by_reason: dict[str, list[str]] = {}
    for key, title in titles.items():
        if body.get(key) is None and key in body["reasons"]:
            by_reason.setdefault(body["reasons"][key], []).append(title)
    return [f"{', '.join(missing)}: {words(reason)}" for reason, missing in by_reason.items()]


def signed_mv(value_mv: float | None) -> str:
    return NO_VALUE if value_mv is None else f"{round(value_mv, 2) + 0.0:+.2f}"
