"""Evidence from the networks is added up in log odds."""

import math


def log_odds(probability: float, least_probability: float) -> float:
    """`least_probability` keeps a sure verdict finite."""
    return math.log((probability + least_probability) / (1 + least_probability - probability))
