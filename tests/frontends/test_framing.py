from dataclasses import replace

import numpy as np
import pytest

from ecgd._core.framing import Framer
from ecgd.frontends.emulator import make_emulator
from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import layout
from tests.support.frontends import decoder_for, flatten, wave


def frames_of(protocol, count):
    emulator = make_emulator(protocol)
    emulator.encode(wave(emulator.source, 0))
    return [emulator.encode(wave(emulator.source, 1, n)) for n in range(count)]


def decode(protocol, frames):
    return flatten(decoder_for(protocol).feed(b"".join(frames)))


@pytest.mark.parametrize("lost", [1, 5, 62])
def test_lost_frames_leave_a_gap_of_their_length(lost):
    frames = frames_of("e8", 200)
    clean = decode("e8", frames)
    assert decode("e8", frames[:60] + frames[60 + lost :]) == clean[:60] + [None] * lost + clean[60 + lost :]


def test_every_other_frame_lost():
    frames = frames_of("e8", 100)
    rows = decode("e8", frames[:10] + frames[11:90:2] + frames[90:])
    assert (len(rows), rows.count(None)) == (100, 40)


@pytest.mark.parametrize("protocol", ["e8", "cyton", "olimex", "chords", "ads1292r"])
def test_a_frame_cut_anywhere_costs_no_time_and_gives_no_false_sample(protocol):
    frames = frames_of(protocol, 20)
    clean = decode(protocol, frames)
    for kept in range(2, len(frames[0])):
        rows = decode(protocol, [*frames[:10], frames[10][:kept], *frames[11:]])
        assert rows == [*clean[:10], None, *clean[11:]], kept


@pytest.mark.parametrize("protocol", ["e8", "cyton"])
def test_junk_that_looks_like_a_frame_shifts_no_time(protocol):
    frames = frames_of(protocol, 256)
    clean = decode(protocol, frames[:40])
    for impostor in frames:
        rows = decode(protocol, [*frames[:20], impostor, *frames[20:40]])
        assert rows[:20] + rows[21:] == clean[:20] + clean[21:]


def test_junk_and_answers_between_frames_lose_nothing():
    frames = frames_of("e8", 30)
    answer = make_emulator("e8").receive(BY_NAME["e8"].start)
    decoder = decoder_for("e8")
    data = b"\x8e\xe8" + b"".join(frames[:10]) + b"\xe8" * 44 + b"".join(frames[10:20]) + answer + b"".join(frames[20:])
    assert flatten(decoder.feed(data)) == decode("e8", frames)
    assert (decoder.frames_read, decoder.frames_bad) == (30, 3)


@pytest.mark.parametrize("protocol", [name for name in BY_NAME if name != "text"])
def test_noise_gives_no_samples(protocol):
    assert decoder_for(protocol).feed(np.random.default_rng(2).bytes(200_000)) == []


def test_a_layout_that_reaches_outside_its_frame_is_refused():
    frames = replace(BY_NAME["e8"].format, layouts=(layout("E8 ?? 8E", (2,)),))
    with pytest.raises(ValueError, match="outside"):
        Framer(frames, [0], 0, [1])
