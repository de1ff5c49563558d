import numpy as np
from numpy.typing import NDArray

LEAD_FEATURES: tuple[str, ...]
BEAT_FEATURES: tuple[str, ...]
"""The names of the features, in order. Those that begin with `next.` are 0 until it is known what followed."""

class Description:
    """One beat as the network sees it."""

    @property
    def r(self) -> int:
        """The sample at which it was observed."""
    @property
    def width_ms(self) -> float: ...
    @property
    def usual(self) -> bool:
        """Whether it has the patient's usual shape."""
    @property
    def native(self) -> bool:
        """Whether it repeats the beat before, and has the usual shape or the sharp corners of a narrow usual QRS.

        The usual shape must be proven, or have been seen at a rate too slow for VT.
        """
    @property
    def proven(self) -> bool:
        """Whether `prove_usual` was called for the shape that is now the usual one."""
    @property
    def usual_slot(self) -> int:
        """It changes when another shape becomes the usual one."""
    @property
    def ventricular_form(self) -> bool:
        """Whether its template is very wide, or broad with an ST segment that points away from the QRS."""
    @property
    def ventricular_share(self) -> float:
        """The share of the recent beats of its shape that were labelled ventricular."""
    @property
    def streak(self) -> int:
        """How many beats in a row, up to this one, have had its shape."""
    @property
    def paced_share(self) -> float:
        """The share of the recent beats of its shape that followed a pacing spike."""
    def note_silence(self, seconds: float) -> None:
        """Adds that no beat followed for that long."""
    def features(self) -> tuple[bytes, bytes]:
        """As float32, for training: LEAD_FEATURES for each lead, and BEAT_FEATURES."""

class TemplateBank:
    """Up to 16 shapes that the patient's beats have had, one of which is the usual one."""

    def __init__(self, ring: NDArray[np.float32]) -> None:
        """`ring` is the stream's analysis ring."""
    @property
    def beats(self) -> int:
        """The beats seen since it was last empty; it stops counting at 300."""
    def forget_all(self) -> None: ...
    def prove_usual(self) -> None:
        """The usual shape is known to be conducted or paced."""
    def check_leads(self, leads: int) -> None:
        """These may have been moved. Unless the next beat shows a known shape in them, they are learnt again from the
        beats that the other leads recognise; with no other, all is forgotten."""
    def note_label(self, beat: Description, ventricular: bool) -> None:
        """The verdict on one of the last two beats. A mostly ventricular shape does not become the usual one."""
    def observe(
        self,
        r: int,
        end: int,
        rr_s: float,
        leads: int,
        good_leads: int,
        confidence: float,
        paced: bool,
        before: Description | None,
    ) -> Description:
        """Describes and learns the beat at sample `r` of a ring filled up to `end`, in the leads of the mask `leads`.

        `rr_s` is 0 where unknown. `before`, the beat before if it is still to be judged, is told of this one.
        """

class BeatNetwork:
    def __init__(
        self, members: NDArray[np.float32], lead_units: int, pooled_units: int, beat_units: int, last_units: int
    ) -> None:
        """A row of `members` is one network's five layers, end to end."""
    def judge(self, beat: Description) -> tuple[float, float, float, float, float]:
        """The probabilities that the beat is normal, supraventricular premature, ventricular, artefact, and paced."""
