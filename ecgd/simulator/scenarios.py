"""Named scenarios. One that is named after an alarm raises that alarm for an adult with the default limits."""

import difflib
import math
from dataclasses import dataclass, replace
from typing import Any

from ecgd.errors import InputError
from ecgd.simulator.segment import INDEPENDENT_LEADS, Segment

LEAD_IN_S = 20.0
"""Normal rhythm ahead of each episode, in which the monitor learns the patient's usual beat."""
RESTING = Segment(variability=0.02, noise_mv=0.008, wander_mv=0.04, hum_mv=0.02)


@dataclass(frozen=True, slots=True)
class Scenario:
    description: str
    segments: tuple[Segment, ...]
    """Played in turn, for ever."""
    lost_share: float = 0.0
    """The share of each second that never reaches the host, once the lead-in is over."""
    loop_s: float = 0.0
    """Once the lead-in is over, the front end repeats the samples of so long a time."""
    clock_ratio: float = 1.0
    """The true sample rate over the nominal one."""

    @property
    def seconds(self) -> float:
        return sum(segment.seconds for segment in self.segments)

    def loses(self, t: float) -> bool:
        return t % self.seconds >= LEAD_IN_S and t % 1 < self.lost_share


def _rest(seconds: float = math.inf, **changes: Any) -> Segment:
    return replace(RESTING, seconds=seconds, **changes)


def _episode(description: str, seconds: float, **changes: Any) -> Scenario:
    return Scenario(description, (_rest(LEAD_IN_S), _rest(seconds, **changes)))


def _steady(description: str, **changes: Any) -> Scenario:
    return Scenario(description, (_rest(**changes),))


SCENARIOS = {
    "normal": _steady("Sinus rhythm at 72 bpm"),
    "tour": Scenario(
        "Ectopic beats, a lead off, a fast rate, VT, VF and asystole, with normal rhythm between",
        (
            _rest(LEAD_IN_S),
            _rest(8, pattern="NNNVN"),
            _rest(8, off=("V3",)),
            _rest(20, bpm=130),
            _rest(15),
            _rest(10, rhythm="vt"),
            _rest(10, rhythm="vf"),
            _rest(8, rhythm="asystole"),
            _rest(40),
        ),
    ),
    "arrest": Scenario(
        "VT after 10 s, then VF and asystole, and a minute of normal rhythm",
        (_rest(10), _rest(12, rhythm="vt"), _rest(10, rhythm="vf"), _rest(8, rhythm="asystole"), _rest(50)),
    ),
    "paced": _steady("Ventricular pacing at 70 bpm", rhythm="paced", bpm=70, variability=0.0),
    "lbbb": _steady("Left bundle branch block", block="left"),
    "rbbb": _steady("Right bundle branch block", block="right"),
    "flutter": _episode("Atrial flutter, conducted 4:1", 90, rhythm="atrial_flutter", variability=0.0),
    "svt": _episode("Supraventricular tachycardia at 190 bpm, without P waves", 45, bpm=190, p_mv=0.0, variability=0.0),
    "av_block": _episode("Complete heart block with a narrow escape rhythm at 45 bpm", 60, bpm=45, atrial_bpm=82),
    "junctional": _episode("A regular narrow rhythm at 55 bpm, without P waves", 60, bpm=55, p_mv=0.0),
    "escape": _episode(
        "Complete heart block with a ventricular escape rhythm at 32 bpm",
        45,
        rhythm="ventricular",
        bpm=32,
        atrial_bpm=82,
    ),
    "standstill": _episode("Tall P waves go on, and no beat follows", 15, rhythm="asystole", atrial_bpm=85, p_mv=0.3),
    "asystole": _episode("No beats, with the leads on", 12, rhythm="asystole"),
    "vf": _episode("Ventricular fibrillation", 20, rhythm="vf"),
    "vt": _episode("Ventricular tachycardia at 170 bpm", 15, rhythm="vt"),
    "extreme_brady": _episode("Sinus rhythm at 33 bpm", 30, bpm=33),
    "extreme_tachy": _episode("A narrow tachycardia at 165 bpm", 30, bpm=165),
    "hr_low": _episode("Sinus rhythm at 45 bpm", 40, bpm=45),
    "hr_high": _episode("Sinus rhythm at 130 bpm", 40, bpm=130),
    "pause": _episode("Two P waves that are not conducted: 2.5 s with no beat", 15, pattern="--" + "N" * 20),
    "missed_beat": _episode("Every eighth P wave is not conducted", 25, pattern="-NNNNNNN"),
    "pacer_no_capture": Scenario(
        "Pacing loses capture, and leaves an escape rhythm at 44 bpm",
        (_rest(LEAD_IN_S, rhythm="paced", bpm=70, variability=0.0), _rest(25, bpm=44, p_mv=0.0, pacer_bpm=70)),
    ),
    "ventricular_rhythm": _episode("An idioventricular rhythm at 65 bpm", 45, rhythm="ventricular", bpm=65),
    "nsvt": _episode("A run of four ventricular beats", 15, pattern="VVVV" + "N" * 20, coupling_ms=460),
    "r_on_t": _episode("A ventricular beat on the T wave", 15, pattern="NV" + "N" * 20, coupling_ms=270),
    "bigeminy": _episode("Every second beat is ventricular", 15, pattern="VN"),
    "trigeminy": _episode("Every third beat is ventricular", 20, pattern="VNN"),
    "pvc_rate": _episode("Fourteen ventricular beats a minute", 90, pattern="VNNNN"),
    "af": _episode("Atrial fibrillation at about 95 bpm", 120, rhythm="af"),
    "st_high": _episode("ST elevation of 0.3 mV in V2 to V4", 120, st_mv={"V2": 0.3, "V3": 0.3, "V4": 0.3}, qrs_mv=0.9),
    "st_low": _episode("ST depression of 0.3 mV in V4 to V6", 120, st_mv={"V4": -0.3, "V5": -0.3, "V6": -0.3}),
    "st_change": Scenario(
        "New ST elevation of 0.15 mV in the inferior leads", (_rest(150), _rest(150, st_mv={"II": 0.15}))
    ),
    "qtc_high": _episode("A QT of 510 ms at 72 bpm", 400, qt_ms=510),
    "qtc_change": Scenario("QT grows from 356 to 440 ms", (_rest(400), _rest(400, qt_ms=440))),
    "couplet": _episode("Two ventricular beats in a row", 15, pattern="VV" + "N" * 20),
    "irregular": _episode("An irregular rhythm with P waves", 120, irregularity=0.2),
    "signal_lost": replace(_episode("The front end falls silent", 10), lost_share=1.0),
    "signal_frozen": replace(_episode("The front end repeats its last 0.9 s", 20), loop_s=0.896),
    "leads_off": _episode("All electrodes come off", 15, off=INDEPENDENT_LEADS),
    "flat_line": _episode("Every lead is exactly constant", 15, rhythm="asystole", noise_mv=0, wander_mv=0, hum_mv=0),
    "lead_off": _episode("V3 comes off", 20, off=("V3",)),
    "noise": _episode("Movement drowns every lead", 40, motion_mv=0.45, noise_mv=0.25),
    "saturation": _episode("V5 is driven past the converter's range", 30, offset_mv=1.0, noisy_leads=("V5",)),
    "data_loss": replace(_episode("A tenth of the frames is lost", 30), lost_share=0.1),
    "rate_mismatch": replace(_steady("The sample clock runs 15 % slow"), clock_ratio=0.85),
}


def find_scenario(name: str) -> Scenario:
    if name in SCENARIOS:
        return SCENARIOS[name]
    hint = "".join(f"did you mean '{near}'? " for near in difflib.get_close_matches(name, SCENARIOS, n=1))
    raise InputError(f"there is no scenario '{name}': {hint}'ecgd simulate --list' names them all")
