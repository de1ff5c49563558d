"""The bodies of `vitals`, `beat`, `rhythm` and `waveform`."""

from typing import Annotated, Literal, NotRequired, TypedDict

from ecgd.messages.alarms import Standby

Label = Literal["N", "S", "V", "P", "Q"]
Rhythm = Literal[
    "learning",
    "sinus",
    "regular",
    "paced",
    "irregular",
    "af",
    "flutter",
    "svt",
    "av_block",
    "ventricular",
    "vt",
    "vf",
    "asystole",
    "unknown",
]
Verdict = Literal["good", "fair", "unusable", "no_signal"]


class Vitals(TypedDict):
    """The numbers of a bedside display."""

    hr_bpm: Annotated[int | None, "The smoothed heart rate, from 10 up; null where none is measured, as in asystole."]
    rhythm: Annotated[Rhythm, "As in the `rhythm` topic."]
    quality: Annotated[float | None, "Signal quality from 0 to 1; null with no signal."]
    quality_verdict: Annotated[
        Verdict,
        "`good`: trust all. `fair`: trust the rate; check the electrodes when convenient. `unusable`: noise prevents "
        "analysis; see the patient. `no_signal`: no lead gives samples.",
    ]
    leads_off: Annotated[list[str], "The leads that are off."]
    pvc_per_min: Annotated[int | None, "Ventricular beats in the last minute."]
    standby: NotRequired[Standby]


class BeatBody(TypedDict):
    """One heartbeat."""

    r_t: Annotated[float, "The R peak on the `t` scale, with the filter delay removed."]
    rr_ms: Annotated[float | None, "The time since the beat before; null for the first beat and after a gap."]
    label: Annotated[Label, "Normal, supraventricular premature, ventricular, paced or unknown."]


class RhythmBody(TypedDict):
    """The rhythm, when it changes."""

    rhythm: Annotated[Rhythm, "The names are defined under rhythms in the manual. More may be added."]


class Waveform(TypedDict):
    """A piece of the display band."""

    start_t: Annotated[float, "The first sample's time on the `t` scale, with the filter delay removed."]
    rate_hz: Annotated[float, "The rate of these samples."]
    leads_uv: Annotated[dict[str, list[int | None]], "Whole µV by lead; null where the lead was off or data was lost."]
