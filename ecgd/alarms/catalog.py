"""Every alarm: its priority, its kind, its usual text and the lesser alarms that it implies."""

from typing import NamedTuple

from ecgd.messages.alarms import Kind, Priority


class Definition(NamedTuple):
    priority: Priority
    kind: Kind
    text: str
    covers: tuple[str, ...] = ()
    """The alarms that add nothing while this one stands. Each comes later in the catalogue."""


def _patient(priority: Priority, text: str, *covers: str) -> Definition:
    return Definition(priority, "physiological", text, covers)


def _technical(priority: Priority, text: str, *covers: str) -> Definition:
    return Definition(priority, "technical", text, covers)


_FAST_VENTRICULAR = ("extreme_tachy", "nsvt", "hr_high", "pvc_rate", "couplet")
_TOO_FEW_BEATS = ("extreme_brady", "pause", "hr_low")

CATALOG: dict[str, Definition] = {
    "asystole": _patient("high", "Asystole", *_TOO_FEW_BEATS),
    # Fibrillation has no beats, so whatever is counted in it, too many or too few, is the fibrillation itself.
    "vf": _patient("high", "Ventricular fibrillation", "vt", *_FAST_VENTRICULAR, *_TOO_FEW_BEATS, "irregular"),
    "vt": _patient("high", "Ventricular tachycardia", *_FAST_VENTRICULAR),
    "extreme_brady": _patient("high", "Extreme bradycardia", "hr_low"),
    "extreme_tachy": _patient("high", "Extreme tachycardia", "hr_high"),
    "signal_lost": _technical(
        "medium",
        "No data from the front end: check its cable and power",
        *("leads_off", "noise", "lead_off", "saturation", "data_loss"),
    ),
    "leads_off": _technical(
        "medium", "All leads are off: check the electrodes and the patient cable", "noise", "lead_off", "saturation"
    ),
    "noise": _technical("medium", "Noise prevents analysis: see the patient and check the electrodes"),
    "nsvt": _patient("medium", "Non-sustained ventricular tachycardia", "couplet"),
    "pause": _patient("medium", "Pause"),
    "hr_low": _patient("medium", "Heart rate low"),
    "hr_high": _patient("medium", "Heart rate high"),
    "st_high": _patient("medium", "ST elevation"),
    "st_low": _patient("medium", "ST depression"),
    "r_on_t": _patient("medium", "R-on-T ventricular beat"),
    "qtc_high": _patient("medium", "QTc long"),
    "qtc_change": _patient("medium", "QTc has lengthened"),
    "af": _patient("medium", "Atrial fibrillation", "irregular"),
    "bigeminy": _patient("medium", "Ventricular bigeminy"),
    "trigeminy": _patient("medium", "Ventricular trigeminy"),
    "pvc_rate": _patient("medium", "Frequent ventricular beats"),
    "analysis_fault": _technical("medium", "A part of the analysis has failed: see the journal"),
    "rate_mismatch": _technical("medium", "The sample rate is not as set, so rates are wrong: correct serial.rate_hz"),
    "broker_lost": _technical("medium", "The broker cannot be reached: check the network and the [mqtt] settings"),
    "couplet": _patient("low", "Ventricular couplet"),
    "irregular": _patient("low", "Irregular rhythm"),
    "lead_off": _technical("low", "A lead is off: check its electrode"),
    "saturation": _technical("low", "The signal exceeds the front end's range: check the electrodes and the gain"),
    "data_loss": _technical("low", "Samples are being lost: check the serial cable"),
    "storage_fault": _technical("low", "Alarms cannot be kept on disk: check storage.dir"),
}
"""Gravest first."""

RANK = {name: rank for rank, name in enumerate(CATALOG)}
COVERED_BY = {name: tuple(other for other in CATALOG if name in CATALOG[other].covers) for name in CATALOG}

BLINDING = ("signal_lost", "leads_off", "noise")
"""While one of these is present, nobody can tell that a patient has recovered."""
ARREST = ("asystole", "vf")
"""Nor is it a recovery when another alarm gives way to one of these."""
LETHAL = (*ARREST, "vt")
"""These are raised the moment that nothing covers them."""
