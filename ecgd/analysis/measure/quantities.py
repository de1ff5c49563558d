"""The intervals, axes and voltages that follow from a delineated median beat."""

import math
from typing import Any, cast

from ecgd.analysis.measure.averager import MIN_BEATS, Average
from ecgd.analysis.measure.axes import P_WAVE, QRS_COMPLEX, T_WAVE, Frontal
from ecgd.analysis.measure.delineator import Outline
from ecgd.analysis.measure.median_beat import MedianBeat
from ecgd.analysis.measure.st_segment import StReading
from ecgd.config.measure import MeasureSettings
from ecgd.messages.measurements import Flag, Measurements, Reason

SHORTEST_PR_MS = 60
VALID_MS: tuple[tuple[str, float, float, Flag], ...] = (
    ("rr_ms", 200, 6000, "rr_out_of_range"),
    ("p_ms", 40, 200, "p_out_of_range"),
    ("pr_ms", SHORTEST_PR_MS, 300, "pr_out_of_range"),
    ("qrs_ms", 40, 200, "qrs_out_of_range"),
    ("qt_ms", 200, 650, "qt_out_of_range"),
    ("qtc_bazett_ms", 250, 600, "qtc_out_of_range"),
)
FAST_BPM = 140
SHORTEST_FAST_PR_MS = 50
QT_OFFSETS_MS = ((140, -21), (120, -15), (100, 3), (80, -5), (0, 9))  # from this rate up

SOKOLOW_LYON_LIMIT_MV = 3.5

QT_KEYS = ("qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms")
AXIS_KEYS = ("p_axis_deg", "qrs_axis_deg", "t_axis_deg")
SUM_KEYS = ("sokolow_lyon_mv", "rv5_plus_sv1_mv")
VOLTAGE_KEYS = (*AXIS_KEYS, "rv5_mv", "sv1_mv", *SUM_KEYS)
VOLTAGE_LEADS = frozenset({"I", "aVF", "V1", "V5"})
INTERVAL_KEYS = ("hr_bpm", "rr_ms", "p_ms", "pr_ms", "qrs_ms", *QT_KEYS, "qtc_rr_ms")

_NULLS: dict[str, Any] = dict.fromkeys((*INTERVAL_KEYS, *VOLTAGE_KEYS))
_NO_VOLTAGE_LEADS: dict[str, Reason] = dict.fromkeys(VOLTAGE_KEYS, "lead_missing")


class Sheet:
    """One `measurements` body, as it is filled in. A value is null until it is measured."""

    def __init__(
        self, leads: tuple[str, ...], rr_ms: float | None, slow_rr_ms: float | None, settings: MeasureSettings
    ) -> None:
        self._st_mv: dict[str, float | None] = dict.fromkeys(leads)
        self._settings = settings
        self._values = values = _NULLS.copy()
        self._reasons: dict[str, Reason] = {}
        self._flags: list[Flag] = []
        self._beat: tuple[Average, Outline] | None = None
        if rr_ms and slow_rr_ms:
            values["rr_ms"] = rr_ms = round(10 * rr_ms) / 10
            values["hr_bpm"], values["qtc_rr_ms"] = round(6_000_000 / rr_ms) / 100, round(slow_rr_ms)

    def add_intervals(self, average: Average, outline: Outline, pr_ms: float | None, qrs_ms: float) -> None:
        """PR and QRS come smoothed."""
        self._beat = average, outline
        self._values["qrs_ms"] = round(qrs_ms)
        self._atrial_intervals(outline, pr_ms)
        self._qt(outline)
        if len(average.times_s) < MIN_BEATS:
            self._flags.append("few_beats")
        if average.irregular:
            self._flags.append("irregular")
        if average.paced:
            self._flags.append("paced")

    def add_voltages(self, median: MedianBeat | None) -> None:
        """None where the front end has none of the VOLTAGE_LEADS."""
        if median is None:
            self._reasons |= _NO_VOLTAGE_LEADS
        else:
            self._axes(median)
            self._voltages(median)

    def add_st(self, reading: StReading) -> None:
        self._st_mv |= reading.findings.levels_mv
        for lead, reason in reading.reasons.items():
            self._reasons[f"st_mv.{lead}"] = reason
        if reading.clamped:
            self._flags.append("st_clamped")
        if reading.findings.conduction == "bundle_branch_block":
            self._flags.append("bundle_branch_block")
        if reading.findings.conduction in reading.reasons.values():
            self._flags.append("st_unreadable")

    def withhold_repolarisation(self) -> None:
        """The front end's high-pass filter cannot be undone."""
        keys = (*QT_KEYS, "t_axis_deg")
        self._values |= dict.fromkeys(keys)
        self._explain((*keys, *(f"st_mv.{lead}" for lead in self._st_mv)), "high_pass")
        self._flags += ("high_pass", "st_unreadable")

    def body(self, reason: Reason, final: bool) -> Measurements:
        """`reason` explains the nulls that have none of their own."""
        body, own = self._values, self._reasons
        reasons = {key: own.get(key, reason) for key, value in body.items() if value is None}
        for lead, level_mv in self._st_mv.items():
            if level_mv is None:
                reasons[f"st_mv.{lead}"] = own.get(f"st_mv.{lead}", reason)
        body["st_mv"], body["flags"], body["reasons"] = self._st_mv, self._out_of_range() + self._flags, reasons
        if self._beat:
            average, outline = self._beat
            body["beats"], body["baseline"] = len(average.times_s), outline.baseline
            body["bounds_ms"], body["methods"] = outline.rounded_ms.copy(), outline.methods.copy()
        else:
            body.update(beats=0, baseline=None, bounds_ms={}, methods={})
        body["final"] = final
        return cast(Measurements, body)

    def _out_of_range(self) -> list[Flag]:
        values = self._values
        flags = [flag for key, low, high, flag in VALID_MS if (ms := values[key]) is not None and not low <= ms <= high]
        fast = flags and (values["hr_bpm"] or 0) >= FAST_BPM
        if fast and SHORTEST_FAST_PR_MS <= (values["pr_ms"] or 0) < SHORTEST_PR_MS:
            flags.remove("pr_out_of_range")
        return flags

    def _explain(self, keys: tuple[str, ...], reason: Reason) -> None:
        for key in keys:
            self._reasons[key] = reason

    def _atrial_intervals(self, outline: Outline, pr_ms: float | None) -> None:
        values = self._values
        if pr_ms is not None:
            values["p_ms"] = round(outline.bounds_ms["p_end"] - outline.bounds_ms["p_onset"])
            values["pr_ms"] = round(pr_ms)
            return
        self._explain(("p_ms", "pr_ms", "p_axis_deg"), outline.missing["p_onset"])
        if self._settings.pr_fallback_ms is not None:
            values["pr_ms"] = self._settings.pr_fallback_ms
            self._flags.append("pr_estimated")

    def _qt(self, outline: Outline) -> None:
        if "t_end" in outline.missing:
            self._explain(QT_KEYS, outline.missing["t_end"])
            return
        values, qt_ms = self._values, outline.bounds_ms["t_end"] - outline.bounds_ms["qrs_onset"]
        if rr_ms := values["qtc_rr_ms"]:
            if self._settings.qt_rate_offsets:
                qt_ms += next(ms for from_bpm, ms in QT_OFFSETS_MS if round(values["hr_bpm"]) >= from_bpm)
                self._flags.append("qt_rate_offset")
            values["qtc_bazett_ms"] = round(qt_ms / math.sqrt(rr_ms / 1000))
            values["qtc_fridericia_ms"] = round(qt_ms / math.cbrt(rr_ms / 1000))
        values["qt_ms"] = round(qt_ms)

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
                self._flags.append("sokolow_lyon_high")
