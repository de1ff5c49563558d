"""The intervals, axes and voltages that follow from a delineated median beat."""

import math
from typing import Any, cast

from ecgd.analysis.measure.axes import P_WAVE, QRS_COMPLEX, T_WAVE, Frontal
from ecgd.analysis.measure.median_beat import MedianBeat
from ecgd.config.measure import MeasureSettings
from ecgd.messages.measurements import Flag, Measurements, Reason

VALID_MS: tuple[tuple[str, float, float, Flag], ...] = (
    ("rr_ms", 200, 6000, "rr_out_of_range"),
    ("p_ms", 40, 200, "p_out_of_range"),
    ("pr_ms", 60, 300, "pr_out_of_range"),
    ("qrs_ms", 40, 200, "qrs_out_of_range"),
    ("qt_ms", 200, 650, "qt_out_of_range"),
    ("qtc_bazett_ms", 250, 600, "qtc_out_of_range"),
)
FAST_BPM = 140
SHORTEST_FAST_PR_MS = 50
QT_OFFSETS_MS = ((140, -21), (120, -15), (100, 3), (80, -5), (0, 9))  # from this rate up

ST_AFTER_J_MS = 60
ST_LIMIT_MV = 2.0
SOKOLOW_LYON_LIMIT_MV = 3.5

QT_KEYS = ("qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms")
AXIS_KEYS = ("p_axis_deg", "qrs_axis_deg", "t_axis_deg")
SUM_KEYS = ("sokolow_lyon_mv", "rv5_plus_sv1_mv")
KEYS = ("hr_bpm", "rr_ms", "p_ms", "pr_ms", "qrs_ms", *QT_KEYS, *AXIS_KEYS, "rv5_mv", "sv1_mv", *SUM_KEYS)


class Sheet:
    """One `measurements` body, as it is filled in. A value is null until it is measured."""

    def __init__(self, leads: tuple[str, ...], rr_ms: float | None, settings: MeasureSettings) -> None:
        self._settings = settings
        self._values: dict[str, Any] = dict.fromkeys(KEYS)
        self._st_mv: dict[str, float | None] = dict.fromkeys(leads)
        self._reasons: dict[str, Reason] = {}
        self._median: MedianBeat | None = None
        self.flags: list[Flag] = []
        if rr_ms is not None:
            rr_ms = round(rr_ms, 1)
            self._values.update(rr_ms=rr_ms, hr_bpm=round(60000 / rr_ms, 2))

    def fill(self, median: MedianBeat, pr_ms: float | None, qrs_ms: float) -> None:
        """PR and QRS come smoothed."""
        self._median = median
        self._values["qrs_ms"] = round(qrs_ms)
        self._atrial_intervals(median, pr_ms)
        self._qt(median, self._values["rr_ms"])
        self._axes(median)
        self._voltages(median)
        self._st(median)

    def body(self, reason: Reason, final: bool) -> Measurements:
        """`reason` explains the nulls that have none of their own."""
        values, median = self._values, self._median
        reasons = {key: self._reasons.get(key, reason) for key, value in values.items() if value is None}
        unusable = median.unusable_leads if median else {}
        reasons |= {f"st_mv.{lead}": unusable.get(lead, reason) for lead, mv in self._st_mv.items() if mv is None}
        body = values | {
            "st_mv": self._st_mv,
            "beats": len(median.beat_times_s) if median else 0,
            "flags": self._out_of_range() + self.flags,
            "reasons": reasons,
            "bounds_ms": {name: round(ms, 1) for name, ms in median.bounds_ms.items()} if median else {},
            "methods": dict(median.methods) if median else {},
            "baseline": median.baseline if median else None,
            "final": final,
        }
        return cast(Measurements, body)

    def _out_of_range(self) -> list[Flag]:
        flags: list[Flag] = []
        for key, low, high, flag in VALID_MS:
            if key == "pr_ms" and (self._values["hr_bpm"] or 0) >= FAST_BPM:
                low = SHORTEST_FAST_PR_MS
            if self._values[key] is not None and not low <= self._values[key] <= high:
                flags.append(flag)
        return flags

    def _explain(self, keys: tuple[str, ...], reason: Reason) -> None:
        for key in keys:
            self._reasons[key] = reason

    def _atrial_intervals(self, median: MedianBeat, pr_ms: float | None) -> None:
        if pr_ms is not None:
            self._values.update(p_ms=round(median.bounds_ms["p_end"] - median.bounds_ms["p_onset"]), pr_ms=round(pr_ms))
            return
        self._explain(("p_ms", "pr_ms", "p_axis_deg"), median.missing["p_onset"])
        if self._settings.pr_fallback_ms is not None:
            self._values["pr_ms"] = self._settings.pr_fallback_ms
            self.flags.append("pr_estimated")

    def _qt(self, median: MedianBeat, rr_ms: float | None) -> None:
        if "t_end" in median.missing:
            self._explain(QT_KEYS, median.missing["t_end"])
            return
        qt_ms = median.bounds_ms["t_end"] - median.bounds_ms["qrs_onset"]
        if rr_ms is not None:
            if self._settings.qt_rate_offsets:
                qt_ms += next(ms for from_bpm, ms in QT_OFFSETS_MS if round(60000 / rr_ms) >= from_bpm)
                self.flags.append("qt_rate_offset")
            self._values["qtc_bazett_ms"] = round(qt_ms / math.sqrt(rr_ms / 1000))
            self._values["qtc_fridericia_ms"] = round(qt_ms / math.cbrt(rr_ms / 1000))
        self._values["qt_ms"] = round(qt_ms)

    def _column(self, median: MedianBeat, lead: str, keys: tuple[str, ...]) -> int | None:
        """Where the lead is; or None, and the keys that need it get the reason."""
        reason = median.unusable_leads.get(lead) if lead in median.leads else "lead_missing"
        if reason is None:
            return median.leads.index(lead)
        self._explain(keys, reason)
        return None

    def _axes(self, median: MedianBeat) -> None:
        lateral, inferior = self._column(median, "I", AXIS_KEYS), self._column(median, "aVF", AXIS_KEYS)
        if lateral is None or inferior is None:
            return
        frontal = Frontal(median, lateral, inferior, weighted=self._settings.axis_method == "weighted_area")
        for key, wave in zip(AXIS_KEYS, (P_WAVE, QRS_COMPLEX, T_WAVE), strict=True):
            axis = frontal.axis_deg(wave)
            if isinstance(axis, str):
                self._reasons[key] = axis
            else:
                self._values[key] = axis % 360 if self._settings.axis_range == "0..360" else axis

    def _voltages(self, median: MedianBeat) -> None:
        qrs = median.samples_mv[median.row(median.bounds_ms["qrs_onset"]) : median.row(median.bounds_ms["j_point"]) + 1]
        v5, v1 = self._column(median, "V5", ("rv5_mv", *SUM_KEYS)), self._column(median, "V1", ("sv1_mv", *SUM_KEYS))
        values = self._values
        if v5 is not None:
            values["rv5_mv"] = round(max(0.0, float(qrs[:, v5].max())), 3)
        if v1 is not None:
            values["sv1_mv"] = round(min(0.0, float(qrs[:, v1].min())), 3)
        if v5 is not None and v1 is not None:
            values["sokolow_lyon_mv"] = round(values["rv5_mv"] - values["sv1_mv"], 3)
            values["rv5_plus_sv1_mv"] = round(values["rv5_mv"] + values["sv1_mv"], 3)
            if values["sokolow_lyon_mv"] > SOKOLOW_LYON_LIMIT_MV:
                self.flags.append("sokolow_lyon_high")

    def _st(self, median: MedianBeat) -> None:
        levels_mv = median.samples_mv[median.row(median.bounds_ms["j_point"] + ST_AFTER_J_MS)].tolist()
        clamped = False
        for lead, level_mv in zip(median.leads, levels_mv, strict=True):
            if abs(level_mv) > ST_LIMIT_MV:
                level_mv, clamped = math.copysign(ST_LIMIT_MV, level_mv), True
            if lead not in median.unusable_leads:
                self._st_mv[lead] = round(1000 * level_mv) / 1000
        if clamped:
            self.flags.append("st_clamped")
