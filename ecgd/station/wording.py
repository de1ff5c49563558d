"""The words that the screen and the plain lines share."""

from ecgd.station.bed import Alarm, Bed, Readings, Vitals
from ecgd.station.ward import Event

UNKNOWN = "--"
STANDBY = "STANDBY: no patient is monitored"
RHYTHMS = {"af": "AF", "vt": "VT", "vf": "VF", "svt": "SVT", "av_block": "AV block"}
VERDICTS = {"no_signal": "no signal"}
STATES = {
    "waiting": "waiting for data",
    "stale": "STALE: no data",
    "lost": "LOST: the bed dropped off the network",
    "offline": "OFFLINE: the monitor was stopped",
    "conflict": "CONFLICT: two beds use this id",
    "flooding": "FLOODING: the bed sends too much, and is shut out",
    "withheld": "ONLINE: a bed's own login may not read its vitals; use the station's",
}
# These alarms' texts are for an engineer, and may begin with a path that fills the row.
TITLES = {
    "signal_lost": "Signal lost",
    "data_loss": "Samples lost",
    "rate_mismatch": "Wrong sample rate",
    "broker_lost": "Broker lost",
    "storage_fault": "Storage fault",
    "analysis_fault": "Analysis fault",
    "settings_fault": "Settings fault",
    "signal_frozen": "Signal frozen",
}
# A heading, a unit, and each quantity's name, key and decimals.
MEASURES = (
    ("Intervals", "ms", (("P", "p_ms", 0), ("PR", "pr_ms", 0), ("QRS", "qrs_ms", 0), ("QT", "qt_ms", 0))),
    ("QTc", "ms", (("Bazett", "qtc_bazett_ms", 0), ("Fridericia", "qtc_fridericia_ms", 0))),
    ("Axes", "deg", (("P", "p_axis_deg", 0), ("QRS", "qrs_axis_deg", 0), ("T", "t_axis_deg", 0))),
    ("Voltages", "mV", (("RV5", "rv5_mv", 2), ("SV1", "sv1_mv", 2), ("Sokolow-Lyon", "sokolow_lyon_mv", 2))),
)


def figure(value: float | None, decimals: int = 0) -> str:
    return UNKNOWN if value is None else f"{value:z.{decimals}f}"


def duration(seconds: float) -> str:
    minutes, rest = divmod(max(0, round(seconds)), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def rhythm(vitals: Vitals) -> str:
    return RHYTHMS.get(vitals.rhythm, vitals.rhythm) or UNKNOWN


def signal(vitals: Vitals) -> str:
    verdict = VERDICTS.get(vitals.verdict, vitals.verdict) or UNKNOWN
    some_off = vitals.leads_off and vitals.verdict != "no_signal"
    return f"{verdict}, {' '.join(vitals.leads_off)} off" if some_off else verdict


def absence(bed: Bed, now_s: float) -> str:
    """Why a bed that is not live shows no numbers."""
    state = bed.state(now_s)
    if bed.heard_s is None or state in ("conflict", "flooding"):
        return STATES[state]
    return f"{STATES[state]} (last heard {duration(now_s - bed.heard_s)} ago)"


def pause(bed: Bed, now_s: float) -> str:
    now_t = bed.vitals(now_s).t
    if bed.paused_until_t is None or now_t is None:
        return ""
    return f"alarms paused for {duration(bed.paused_until_t - now_t)}"


def alarm(standing: Alarm) -> str:
    notes = []
    if standing.value is not None and standing.limit is not None:
        notes.append(f"{standing.value:.4g}, limit {standing.limit:.4g}")
    if standing.latched:
        notes.append("ended, not yet acknowledged")
    elif standing.acknowledged:
        notes.append("acknowledged")
    return f"{standing.text} ({'; '.join(notes)})" if notes else standing.text


def banner(standing: Alarm) -> str:
    return f"{TITLES[standing.name]}: {alarm(standing)}" if standing.name in TITLES else alarm(standing)


def event(happened: Event) -> str:
    why = f" ({happened.reason})" if happened.reason not in ("", "cleared") else ""
    return f"{happened.step}{why} {happened.alarm.name}: {alarm(happened.alarm)}"


def gap(seqs: range) -> str:
    if len(seqs) == 1:
        return f"1 alarm event (seq {seqs[0]}) could not be recovered"
    return f"{len(seqs)} alarm events (seq {seqs[0]} to {seqs[-1]}) could not be recovered"


def measures(readings: Readings) -> list[tuple[str, str, list[tuple[str, str]]]]:
    """Each group's heading, unit, and names with their figures."""
    return [
        (heading, unit, [(name, figure(readings.values.get(key), places)) for name, key, places in row])
        for heading, unit, row in MEASURES
    ]


def variability(hrv: Readings) -> tuple[str, str, list[tuple[str, str]]]:
    """One more group like those of `measures`."""
    return "HRV", "ms", [(name, figure(hrv.values.get(f"{name.lower()}_ms"))) for name in ("SDNN", "RMSSD")]


def measurements(readings: Readings) -> str:
    return "; ".join(f"{heading} {', '.join(map(' '.join, row))} {unit}" for heading, unit, row in measures(readings))


def headline(standing: Alarm) -> str:
    """What an alarm's text says before its advice: the first sentence, or else what stands before the colon."""
    text = standing.text
    return TITLES.get(standing.name) or text.partition(". " if ". " in text else ":")[0]
