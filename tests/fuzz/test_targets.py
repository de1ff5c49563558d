"""Runs the fuzz targets without the fuzzer, on their starting inputs and on seeded damage to them."""

import random

import pytest

from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_holds_on_damaged_input(name):
    check, seeds, words = TARGETS[name]
    chance = random.Random(0)
    for seed in seeds:
        check(seed)
        for _ in range(20):
            place = chance.randrange(len(seed))
            junk = chance.choice([chance.choice(words), chance.randbytes(2), b""])
            check(seed[:place] + junk + seed[place + chance.randrange(4) :])
