"""Nothing depends on how the bytes are cut into reads."""

from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ecgd.config.serial import SerialSettings
from ecgd.config.settings import Settings
from ecgd.engine import Engine
from ecgd.frontends.device import Device
from ecgd.frontends.emulator import make_emulator
from ecgd.frontends.receiver import Receiver
from ecgd.protocols import BY_NAME
from ecgd.simulator.patient import Segment, simulate
from tests.support.frontends import DISTINCT_PROTOCOLS, decoder_for, flatten, pieces_of

SECONDS = 8


@cache
def patient_bytes(protocol):
    emulator = make_emulator(protocol)
    source = emulator.source
    return emulator.encode(simulate(Segment(SECONDS, bpm=90), rate_hz=source.rate_hz, leads=source.leads).samples_mv)


def reads_of(data, cuts):
    return [data[start:end] for start, end in pairwise([0, *sorted(cuts), len(data)])]


def damaged(data, damage):
    for place, removed, junk in damage:
        data = data[:place] + junk + data[place + removed :]
    return data


DAMAGE = st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 200), st.binary(max_size=40)), max_size=5)


@pytest.mark.parametrize("protocol", DISTINCT_PROTOCOLS)
@settings(max_examples=15)
@given(damage=DAMAGE, cuts=st.lists(st.integers(0, 2500), max_size=30))
def test_samples_do_not_depend_on_how_the_bytes_are_cut(protocol, damage, cuts):
    data = damaged(patient_bytes(protocol)[:2500], damage)

    def decoded(reads):
        decoder = decoder_for(protocol)
        return flatten([piece for read in reads for piece in decoder.feed(read)]), decoder.frames_bad

    whole = decoded([data])
    assert len(whole[0]) > 20
    assert decoded(reads_of(data, cuts)) == whole
    assert decoded(reads_of(data, range(len(data)))) == whole


@pytest.mark.parametrize("protocol", DISTINCT_PROTOCOLS)
@settings(max_examples=3)
@given(damage=DAMAGE, seed=st.integers(0, 1000))
def test_messages_do_not_depend_on_how_the_bytes_are_cut(protocol, damage, seed):
    data = damaged(patient_bytes(protocol), damage)
    device = Device(SerialSettings(protocol=protocol, rate_hz=BY_NAME[protocol].rate_hz))

    def messages(reads):
        receiver, engine = Receiver(device, 0.0), Engine(device.source, Settings(), stream_id="test")
        said, now_s = [], 0.0
        for read in reads:
            now_s += SECONDS * len(read) / len(data)
            for piece in pieces_of(receiver.feed(now_s, read)):
                said += engine.skip(piece) if isinstance(piece, int) else engine.feed(piece)
        return said + engine.finish()

    whole = messages([data])
    assert {"beat", "vitals", "waveform", "measurements"} <= {message.topic for message in whole}
    assert messages(reads_of(data, np.random.default_rng(seed).integers(0, len(data), 300))) == whole
