"""Makes many patients of one median beat: other leads, other timing, other ST-T waves and other front ends."""

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter, resample_poly

from ecgd._core.median import MAX_BEATS, R_ROW, ROWS
from ecgd.analysis.measure.median_beat import RATE_HZ, STEP_MS
from ecgd.source import STANDARD_LEADS
from tools.train.training import NOISE_RATE_HZ, Training
from tools.train.wave_bounds.cases import J_POINT, P_END, P_ONSET, QRS_ONSET, T_END, Case, Rows

ROW = np.arange(ROWS, dtype=np.float64)
LEAD_COUNTS, LEAD_CHANCES = (12, 6, 3, 2, 1), (0.36, 0.04, 0.03, 0.35, 0.22)
USUAL_PR_ROWS = 85

Leads = NDArray[np.float64]


def _ramp(start: float, stop: float) -> Leads:
    """Rises smoothly from 0 to 1 between those rows."""
    share = np.clip((ROW - start) / max(1.0, stop - start), 0, 1)
    return share * share * (3 - 2 * share)


class Augmenter:
    def __init__(self, training: Training) -> None:
        self._random = training.random
        muscle_mv = resample_poly(training.noise("ma"), round(RATE_HZ), NOISE_RATE_HZ).T.ravel()
        muscle_mv -= gaussian_filter1d(muscle_mv, 60)
        # A median has the noise of many beats, each a small part of it.
        mixed_mv = sum(np.roll(muscle_mv, 77_777 * beat) for beat in range(MAX_BEATS))
        self._noise = np.lib.stride_tricks.sliding_window_view(mixed_mv / np.std(mixed_mv), ROWS)

    def vary(self, case: Case) -> Case:
        random, average = self._random, case.average
        samples_mv = self._other_leads(average.samples_mv)
        rows = case.rows
        if np.isfinite(rows[T_END]) and case.origin != "drawn":
            samples_mv = self._other_repolarisation(samples_mv, rows, average.after_ms / STEP_MS)
        old, new = self._time_map(case)
        position = np.clip(np.interp(ROW, new, old), 0, ROWS - 1.001)
        below = position.astype(np.intp)
        samples_mv = samples_mv[:, below] + (position - below) * (samples_mv[:, below + 1] - samples_mv[:, below])
        neighbours = rows[QRS_ONSET] + np.array([-average.before_ms, 0, average.after_ms]) / STEP_MS
        before_ms, after_ms = np.diff(np.interp(neighbours, old, new)) * STEP_MS
        cycle_ms = average.cycle_ms * after_ms / average.after_ms
        samples_mv, rows = self._through_front_end(samples_mv, np.interp(rows, old, new), cycle_ms)
        count = len(samples_mv)
        noise_mv = random.exponential(0.004 if count <= 2 else 0.002) * random.lognormal(0, 0.4, count)
        samples_mv += noise_mv[:, None] * self._noise[random.integers(len(self._noise), size=count)]
        varied = average._replace(
            samples_mv=np.ascontiguousarray(samples_mv, np.float32),
            noise_mv=noise_mv.tolist(),
            usable_leads=(1 << count) - 1,
            before_ms=before_ms,
            after_ms=after_ms,
            cycle_ms=cycle_ms,
        )
        return Case(case.origin, varied, rows, case.has_p)

    def _other_leads(self, samples_mv: NDArray[np.float32]) -> Leads:
        random, leads = self._random, len(samples_mv)
        count = min(leads, random.choice(LEAD_COUNTS, p=LEAD_CHANCES))
        mixture = np.eye(leads)[random.permutation(leads)[:count]]
        if count <= 2 and leads == len(STANDARD_LEADS) and random.random() < 0.4:
            mixture[0] = np.eye(leads)[STANDARD_LEADS.index("II")]
        elif count <= 2 and random.random() < 0.6:
            # A monitor's electrodes are seldom in the standard places.
            mixture += random.normal(0, 0.5 / np.sqrt(leads), mixture.shape)
        mixture *= random.lognormal(0, 0.25) * random.lognormal(0, 0.2, (count, 1))
        return mixture @ samples_mv

    def _other_repolarisation(self, samples_mv: Leads, rows: Rows, cycle: float) -> Leads:
        random, (j_point, t_end) = self._random, rows[J_POINT:]
        end = min(round(t_end), ROWS - 1)
        wave_mv = (samples_mv - samples_mv[:, [end]]) * (_ramp(j_point - 15, j_point + 10) - _ramp(end, end + 1))
        peak_mv = wave_mv[:, np.abs(wave_mv).sum(axis=0).argmax()]
        if random.random() < 0.3:
            size = random.lognormal(-0.3, 0.4)
            samples_mv, peak_mv = samples_mv + wave_mv * (size - 1), peak_mv * size
        kind = random.random()
        if kind < 0.14:
            # In ischaemia a depressed ST segment slopes down, and rises steeply into a small T wave of the other sign.
            peak = np.clip(np.abs(wave_mv).sum(axis=0).argmax(), j_point + 30, t_end - 20)
            trough = peak - random.uniform(0.3, 0.55) * (peak - j_point)
            sag = random.uniform(0, 0.6)
            shape = (1 - sag) * _ramp(j_point - 15, j_point) + sag * _ramp(j_point, trough) - _ramp(trough, peak)
            depth_mv = peak_mv * random.uniform(0.7, 3.5) * random.lognormal(0, 0.4, len(peak_mv))
            return samples_mv - np.outer(depth_mv, shape)
        if kind < 0.42:
            fall_start, fall_stop = j_point + (t_end - j_point) * np.cumsum(random.dirichlet([3, 3, 1.5]))[:2]
            shape = _ramp(j_point - random.uniform(8, 25), j_point) - _ramp(fall_start, fall_stop)
            samples_mv = samples_mv + np.outer(random.normal(0, random.exponential(0.15), len(peak_mv)), shape)
        if random.random() < 0.25 and rows[QRS_ONSET] + cycle - t_end > 1.5 * USUAL_PR_ROWS:
            start, rise, fall = t_end - random.uniform(0, 20), random.uniform(35, 60), random.uniform(45, 80)
            shape = _ramp(start, start + rise) - _ramp(start + rise, start + rise + fall)
            u_mv = random.uniform(0.01, 0.09) * (peak_mv / np.abs(peak_mv).max() + random.normal(0, 0.4, len(peak_mv)))
            samples_mv = samples_mv + np.outer(u_mv, shape)
        return samples_mv

    def _time_map(self, case: Case) -> tuple[Rows, Rows]:
        """Rows of the case, and where each goes. Each part of the cycle is stretched on its own."""
        random, average, rows = self._random, case.average, case.rows
        onset, j_point = rows[QRS_ONSET], rows[J_POINT]
        t_end = rows[T_END] if np.isfinite(rows[T_END]) else j_point + 150
        p_onset, p_end = rows[[P_ONSET, P_END]] if np.isfinite(rows[P_ONSET]) else (onset - USUAL_PR_ROWS, onset - 30)
        p_end = min(p_end, onset - 1)
        last_t_end = min(p_onset - 1, t_end - average.before_ms / STEP_MS)
        next_p_onset = max(t_end + 1, p_onset + average.after_ms / STEP_MS)
        old = np.array([-4 * ROWS, last_t_end, p_onset, p_end, onset, j_point, t_end, next_p_onset, 4 * ROWS])
        p_wave, pq, qrs, st_t, tp = random.lognormal(0, [0.1, 0.2, 0.1, 0.1, 0.3])
        kind = random.random()
        if case.origin == "drawn":
            p_wave = pq = qrs = st_t = tp = 1.0
        elif kind < 0.12:
            st_t, tp = random.uniform(1.15, 1.75), random.uniform(0.1, 1.2)
        elif kind < 0.24 and average.cycle_ms > 650:
            st_t, tp, pq = random.uniform(0.55, 0.85), random.uniform(0.03, 0.3), pq * 0.7
        elif kind < 0.34:
            qrs = random.uniform(1.1, max(1.2, 90 / (j_point - onset)))
        stretches = np.array([st_t, tp, p_wave, pq, qrs, st_t, tp, p_wave])
        new = np.concatenate([[0], np.cumsum(np.diff(old) * stretches)])
        # The detector can put R anywhere in the complex.
        r_row = np.interp(np.clip(random.normal(0.45, 0.17), 0.08, 0.88), [0, 1], new[4:6])
        return old, new + R_ROW - r_row

    def _through_front_end(self, samples_mv: Leads, rows: Rows, cycle_ms: float) -> tuple[Leads, Rows]:
        random = self._random
        if random.random() < 0.2:
            pole = np.exp(-2 * np.pi * np.exp(random.uniform(np.log(0.2), np.log(2.6))) / RATE_HZ)
            # The filter has long since taken off the mean of a cycle.
            cycle = min(ROWS, round(cycle_ms / STEP_MS))
            start = min(R_ROW // 2, ROWS - cycle)
            samples_mv = samples_mv - samples_mv[:, start : start + cycle].mean(axis=1, keepdims=True)
            samples_mv = lfilter([1, -1], [1, -pole], samples_mv)
        if random.random() < 0.25:
            # Through a low-pass filter, a reader sees the QRS begin sooner and end later.
            width = random.uniform(0.7, 2.2)
            samples_mv, rows = gaussian_filter1d(samples_mv, width), rows + width * np.array([0, 0, -0.6, 0.6, 0])
        return samples_mv + np.outer(random.normal(0, 0.01, len(samples_mv)), ROW / ROWS), rows
