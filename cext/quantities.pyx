"""The intervals, axes, voltages and ST levels that follow from a delineated median beat, as a `measurements` body."""

from libc.math cimport cbrt, fabs, isnan, lrint, sqrt

from common.numbers cimport clamp
from median.finished cimport highest_of, lowest_of, mean_of
from median.sizes cimport BEFORE, ENOUGH, LENGTH, MAX_LEADS, STEP_MS
from quantities.axes cimport PQ_ROWS, Frontal, axis_deg, from_pq
from quantities.smoothing cimport SlowRr, Smoother, adapt, smooth
from quantities.st_segment cimport is_secondary, is_wide, st_level

cdef enum:
    SHORTEST_PR_MS = 60
    ST_LIMIT_MV = 2
    LATEST_J_POINT = LENGTH - 50  # leaves room for the rows at which ST is read

FAST_BPM = 140
SHORTEST_FAST_PR_MS = 50
SOKOLOW_LYON_LIMIT_UV = 3500
VALID_MS = (
    ("rr_ms", 200, 6000, "rr_out_of_range"),
    ("p_ms", 40, 200, "p_out_of_range"),
    ("pr_ms", SHORTEST_PR_MS, 300, "pr_out_of_range"),
    ("qrs_ms", 40, 200, "qrs_out_of_range"),
    ("qt_ms", 200, 650, "qt_out_of_range"),
    ("qtc_bazett_ms", 250, 600, "qtc_out_of_range"),
)
cdef tuple QT_OFFSETS_MS = ((140, -21), (120, -15), (100, 3), (80, -5), (0, 9))  # from this rate up

# Each wave's axis: its bounds, the share of that span that comes before the wave, the window from R that limits a bound
# from a fallback, as that may lie far out, and the least net area in mV s.
cdef tuple AXES = (
    ("p_axis_deg", "p_onset", "p_end", 0.0, -200, -140, 4e-5),
    ("qrs_axis_deg", "qrs_onset", "j_point", 0.0, -50, 80, 2e-5),
    ("t_axis_deg", "j_point", "t_end", 0.3, 120, 500, 2e-5),
)
cdef tuple FALLBACKS = ("amplitude", "minimum", "single_lead", "baseline_return")

cdef tuple QT_KEYS = ("qt_ms", "qtc_bazett_ms", "qtc_fridericia_ms")
cdef tuple AXIS_KEYS = ("p_axis_deg", "qrs_axis_deg", "t_axis_deg")
cdef tuple SUM_KEYS = ("sokolow_lyon_mv", "rv5_plus_sv1_mv")
cdef tuple V5_KEYS = ("rv5_mv", *SUM_KEYS), V1_KEYS = ("sv1_mv", *SUM_KEYS)
cdef tuple KEYS = (
    "hr_bpm", "rr_ms", "p_ms", "pr_ms", "qrs_ms", *QT_KEYS, "qtc_rr_ms", *AXIS_KEYS, "rv5_mv", "sv1_mv", *SUM_KEYS
)
cdef dict BLANK = dict(
    dict.fromkeys((*KEYS, "st_mv", "flags", "reasons")), beats=0, baseline=None, bounds_ms={}, methods={}, final=False
)


cdef int row_at(double time_ms) noexcept:
    return BEFORE + lrint(clamp(time_ms / <double>STEP_MS, -BEFORE, LENGTH - 1 - BEFORE))


cdef class Quantities:
    cdef public object settings
    cdef const float[:, ::1] _samples_mv
    cdef tuple _leads, _st_keys
    cdef Smoother _pr, _qrs
    cdef SlowRr _slow_rr
    cdef bint _wide
    # What the median beat shows. It holds for several bodies, each of which starts as a copy.
    cdef dict _body, _st_mv, _reasons
    cdef list _flags
    cdef str _other_reason
    cdef double _pr_ms, _qrs_ms, _qt_ms  # 0 where it was not measured
    cdef int _onset, _j_point
    cdef float _zero_mv[MAX_LEADS]

    def __init__(self, tuple leads, const float[:, ::1] samples_mv, settings):
        if not len(leads) == samples_mv.shape[0] <= MAX_LEADS or samples_mv.shape[1] != LENGTH:
            raise ValueError("the samples are not those of a median beat in these leads")
        self._leads, self._samples_mv, self.settings = leads, samples_mv, settings
        self._st_keys = tuple([f"st_mv.{lead}" for lead in leads])
        self.forget("too_few_beats")

    cpdef forget(self, str reason):
        self._body, self._st_mv, self._reasons, self._flags = BLANK.copy(), dict.fromkeys(self._leads), {}, []
        self._other_reason = reason
        self._pr_ms = self._qrs_ms = self._qt_ms = 0

    def read(self, average, outline, bint restored):
        cdef dict bounds_ms = outline.bounds_ms, unusable = average.unusable_leads
        cdef int lead, start, stop, pq_start, pq_stop
        cdef double onset_ms = bounds_ms["qrs_onset"], j_point_ms = bounds_ms["j_point"]
        (start, stop), (pq_start, pq_stop) = outline.zero_rows, outline.pq_rows
        self._onset, self._j_point = row_at(onset_ms), row_at(j_point_ms)
        if not (PQ_ROWS <= self._onset < self._j_point <= LATEST_J_POINT and 0 <= start < stop <= LENGTH
                and 0 <= pq_start < pq_stop <= LENGTH):
            raise ValueError("the bounds do not fit the median beat")
        self.forget("too_few_beats")
        self._body["beats"], self._body["baseline"] = len(average.times_s), outline.baseline
        self._body["bounds_ms"] = {bound: lrint(10 * <double>time_ms) / 10.0 for bound, time_ms in bounds_ms.items()}
        self._body["methods"] = outline.methods
        if len(average.times_s) < ENOUGH:
            self._flags.append("few_beats")
        if average.irregular:
            self._flags.append("irregular")
        if average.paced:
            self._flags.append("paced")
        for lead in range(len(self._leads)):
            self._zero_mv[lead] = mean_of(&self._samples_mv[lead, start], stop - start)
        self._read_intervals(bounds_ms, outline.missing)
        self._read_axes(outline, unusable)
        self._read_voltages(unusable)
        if restored:
            return self._read_st(average, j_point_ms, pq_start, pq_stop)
        self._qt_ms, self._body["t_axis_deg"] = 0, None
        self._explain((*QT_KEYS, "t_axis_deg", *self._st_keys), "high_pass")
        self._flags += ("high_pass", "st_unreadable")

    def body(self, double now_s, double rr_ms, bint final):
        cdef dict body = self._body.copy()
        cdef list flags = []
        if rr_ms:
            body["qtc_rr_ms"] = lrint(adapt(&self._slow_rr, now_s, rr_ms))
            body["rr_ms"] = rr_ms = lrint(10 * rr_ms) / 10.0
            body["hr_bpm"] = lrint(6e6 / rr_ms) / 100.0
        if final or not self._pr_ms:
            self._pr.count = 0
        if final or not self._qrs_ms:
            self._qrs.count = 0
        if self._qrs_ms:
            body["qrs_ms"] = lrint(smooth(&self._qrs, now_s, self._qrs_ms))
            if self._pr_ms:
                body["pr_ms"] = lrint(smooth(&self._pr, now_s, self._pr_ms))
            elif self.settings.pr_fallback_ms is not None:
                body["pr_ms"] = self.settings.pr_fallback_ms
                flags.append("pr_estimated")
        if self._qt_ms:
            self._add_qt(body, flags)
        body["st_mv"], body["flags"] = self._st_mv.copy(), out_of_range(body) + flags + self._flags
        body["bounds_ms"], body["methods"] = dict(body["bounds_ms"]), dict(body["methods"])
        body["reasons"], body["final"] = self._why_null(body), final
        return body

    cdef _add_qt(self, dict body, list flags):
        cdef double qt_ms = self._qt_ms, rr_s = <double>(body["qtc_rr_ms"] or 0) / 1000
        if rr_s:
            if self.settings.qt_rate_offsets:
                qt_ms += [ms for from_bpm, ms in QT_OFFSETS_MS if lrint(body["hr_bpm"]) >= from_bpm][0]
                flags.append("qt_rate_offset")
            body["qtc_bazett_ms"], body["qtc_fridericia_ms"] = lrint(qt_ms / sqrt(rr_s)), lrint(qt_ms / cbrt(rr_s))
        body["qt_ms"] = lrint(qt_ms)

    cdef dict _why_null(self, dict body):
        cdef dict reasons = {key: self._reasons.get(key, self._other_reason) for key in KEYS if body[key] is None}
        cdef int k
        for k, level_mv in enumerate(self._st_mv.values()):
            if level_mv is None:
                reasons[self._st_keys[k]] = self._reasons.get(self._st_keys[k], self._other_reason)
        return reasons

    cdef _explain(self, tuple keys, str reason):
        for key in keys:
            self._reasons[key] = reason

    cdef int _column(self, str lead, dict unusable, tuple keys) except -2:
        """Where the lead is; or -1, and the keys that need it get the reason."""
        reason = unusable.get(lead) if lead in self._leads else "lead_missing"
        if reason is None:
            return self._leads.index(lead)
        self._explain(keys, reason)
        return -1

    cdef _read_intervals(self, dict bounds_ms, dict missing):
        self._qrs_ms = bounds_ms["j_point"] - bounds_ms["qrs_onset"]
        if "p_onset" in missing:
            self._explain(("p_ms", "pr_ms"), missing["p_onset"])
        else:
            self._pr_ms = bounds_ms["qrs_onset"] - bounds_ms["p_onset"]
            self._body["p_ms"] = lrint(bounds_ms["p_end"] - bounds_ms["p_onset"])
        if "t_end" in missing:
            self._explain(QT_KEYS, missing["t_end"])
        else:
            self._qt_ms = bounds_ms["t_end"] - bounds_ms["qrs_onset"]

    cdef _read_axes(self, outline, dict unusable):
        cdef int one = self._column("I", unusable, AXIS_KEYS), other = self._column("aVF", unusable, AXIS_KEYS)
        if one < 0 or other < 0:
            return
        cdef dict bounds_ms = outline.bounds_ms, methods = outline.methods
        cdef bint weighted = self.settings.axis_method == "weighted_area"
        cdef Frontal lateral = Frontal(&self._samples_mv[one, 0], self._zero_mv[one])
        cdef Frontal inferior = Frontal(&self._samples_mv[other, 0], self._zero_mv[other])
        cdef double start_ms, stop_ms, skipped, earliest_ms, latest_ms, least_mv_s, angle
        for key, start, stop, skipped, earliest_ms, latest_ms, least_mv_s in AXES:
            if stop not in bounds_ms:
                self._reasons[key] = outline.missing[stop]
                continue
            start_ms, stop_ms = bounds_ms[start], bounds_ms[stop]
            start_ms += skipped * (stop_ms - start_ms)
            if methods[start] in FALLBACKS and start_ms < earliest_ms < stop_ms:
                start_ms = earliest_ms
            if methods[stop] in FALLBACKS and start_ms < latest_ms < stop_ms:
                stop_ms = latest_ms
            if weighted and key != "p_axis_deg":
                # The atria repolarise under the ventricular waves. The PQ segment shows by how much that shifts them.
                lateral, inferior = from_pq(lateral.rows, self._onset), from_pq(inferior.rows, self._onset)
            angle = axis_deg(lateral, inferior, row_at(start_ms), row_at(stop_ms), least_mv_s, weighted)
            if isnan(angle):
                self._reasons[key] = "low_amplitude"
            else:
                self._body[key] = (lrint(angle) + 360) % 360 if self.settings.axis_range == "0..360" else lrint(angle)

    cdef _read_voltages(self, dict unusable):
        cdef int v5 = self._column("V5", unusable, V5_KEYS), v1 = self._column("V1", unusable, V1_KEYS)
        cdef int rows = self._j_point + 1 - self._onset, r_uv = 0, s_uv = 0
        if v5 >= 0:
            r_uv = lrint(1e3 * max(0, highest_of(&self._samples_mv[v5, self._onset], rows) - self._zero_mv[v5]))
            self._body["rv5_mv"] = r_uv / 1e3
        if v1 >= 0:
            s_uv = lrint(1e3 * min(0, lowest_of(&self._samples_mv[v1, self._onset], rows) - self._zero_mv[v1]))
            self._body["sv1_mv"] = s_uv / 1e3
        if v5 >= 0 and v1 >= 0:
            self._body["sokolow_lyon_mv"], self._body["rv5_plus_sv1_mv"] = (r_uv - s_uv) / 1e3, (r_uv + s_uv) / 1e3
            if r_uv - s_uv > SOKOLOW_LYON_LIMIT_UV:
                self._flags.append("sokolow_lyon_high")

    cdef tuple _read_st(self, average, double j_point_ms, int pq_start, int pq_stop):
        cdef dict levels_mv = {}, from_pq_mv = {}, unusable = average.unusable_leads
        cdef double st_mv, pq_mv, cycle_ms = average.cycle_ms
        cdef bint paced = average.paced, clamped = False, hidden = False
        cdef const float *rows
        cdef int k, qrs_rows = self._j_point + 1 - self._onset
        self._wide = is_wide(self._qrs_ms, self._wide)
        conduction = "paced" if paced else "bundle_branch_block" if self._wide else None
        for k, lead in enumerate(self._leads):
            if lead in unusable:
                self._reasons[self._st_keys[k]] = unusable[lead]
                continue
            rows = &self._samples_mv[k, 0]
            st_mv, pq_mv = st_level(rows, j_point_ms, cycle_ms), mean_of(rows + pq_start, pq_stop - pq_start)
            from_pq_mv[lead] = st_mv - pq_mv
            # After a paced ventricle's complex the T wave begins at once, and no level of ST says anything.
            if paced and self._wide or conduction and is_secondary(st_mv - pq_mv, rows + self._onset, qrs_rows, pq_mv):
                self._reasons[self._st_keys[k]], hidden = conduction, True
                continue
            st_mv -= self._zero_mv[k]
            clamped |= fabs(st_mv) > ST_LIMIT_MV
            levels_mv[lead] = self._st_mv[lead] = lrint(1e3 * clamp(st_mv, -ST_LIMIT_MV, ST_LIMIT_MV)) / 1e3
        if clamped:
            self._flags.append("st_clamped")
        if self._wide and not paced:
            self._flags.append("bundle_branch_block")
        if hidden:
            self._flags.append("st_unreadable")
        return levels_mv, from_pq_mv, conduction


cdef list out_of_range(dict body):
    cdef list flags = []
    cdef double low_ms, high_ms
    for key, low_ms, high_ms, flag in VALID_MS:
        if body[key] is not None and not low_ms <= <double>body[key] <= high_ms:
            flags.append(flag)
    if flags and (body["hr_bpm"] or 0) >= FAST_BPM and SHORTEST_FAST_PR_MS <= (body["pr_ms"] or 0) < SHORTEST_PR_MS:
        flags.remove("pr_out_of_range")
    return flags
