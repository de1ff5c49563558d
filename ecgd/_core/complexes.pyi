import numpy as np
from numpy.typing import NDArray

HALF_QRS_S: float

class QrsCorners:
    """The sharp corners of a narrow QRS complex: its second difference over 8 ms, in each lead."""

    def __init__(self, ring: NDArray[np.float32]) -> None: ...
    def learn(self, r_rows: list[int]) -> None:
        """Takes the mean of these complexes for the model."""

    def find_s(self, start: int, stop: int, leads: int, least_match: float) -> list[float]:
        """When the model comes between these rows. A match is 1 for the same corners at the same size, 0 for none."""

class BeatShape:
    """The mean of some beats in the leads of a mask, from before the QRS complex into the ST segment."""

    def __init__(self, ring: NDArray[np.float32], leads: int, r_rows: list[int]) -> None: ...
    def least_difference(self, r_row: int, reach: int) -> float:
        """From the signal, with R within `reach` rows of that one, as a share of the energy of both."""
