"""The time base and the checks, on a simulated clock."""

import numpy as np
import pytest

from ecgd.config.serial import SerialSettings
from ecgd.frontends.device import Device
from ecgd.frontends.emulator import Emulator
from ecgd.frontends.events import Fault, Gap, Notice, Received, SourceChanged
from ecgd.frontends.receiver import Receiver
from ecgd.frontends.timeline import length
from tests.support.frontends import faults, flatten, pieces_of, wave

USB_CLUMP_S = 0.016


class Bench:
    """A device whose bytes come in USB clumps, and a reader that wakes with some jitter."""

    def __init__(self, protocol="e8", true_hz=None, gain=1.0, seed=0, **keys):
        settings = SerialSettings(protocol=protocol, **keys)
        self.emulator = Emulator(settings)
        self.receiver = Receiver(Device(settings), 0.0)
        self.true_hz = true_hz or self.emulator.source.rate_hz
        self.gain = gain
        self.now_s = self._made_s = self._due = 0.0
        self.sent = 0
        self.events = []
        self._queued = b""
        self._random = np.random.default_rng(seed)

    def run(self, seconds, *, lose=False, late=False, stalled=False, buffer_bytes=None, off=False):
        end_s = self.now_s + seconds
        while self.now_s < end_s:
            self.now_s = min(end_s, self.now_s + self._random.uniform(0.04, 0.045))
            made_s = self.now_s // USB_CLUMP_S * USB_CLUMP_S
            self._due += (made_s - self._made_s) * self.true_hz
            self._made_s = made_s
            count = int(self._due) - self.sent
            data = self.emulator.encode(wave(self.emulator.source, count, self.sent) * (np.nan if off else self.gain))
            self.sent += count
            self._queued = (self._queued + (b"" if lose else data))[:buffer_bytes]
            if not stalled:
                self.events += self.receiver.feed(self.now_s, b"" if late else self._queued)
                self._queued = self._queued if late else b""
        return self

    def drop(self, count):
        """The next frames are never sent, and the line is silent for their time."""
        self.emulator.encode(wave(self.emulator.source, count))
        self.sent += count
        self._due += count
        self._made_s += count / self.true_hz
        end_s = self.now_s + count / self.true_hz
        while self.now_s + 0.04 < end_s:
            self.now_s += 0.04
            self.events += self.receiver.feed(self.now_s, b"")
        self.now_s = end_s
        return self

    def of_kind(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def time_error(self):
        return length(pieces_of(self.events)) - self.sent


@pytest.mark.parametrize("count", [3, 40, 64, 65, 100, 128, 190, 320, 500])
def test_a_silence_gives_exactly_the_frames_lost_however_often_the_counter_wraps(count):
    for seed in range(5):
        bench = Bench(seed=seed).run(0.5).drop(count).run(0.5)
        assert (sum(gap.count for gap in bench.of_kind(Gap)), bench.time_error) == (count, 0)
        assert bench.receiver.samples_lost == count


@pytest.mark.parametrize(
    ("protocol", "count", "error"), [("e8", 64, 0), ("e8", 128, 0), ("e8", 190, 0), ("ads1292r", 25, 3)]
)
def test_a_silence_that_begins_within_a_long_read_keeps_the_time_true(protocol, count, error):
    """The daemon reads once a tick while samples arrive."""
    emulator = Emulator(SerialSettings(protocol=protocol))
    whole = [emulator.encode(wave(emulator.source, 1, n)) for n in range(900)]
    for start_s in np.arange(0.5, 0.6, 0.007):
        bench, frames = Bench(protocol), list(whole)
        first = int(start_s * bench.true_hz)
        frames[first : first + count] = [b""] * count
        while bench.now_s < 1.8:
            due = int(bench.now_s // USB_CLUMP_S * USB_CLUMP_S * bench.true_hz)
            events = bench.receiver.feed(bench.now_s, b"".join(frames[bench.sent : due]))
            bench.events += events
            bench.sent = due
            bench.now_s += 0.099 if events else 0.04
        assert abs(bench.time_error) <= error


@pytest.mark.parametrize("count", [63, 191])
def test_a_loss_that_makes_the_next_frame_look_like_a_repeat_costs_that_frame_and_no_time(count):
    bench = Bench().run(0.5).drop(count).run(0.5)
    assert (bench.receiver.samples_lost, bench.time_error) == (count + 1, 0)


@pytest.mark.parametrize("protocol", ["e8", "ads1292r"])
@pytest.mark.parametrize("how", [{"late": True}, {"stalled": True}])
@pytest.mark.parametrize("seconds", [0.128, 0.5, 1.024])
def test_late_bytes_are_no_gap(protocol, how, seconds):
    bench = Bench(protocol).run(1).run(seconds, **how).run(1)
    assert (bench.of_kind(Gap), bench.time_error) == ([], 0)


def test_a_long_stall_of_the_reader_is_no_lost_signal():
    bench = Bench().run(1).run(5, stalled=True).run(0.04, late=True).run(1)
    assert (bench.of_kind(Gap), bench.time_error) == ([], 0)


def test_an_overflow_during_a_stall_leaves_its_gap_after_the_buffered_samples():
    bench = Bench().run(1).run(2, stalled=True, buffer_bytes=4095).run(0.04, buffer_bytes=4095).run(1)
    rows = flatten(pieces_of(bench.events))
    expected = wave(bench.emulator.source, bench.sent)
    assert len(rows) == bench.sent
    assert all(row is None or abs(row[0] - true[0]) < 0.001 for row, true in zip(rows, expected, strict=True))


def test_without_a_counter_the_clock_measures_the_loss():
    bench = Bench("ads1292r").run(1).run(0.6, lose=True).run(1)
    assert abs(bench.time_error) <= 3


def test_time_runs_on_through_a_lost_signal():
    bench = Bench().run(1).run(1.4, lose=True)
    assert bench.receiver.lost
    assert abs(bench.run(20, lose=True).time_error) <= 15
    assert abs(bench.run(1).time_error) <= 15
    assert not bench.receiver.lost
    assert faults(bench.events, "data_loss") == []


def test_a_trickle_of_samples_is_no_signal():
    bench = Bench("ads1292r").run(1)
    bench.true_hz = 2
    assert bench.run(2).receiver.lost
    received = len(bench.of_kind(Received))
    assert len(bench.run(10).of_kind(Received)) == received


def test_data_loss_needs_more_than_a_hiccup_and_ends_after_a_clean_stretch():
    bench = Bench().run(2).drop(100).run(12)
    assert faults(bench.events, "data_loss") == []
    for _ in range(20):
        bench.drop(10).run(0.5)
    (text,) = faults(bench.run(5).events, "data_loss")
    assert "cable" in text
    assert faults(bench.run(7).events, "data_loss") == [text, None]


@pytest.mark.parametrize("true_hz", [498.5, 503])
def test_the_usual_spread_of_crystals_is_no_fault(true_hz):
    bench = Bench(true_hz=true_hz).run(30)
    assert bench.events == bench.of_kind(Received)
    assert bench.receiver.meter.rate_hz == pytest.approx(true_hz, abs=0.5)


@pytest.mark.parametrize("true_hz", [250, 480, 1000])
def test_a_stated_rate_is_kept_and_the_mismatch_reported(true_hz):
    bench = Bench(true_hz=true_hz).run(4)
    assert faults(bench.events, "rate_mismatch") == []
    (text,) = faults(bench.run(4).events, "rate_mismatch")
    assert float(text.split()[3]) == pytest.approx(true_hz, rel=0.005)
    assert bench.of_kind(Gap) == bench.of_kind(SourceChanged) == []
    bench.true_hz = 500
    assert faults(bench.run(20).events, "rate_mismatch") == [text, None]


@pytest.mark.parametrize("true_hz", [125, 160, 250, 1000])
def test_auto_rate_is_known_before_the_first_sample_is_passed_on(true_hz):
    for seed in range(5):
        bench = Bench("text", true_hz, seed=seed).run(2.5)
        first, *_ = bench.of_kind(SourceChanged | Received | Gap)
        assert first.source.rate_hz == pytest.approx(true_hz, rel=0.005)
        assert bench.time_error == -1


def test_auto_rate_follows_a_lasting_change():
    bench = Bench("text", 250).run(5)
    bench.true_hz = 200
    assert [event.source.rate_hz for event in bench.run(30).of_kind(SourceChanged)] == [250, 200]


def test_a_sketch_that_prints_faster_with_leads_off_keeps_its_rate_and_its_time():
    bench = Bench("text", 320).run(3, off=True)
    assert flatten(pieces_of(bench.events))[-1] == ["off"]
    for bench.true_hz, off in [(192, False), (320, True), (192, False)]:
        bench.run(15, off=off)
    assert bench.receiver.source.rate_hz == pytest.approx(192, rel=0.005)
    assert len(bench.of_kind(SourceChanged)) <= 1
    assert length(pieces_of(bench.events)) / bench.receiver.source.rate_hz == pytest.approx(48, abs=0.3)


def test_a_sketch_that_says_leads_off_once_a_second_is_not_lost():
    bench = Bench("text", rate_hz=250).run(1)
    bench.true_hz = 1
    assert not bench.run(6, off=True).receiver.lost
    assert flatten(pieces_of(bench.events))[-1000:] == [["off"]] * 1000


def test_numbers_beyond_the_converters_range_are_withheld_and_not_blamed_on_the_cable():
    bench = Bench("text", rate_hz=250)
    bench.emulator = Emulator(SerialSettings(protocol="text", zero=100))
    received = len(bench.run(2).of_kind(Received))
    assert len(bench.run(5).of_kind(Received)) == received
    assert "ecgd probe" in bench.receiver.distrust.text
    bench.emulator = Emulator(SerialSettings(protocol="text"))
    assert bench.run(10).receiver.distrust is None


def test_leads_that_come_off_too_often_for_the_rate_to_be_measured_are_an_alarm():
    bench = Bench("text", 200)
    for _ in range(3):
        bench.run(1.5).run(0.02, off=True)
    (fault,) = bench.of_kind(Fault)
    assert (fault.name, "state serial.rate_hz" in fault.text) == ("rate_mismatch", True)
    assert bench.receiver.distrust.name == "signal_lost"
    assert bench.run(3).of_kind(Fault)[1:] == [Fault("rate_mismatch", None)]
    assert bench.receiver.distrust is None
    assert bench.receiver.source.rate_hz == 200


@pytest.mark.parametrize("true_hz", [10, 50, 2000])
def test_samples_at_a_rate_that_cannot_be_analysed_are_withheld_while_time_runs(true_hz):
    bench = Bench("text", true_hz).run(10)
    (text,) = faults(bench.events, "rate_mismatch")
    assert float(text.split()[3]) == pytest.approx(true_hz, rel=0.02)
    assert bench.of_kind(Received) == faults(bench.events, "data_loss") == []
    assert bench.receiver.distrust.name == "signal_lost"
    assert length(pieces_of(bench.events)) / 192 == pytest.approx(10, abs=0.3)


@pytest.mark.parametrize(("gain", "named"), [(0.05, "only 0.051 mV"), (30, "31 mV")])
def test_an_implausible_amplitude_is_named_once(gain, named):
    (notice,) = Bench("cyton", gain=gain).run(80).of_kind(Notice)
    assert notice.warning
    assert named in notice.text
