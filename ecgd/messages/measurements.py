"""The bodies of `measurements`, `features` and `hrv`."""

from typing import Annotated, Literal, NotRequired, TypedDict

Reason = Literal[
    "no_beats",
    "too_few_beats",
    "rhythm",
    "lead_missing",
    "lead_off",
    "clipped",
    "noisy",
    "no_p_wave",
    "no_t_wave",
    "waves_overlap",
    "low_amplitude",
    "ambiguous",
    "high_pass",
    "paced",
    "bundle_branch_block",
]
Flag = Literal[
    "rr_out_of_range",
    "p_out_of_range",
    "pr_out_of_range",
    "qrs_out_of_range",
    "qt_out_of_range",
    "qtc_out_of_range",
    "sokolow_lyon_high",
    "st_clamped",
    "pr_estimated",
    "qt_rate_offset",
    "few_beats",
    "irregular",
    "paced",
    "bundle_branch_block",
    "st_unreadable",
    "high_pass",
]
Bound = Literal["p_onset", "p_end", "qrs_onset", "j_point", "t_end"]
Method = Literal["slope", "amplitude", "minimum", "atrial_vector", "single_lead", "tangent", "baseline_return"]
Baseline = Literal["tp", "pq"]

Reasons = Annotated[
    dict[str, Reason],
    "Why each null is null, by its key. The manual's page on measurements explains each. More reasons may be added.",
]


class Measurements(TypedDict):
    """Intervals, axes and voltages of the median beat."""

    hr_bpm: Annotated[float | None, "60000 / `rr_ms`."]
    rr_ms: Annotated[float | None, "The median RR interval of the last 10 s."]
    p_ms: Annotated[int | None, "P onset to P end."]
    pr_ms: Annotated[int | None, "P onset to QRS onset, smoothed."]
    qrs_ms: Annotated[int | None, "QRS onset to the J point, smoothed."]
    qt_ms: Annotated[int | None, "QRS onset to T end."]
    qtc_bazett_ms: Annotated[int | None, "QT over the square root of `qtc_rr_ms` in seconds."]
    qtc_fridericia_ms: Annotated[int | None, "QT over the cube root of `qtc_rr_ms` in seconds."]
    qtc_rr_ms: NotRequired[Annotated[int | None, "The RR interval to which QT has adapted. Since 1.1.0."]]
    p_axis_deg: Annotated[int | None, "The frontal axis of the P wave, from its net areas in I and aVF."]
    qrs_axis_deg: Annotated[int | None, "The same for the QRS complex."]
    t_axis_deg: Annotated[int | None, "The same for the T wave."]
    rv5_mv: Annotated[float | None, "The height of the R wave in V5."]
    sv1_mv: Annotated[float | None, "The depth of the S wave in V1, as a negative number."]
    sokolow_lyon_mv: Annotated[float | None, "RV5 + |SV1|."]
    rv5_plus_sv1_mv: Annotated[float | None, "The signed sum of RV5 and SV1."]
    st_mv: Annotated[
        dict[str, float | None], "By lead: the level 60 ms after the J point, or sooner above 100 bpm, within ±2 mV."
    ]
    beats: Annotated[int, "The beats in the median; 0 where there is none."]
    flags: Annotated[list[Flag], "What to know in reading the values. More flags may be added."]
    reasons: Reasons
    bounds_ms: Annotated[dict[Bound, float], "The bounds that were found, from the R peak."]
    methods: Annotated[dict[Bound, Method], "The method that gave each of those bounds."]
    baseline: Annotated[Baseline | None, "The zero of the voltages: the TP segment, or PQ where the rate leaves none."]
    final: Annotated[bool, "True at the end of a recording, where as few as 3 beats are measured."]


class FeaturesBody(TypedDict):
    """Means over the beats of the last 10 s in lead II. A sample is 2 ms, whatever the front end's rate."""

    pr_ratio: Annotated[float | None, "The P amplitude over the R amplitude."]
    rr_distance_samples: Annotated[float | None, "From one R to the next."]
    p_energy_mv_samples: Annotated[float | None, "The signed integral over 25 samples either side of P."]
    t_energy_mv_samples: Annotated[float | None, "The signed integral over 25 samples either side of T."]
    pq_distance_samples: Annotated[float | None, "From the P peak to Q."]
    qt_interval_ratio: Annotated[float | None, "From Q to the T peak, over the RR distance."]
    st_slope_mv_per_sample: Annotated[float | None, "The slope of the line from S to the T peak."]
    pr_slope_mv_per_sample: Annotated[float | None, "The slope of the line from the P peak to R."]
    qrs_energy_mv_samples: Annotated[float | None, "The signed integral from Q to S."]
    rsq_mv: Annotated[float | None, "The R amplitude less those of S and Q."]
    hr_bpm: Annotated[float | None, "The rate that follows from the RR distance."]
    beats: Annotated[int, "The beats whose points were found."]
    reasons: Reasons


class HrvBody(TypedDict):
    """Heart rate variability, from the normal-to-normal intervals of up to 5 minutes."""

    sdnn_ms: Annotated[float | None, "The standard deviation of the intervals."]
    rmssd_ms: Annotated[float | None, "The root mean square of the differences between neighbouring intervals."]
    pnn50_pct: Annotated[float | None, "The share of those differences that exceed 50 ms."]
    lf_ms2: Annotated[float | None, "The power from 0.04 to 0.15 Hz; it needs 2 minutes."]
    hf_ms2: Annotated[float | None, "The power from 0.15 to 0.4 Hz; it needs 1 minute."]
    lf_hf_ratio: Annotated[float | None, "LF over HF."]
    nn_count: Annotated[int, "The intervals used."]
    window_s: Annotated[float, "The time that they span."]
    reasons: Reasons
