"""One heartbeat, as it passes from the detector through the labeller to everything that counts beats."""

from dataclasses import dataclass

from ecgd.messages.signal import Label


@dataclass(slots=True)
class Beat:
    r_t: float
    """The R peak in seconds. Times the rate of a ring, it is the index there."""
    rr_ms: float | None
    """None for the first beat and after a gap."""
    good_leads: int
    """A bit for each lead that was on and readable round this beat."""
    confidence: float
    """From 0 to 1: how sure the detector is that this is a QRS complex."""

    # The labeller fills in the rest.
    label: Label = "Q"
    dominant: bool = False
    """Whether it has the patient's usual shape, and is neither ventricular nor artefact."""
    usual_shape: bool = False
    """Whatever its label: a signal that begins in VT has no other shape."""
    presumed: bool = False
    """Whether it is labelled ventricular only because nothing is seen to lead the usual shape."""
    width_ms: float | None = None
    streak: int = 1
    """How many beats in a row, up to this one, have had its shape."""
