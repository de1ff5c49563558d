import random

import pytest

from ecgd._core.stream import TICK_S
from ecgd.daemon.pacer import Pacer
from ecgd.frontends.link import READ_PERIOD_S

SECONDS = 200
SETTLED_S = 10
OVERSLEEP_S = 0.003


def follow(clump_s, pace):
    """On a simulated clock: the reads a second, and the longest that a tick's last sample lay unread."""
    pacer, rng = Pacer(), random.Random(0)
    now, reads, ticks, longest_s = 0.0, 0, 0, 0.0
    clump_ms = round(1000 * clump_s)
    while now < SECONDS:
        now = (pacer.wake_at if pacer.wake_at > now else now + READ_PERIOD_S) + rng.uniform(0, OVERSLEEP_S)
        signal_ms = int(1000 * now * pace) // clump_ms * clump_ms
        if signal_ms // 100 > ticks and now > SETTLED_S:
            arrived_ms = -(-100 * (ticks + 1) // clump_ms) * clump_ms
            longest_s = max(longest_s, now - arrived_ms / 1000 / pace)
        reads, ticks = reads + 1, signal_ms // 100
        pacer.note_read(now, signal_ms / 1000, pace)
    return reads / SECONDS, longest_s


@pytest.mark.parametrize("pace", [0.995, 1.0, 1.005])
@pytest.mark.parametrize("clump_s", [0.002, 0.016, 0.02, 0.05, TICK_S])
def test_about_one_read_a_tick_leaves_no_tick_waiting_long(clump_s, pace):
    reads_per_s, longest_s = follow(clump_s, pace)
    assert reads_per_s < 13 and longest_s < 0.025


@pytest.mark.parametrize("pace", [0.8, 1.5, 10])
def test_a_device_off_its_pace_is_read_at_the_links_own_period(pace):
    assert follow(0.002, pace)[1] <= READ_PERIOD_S + OVERSLEEP_S
