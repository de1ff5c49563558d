"""What the page is told of a bed. page/types.js describes the same shapes from the other side."""

from itertools import islice
from typing import Any

from ecgd.station import wording
from ecgd.station.bed import Bed, Readings, Vitals
from ecgd.station.payload import MAX_LEADS, MAX_RATE_HZ, Payload, as_name, as_number
from ecgd.station.web.attention import Call

MAX_WAVEFORM_SAMPLES = 2000
MAX_STRIP_S = 60
TILE_LEAD = "II"

Json = dict[str, Any]
_NOTHING = (Vitals(), Readings())


def calls(standing: list[Call]) -> list[Json]:
    shown = ("key", "name", "priority", "title", "text", "acknowledged", "sounds")
    return [{field: getattr(call, field) for field in shown} for call in standing]


def tile(bed: Bed, standing: list[Call], now_s: float, *, broker_lost: bool) -> Json:
    state: str = "unheard" if broker_lost else bed.state(now_s)
    state = "standby" if state == "live" and bed.standby else state
    vitals, measured = (bed.vitals(now_s), bed.readings("measurements", now_s)) if state == "live" else _NOTHING
    levels = [(abs(level), lead, level) for lead, level in measured.st_mv.items() if level is not None]
    _, st_lead, st_mv = max(levels, default=(0, "", None))
    paused_s = None if bed.paused_until_t is None or vitals.t is None else round(bed.paused_until_t - vitals.t)
    return {
        "name": bed.name,
        "state": state,
        "silent_s": None if bed.heard_s is None or state in ("live", "standby") else int(now_s - bed.heard_s),
        "admission": bed.admission,
        "category": bed.category,
        "hr": wording.figure(vitals.hr_bpm),
        "hr_limits": [wording.figure(bed.limits.get(name)) for name in ("hr_low", "hr_high")],
        "rhythm": wording.rhythm(vitals),
        "signal": wording.signal(vitals),
        "pvc": wording.figure(vitals.pvc_per_min),
        "st": wording.figure(st_mv, 2),
        "st_lead": st_lead,
        "qtc": wording.figure(measured.values.get("qtc_fridericia_ms")),
        "paused_s": paused_s,
        "calls": calls(standing),
    }


def detail(bed: Bed, now_s: float) -> Json:
    """The page shows `measures` only while the bed's tile is live."""
    measured = bed.readings("measurements", now_s)
    levels = [(lead, wording.figure(level_mv, 2)) for lead, level_mv in measured.st_mv.items()]
    groups = [*wording.measures(measured), wording.variability(bed.readings("hrv", now_s)), ("ST", "mV", levels)]
    flags = [flag.replace("_", " ") for flag in measured.flags]
    return {"measures": groups, "flags": flags, "limits": bed.limits, "commands": bed.takes_commands}


def samples(payload: Payload, most: int | None = None) -> Json | None:
    """The samples of a `waveform` or `strip`, with all else left behind."""
    start_t, rate_hz = payload.number("start_t"), payload.number("rate_hz")
    if start_t is None or rate_hz is None or not 1 <= rate_hz <= MAX_RATE_HZ:
        return None
    most = most or int(MAX_STRIP_S * rate_hz)
    leads = [
        (as_name(lead), [as_number(value) for value in values[:most]])
        for lead, values in islice(payload.child("leads_uv").fields.items(), MAX_LEADS)
        if isinstance(values, list)
    ]
    return {"stream": payload.text("stream"), "start_t": start_t, "rate_hz": rate_hz, "leads": leads} if leads else None


def for_tile(piece: Json) -> Json:
    """A piece of waveform with only the lead that a tile shows."""
    return piece | {"leads": [min(piece["leads"], key=lambda lead: lead[0] != TILE_LEAD)]}


def strip(payload: Payload) -> Json | None:
    if (waves := samples(payload)) is None:
        return None
    texts = {key: payload.text(key) for key in ("name", "time", "admission")}
    numbers = {key: payload.number(key) for key in ("t", "onset_t")}
    return waves | texts | numbers | {"leads_left_out": payload.names("leads_left_out")}
