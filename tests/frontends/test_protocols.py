from pathlib import Path

import numpy as np
import pytest

from ecgd.config.serial import SerialSettings
from ecgd.errors import ConfigError, InputError
from ecgd.frontends.device import Device
from ecgd.frontends.emulator import make_emulator
from ecgd.frontends.identify import identify, stated_keys
from ecgd.protocols import BY_NAME
from ecgd.simulator.patient import Segment, simulate
from tests.support.frontends import decoder_for, flatten, wave
from tools import generate_protocols

E8 = "E8 {} 11 20 00 36 37 39 17 32 03 34 09 39 14 3B 03 3A 1B 38 58 8E"
E8_COUNTS = [2871, 3223, 2307, 2569, 3220, 3459, 3355, 3160]
TWO = {"leads": ("I", "II")}


@pytest.mark.parametrize(
    ("protocol", "frame", "keys", "counts"),
    [
        ("e8", E8, {}, E8_COUNTS),
        ("e8", E8.replace("36 37", "16 37"), {}, ["off", *E8_COUNTS[1:]]),
        ("e8", E8.replace("20 00 36", "20 5A F6"), {}, E8_COUNTS),
        ("e8", E8, {"leads": ("v5", "II")}, [3355, 3223]),
        ("ads1292r", "0A FA 09 00 02 A3 00 9C FF 0F 00 48 00 00 00 0B", {}, [163]),
        ("ads1292r", "0A FA 08 00 02 5D FF 9C FF 48 00 0F 00 00 0B", {}, [-163]),
        ("healthypi4", "0A FA 14 00 02 A3 00" + " 11" * 18 + " 00 0B", {}, [163]),
        ("healthypi5", "0A FA 16 00 02 00 00 FF FF" + " 11" * 18 + " 00 0B", {}, [-65536]),
        ("cyton", "A0 {} 00 AE C3 FF 51 3D" + " 00" * 24 + " C0", TWO, [44739, -44739]),
        ("olimex", "A5 5A 02 {} 02 64 02 00 02 00 02 00 02 00 02 00 01", TWO, [612, 512]),
        ("chords-r4", "C7 7C {} 21 F4 20 00 20 00 20 00 20 00 20 00 01", TWO, [8692, 8192]),
    ],
)
def test_published_frames(protocol, frame, keys, counts):
    data = b"".join(bytes.fromhex(frame.format(f"{counter:02X}")) for counter in (5, 6, 7))
    assert flatten(decoder_for(protocol, **keys).feed(data))[:2] == [counts, counts]


@pytest.mark.parametrize(
    ("protocol", "payload_bytes", "one_mv", "rate_hz"),
    [
        ("ads1292r", 9, int(2**23 * 12 / 2420) >> 8 >> 2, 125),
        ("healthypi4", 20, int(2**23 * 12 / 2420) >> 8 >> 2, 125),
        ("ads1292r-2", 8, int(2**23 * 12 / 2420) >> 4, 125),
        ("healthypi5", 22, int(2**17 * 80 / 1000) << 8, 128),
        ("healthypi5-arduino", 22, int(2**17 * 80 / 1000), 128),
    ],
)
def test_a_millivolt_through_protocentrals_firmware_reads_as_one(protocol, payload_bytes, one_mv, rate_hz):
    frame = bytes([0x0A, 0xFA, payload_bytes, 0, 2]) + one_mv.to_bytes(payload_bytes, "little") + b"\0\x0b"
    device = Device(SerialSettings(protocol=protocol))
    assert flatten(device.decoder().feed(frame)) == [[pytest.approx(1, rel=0.02)]]
    assert device.source.rate_hz == rate_hz


def test_the_emulator_has_the_high_pass_that_the_protocol_states():
    step_mv = make_emulator("healthypi5").high_passed(np.ones((129, 1)))
    assert step_mv[[0, 128], 0] == pytest.approx([1, np.exp(-2 * np.pi * 0.5)])


@pytest.mark.parametrize(
    ("keys", "known"),
    [
        ({"protocol": "cyton"}, True),
        ({"protocol": "text", "adc_bits": 12}, False),
        ({"protocol": "text", "counts_per_mv": 1}, True),
        ({"protocol": "text", "counts_per_mv": 1, "calibrated": False}, False),
        ({"protocol": "chords", **TWO, "lead_counts_per_mv": {"I": 200}}, False),
        ({"protocol": "chords", **TWO, "lead_counts_per_mv": {"I": 200, "ii": 210}}, True),
    ],
)
def test_a_gain_is_known_only_for_all_leads(keys, known):
    assert Device(SerialSettings(**keys)).source.gain_known == known


def test_volts_are_not_taken_for_counts():
    decoder = Device(SerialSettings(protocol="text")).decoder()
    assert flatten(decoder.feed(b"\n512.0\n1.399\n853\n")) == [[0.0], None, [1.0]]


def test_more_bits_are_more_counts_to_the_same_volts():
    decoder = Device(SerialSettings(protocol="text", adc_bits=12)).decoder()
    assert flatten(decoder.feed(b"\n%d\n" % (4 * (512 + 341)))) == [[1.0]]


def test_healthypi5_sends_eight_samples_a_frame_among_frames_without_ecg():
    ecg = bytes.fromhex("0A FA 32 00 03") + np.arange(-4, 4, dtype="<i4").tobytes() + bytes(18) + b"\0\x0b"
    pulse = bytes.fromhex("0A FA 13 00 04") + bytes(19) + b"\0\x0b"
    decoder = decoder_for("healthypi5")
    assert flatten(decoder.feed(ecg + pulse + ecg)) == [[count] for count in range(-4, 4)] * 2
    assert decoder.frames_bad == 0


ALL = b"all 0 0 512.00 17 903\n>ecg:512.00\n>lo-:0\n>lo+:0\nall 0 1 0.00 18 903\n>ecg:0.00\n"


@pytest.mark.parametrize(
    ("text", "keys", "rows"),
    [
        (b"512\r\n!\r\n513\r\n", {}, [[512], ["off"], [513]]),
        (b"AD8232 monitor v1.2\r\n\r\n512\r\nBPM: 72\r\n513\r", {}, [[512], [513]]),
        (b"512\nLeads off!\nElectrode disconnected\nleads off: 0\n", {}, [[512], ["off"], ["off"]]),
        (b"EKG:512,t:5\nt:10,ecg=513\n", {}, [[512], [513]]),
        (b'{"t":0,"ecg":434}\n{"ECG": "435", "t": 2}\n{"leads_off":true}\n', {}, [[434], [435], ["off"]]),
        (b'{"ecg":[1,2]}\n{"leads_off":false}\n', {"samples_per_line": 2}, [[1], [2]]),
        (b"! Check electrodes\nPlease attach the pads\nLeads connected\nNo contact\n", {}, [["off"]] * 3),
        (b"1.5e-3\n1.25 V\n", {"zero": 0}, [[0.0015], [1.25]]),
        (ALL, {}, [[512], [0]]),
        (ALL, {"line_label": "all", "channels": (3,), "off_channels": (1, 2)}, [[512], ["off"]]),
        (b"1 2 3 \n4 5\n7 8 9\n", {"samples_per_line": 3}, [[1], [2], [3], None, None, None, [7], [8], [9]]),
        (b"90000,500;600\n90004\t501 601\n", {**TWO, "channels": (2, 3)}, [[500, 600], [501, 601]]),
        (b"4095\n2048\n", {"adc_bits": 12}, [[4095], [2048]]),
        (b"-0.25\n5000\n", {"zero": 0}, [[-0.25], [5000]]),
        (b"512\n51513\n5\xff4\n515\n", {}, [[512], None, None, [515]]),
        (b"512\n" + b"0" * 5000 + b"\n514\n", {}, [[512], None, [514]]),
    ],
)
def test_text_variants(text, keys, rows):
    assert flatten(decoder_for("text", **keys).feed(text)) == rows


def test_the_first_line_may_be_the_end_of_a_number_and_is_dropped():
    assert flatten(Device(SerialSettings(protocol="text")).decoder().feed(b"12\r\n512\r\n")) == [[0.0]]


def test_older_e8_firmware_has_its_own_lead_order():
    assert flatten(decoder_for("e8-text").feed(b"1 14 15 2 13 16 11 12\r\n")) == [[1, 2, 11, 12, 13, 14, 15, 16]]


@pytest.mark.parametrize("protocol", BY_NAME)
def test_what_the_emulator_sends_is_decoded_and_identified(protocol):
    emulator = make_emulator(protocol)
    sent = wave(emulator.source, 600)
    data = emulator.encode(sent[:77]) + emulator.encode(sent[77:])
    device = Device(emulator.settings)
    (got,) = device.decoder().feed(data)
    first = int(protocol.endswith("text"))
    assert len(got) >= 599
    np.testing.assert_allclose(got, sent[first : first + len(got)], atol=0.51 / device.counts_per_mv[0])
    assert stated_keys(identify(data[5:])) == {"protocol": protocol}


@pytest.mark.parametrize(
    ("line", "keys"),
    [
        ("{big}", {"adc_bits": 12}),
        ("EKG:{value},t:{time}", {}),
        ("Signal:{value}", {"line_label": "Signal"}),
        ('{{"time":{time},"on":1,"value":{value}}}', {"line_label": "value"}),
        ("{time},0,{value}", {"channels": (3,)}),
        ("{value} " * 20, {"samples_per_line": 20}),
        ("all 0 0 {value}.00 1 9\n>ecg:{value}.00", {"line_label": "all", "channels": (3,), "off_channels": (1, 2)}),
    ],
)
def test_text_variants_are_identified(line, keys):
    text = "".join(line.format(value=500 + n % 9, big=2000 + n % 9, time=4 * n) + "\n" for n in range(40))
    assert stated_keys(identify(text.encode())) == {"protocol": "text", **keys}


@pytest.mark.parametrize(
    ("line", "per_mv", "zero"),
    [("{:.3f}", 1.1, 1.5), ("{:.3f}", 1, 0), ("{:.4e}", 0.001, 0), ("{:.0f}", 10486, 0), ("{:.0f}", 44739, 2**23)],
)
def test_any_unit_is_given_a_scale_at_which_beats_are_found(line, per_mv, zero):
    ecg_mv = simulate(Segment(5), leads=("II",)).lead("II")
    data = "".join(line.format(mv * per_mv + zero) + "\r\n" for mv in ecg_mv).encode()
    device = Device(identify(data))
    (got_mv,) = device.decoder().feed(data)
    assert np.ptp(got_mv) == pytest.approx(np.ptp(ecg_mv), rel=0.3)
    assert not device.source.gain_known


def test_noise_is_not_scaled_up_to_an_ecg():
    data = "".join(f"{count:.0f}\n" for count in np.random.default_rng(0).normal(0, 30, 2000)).encode()
    assert stated_keys(identify(data)) == {"protocol": "text", "zero": 0}


def test_noise_is_no_protocol():
    assert identify(np.random.default_rng(1).bytes(20000)) is None
    assert identify(b"") is None


def test_e8_emulator_obeys_commands_whatever_their_counter_and_cuts():
    def command(counter, opcode):
        return bytes([0xE8, counter, 0x11, opcode]) + bytes(17) + b"\x8e"

    emulator = make_emulator("e8")
    assert BY_NAME["e8"].start == command(0, 0x10)
    assert b"TTECGM00V_010101" in emulator.receive(command(1, 0x14))
    assert (emulator.receive(command(10, 0x10)[:9]), emulator.streaming) == (b"", False)
    ack = emulator.receive(command(10, 0x10)[9:])
    assert (ack[3], ack[5], emulator.streaming) == (0x21, 0x10, True)
    emulator.receive(BY_NAME["e8"].stop)
    assert not emulator.streaming


def test_gain_zero_and_range():
    device = Device(SerialSettings(lead_counts_per_mv={"v1": 1100}))
    data = b"".join(bytes.fromhex(E8.format(counter)) for counter in ("00", "01"))
    assert flatten(device.decoder().feed(data))[0][1:3] == [(3223 - 2048) / 1430, (2307 - 2048) / 1100]
    assert device.source.clip_mv[0] == (-2048 / 1430, 2047 / 1430)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        ({"leads": ()}, "serial.leads"),
        ({"leads": ("II", "ii")}, "serial.leads"),
        ({"leads": ("a/b",)}, "serial.leads"),
        ({"channels": (1,)}, "serial.channels"),
        ({"protocol": "ads1292r", **TWO}, "serial.leads"),
        ({"lead_counts_per_mv": {"aVR": 1}}, "serial.lead_counts_per_mv"),
        ({"adc_bits": 12}, "serial.adc_bits"),
        ({"port": ""}, "serial.port"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(keys, named):
    with pytest.raises(ConfigError, match=named):
        SerialSettings(**keys)


def test_an_unknown_emulator_is_refused():
    with pytest.raises(InputError, match="cyton"):
        make_emulator("cyten")


MANUAL = (Path(__file__).parents[2] / "docs" / "front-ends.md").read_text()


def test_the_manuals_table_is_up_to_date():
    assert generate_protocols.page() == MANUAL


def test_the_manuals_new_protocol_is_read_simulated_and_identified(monkeypatch):
    module = {}
    exec(MANUAL.split("```python")[1].split("```")[0], module)
    monkeypatch.setitem(BY_NAME, "max30001", *module["PROTOCOLS"])
    frame = bytes.fromhex("0A FA 0C 00 02 0A D7 FF FF 11 11 11 11 FF 00 00 00 00 0B")
    assert flatten(decoder_for("max30001").feed(frame)) == [[-10486]]
    test_what_the_emulator_sends_is_decoded_and_identified("max30001")
