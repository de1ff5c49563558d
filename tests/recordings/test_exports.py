import json

import numpy as np
import pytest

from ecgd.errors import InputError
from tests.support.tables import MV, RATE, START, T, at, table


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("timed", [True, False])
@pytest.mark.parametrize(
    "units",
    ["Range=\t2.000 mV\t10.000 V\n", "Range=\t10.000 V\t10.000 V\nUnitName=\tmV\t*\nTopValue=\t2.000 mV\t*\n"],
)
def test_labchart(read, units, timed, mark):
    def row(t, a, b):
        return f"{t:g}\t" * timed + f"{a}\t{b}" + "\t#* at rest " * int(t == 2)

    header = f"Interval=\t0.004 s\nTimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tECG\tPulse\n{units}"
    recording, samples = read(table(header, row).replace(".", mark))
    assert (recording.source.rate_hz, recording.source.leads) == (RATE, ("ECG",))
    np.testing.assert_array_equal(samples, MV[:, :1])


@pytest.mark.parametrize("timed", [True, False])
def test_labchart_with_a_column_of_remarks(read, timed):
    header = "Interval=\t0.004 s\nChannelTitle=\tECG\tPulse\tRemarks\nRange=\t2.000 mV\t10.000 V\n"
    _, samples = read(table(header, lambda t, a, b: f"{t:g}\t" * timed + f"{a}\t{b}\t" + "at rest" * int(t < 1)))
    np.testing.assert_array_equal(samples, MV[:, :1])


def test_labchart_gives_the_start(read):
    header = "Interval=\t4 ms\nExcelDateTime=\t4.5323e+004\t31/01/2024 23:59:57.000\nChannelTitle=\tECG\nRange=\t2 mV\n"
    recording, _ = read(table(header, "{}\t{}".format))
    assert (recording.source.rate_hz, recording.start_time) == (RATE, START)


def test_bitalino(read):
    device = {
        "sampling rate": RATE, "sensor": ["EDA", "ECGBIT"], "column": ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2"],
        "resolution": [4, 1, 1, 1, 1, 10, 10], "date": "2024-1-31", "time": "23:59:57.0",
    }  # fmt: skip
    header = f"# OpenSignals Text File Format\n# {json.dumps({'20:16': device})}\n# EndOfHeader\n"
    kept = np.r_[0:98, 103 : len(MV)]

    def row(t, a, b):
        return f"{round(t * RATE) % 16}\t0\t0\t1\t1\t{500 + 100 * b:.0f}\t{512 + a * 1024 / 3:.0f}\t"

    recording, samples = read(table(header, row, MV[kept], T[kept]))
    assert (recording.source.rate_hz, recording.source.leads, recording.start_time) == (RATE, ("ECG A2",), START)
    np.testing.assert_allclose(samples[kept], MV[kept, :1], atol=0.0015)
    assert np.isnan(samples[98:103]).all()


@pytest.mark.parametrize(
    "names", ["", "Sample Index, EXG Channel 0, EXG Channel 1, EXG Channel 2, Accel Channel 0, Timestamp (Formatted)\n"]
)
def test_openbci(read, names):
    def row(t, a, b):
        return f"{round(t * RATE) % 256}, {a}e3, {b}e3, -187500.02, {a / 9}, {at(t // 0.1 * 0.1):%Y-%m-%d %H:%M:%S.%f}"

    header = f"%OpenBCI Raw EXG Data\n%Number of channels = 3\n%Sample Rate = 250 Hz\n%Board = Cyton\n{names}"
    recording, samples = read(table(header, row))
    assert (recording.source.rate_hz, recording.start_time) == (RATE, START)
    np.testing.assert_allclose(samples, MV)


WATCH_HEADERS = {
    "en": ("Sample Rate,512 hertz", "Lead,Lead I", "Unit,µV", "{}"),
    "de": ("Messrate,512 Hertz", "Ableitung,Ableitung I", "Einheit,µV", "{}"),
    "fr": ("Fréquence d\u2019échantillonnage,512\u00a0hertz", "Dérivation,Dérivation\u00a0I", "Unité,µV", '"{}"'),
    "sv": ('Samplingsfrekvens,"512,0 hertz"', "Avledning,Avledning I", "Enhet,µV", "{}"),
    "fi": ("Näytetaajuus,512 hertsiä", "Kytkentä,I-kytkentä", "Yksikkö,µV", "{}"),
    "ru": ("Частота,512 герц", "Отведение,Отведение I", "Единица,мкВ", "{}"),
    "ja": ("サンプルレート,512ヘルツ", "リード,第\u2160誘導", "単位,µV", "{}"),
    "zh": ("采样速率,512赫兹", "导联,导联一", "单位,µV", "{}"),
    "uk": ("Частота,512 герців", "Відведення,Відведення \u0406", "Одиниця,мкВ", "{}"),
    "ar": ("معدل العينة,٥١٢ هرتز", "القطب,القطب الأول", "الوحدة,µV", "{}"),
    "word first": ("Kiwango,hezi 512", "Njia,Njia ya kwanza", "Kipimo,µV", "{}"),
    "th": ("อัตราสุ่ม,512 เฮิรตซ์", "ลีด,ลีด 1", "หน่วย,ไมโครโวลต์", "\u200e{}"),
}


@pytest.mark.parametrize("language", WATCH_HEADERS)
@pytest.mark.parametrize("mark", ".,")
def test_apple_watch_in_any_language(read, language, mark):
    rate, lead, unit, cell = WATCH_HEADERS[language]
    header = (
        f'Name,A\nx,"1 Jan 1990"\ny,2024-02-01 01:59:57 +0200\nz,\nv,1.90\nd,"Watch6,7"\n{rate}\n\n\n{lead}\n{unit}\n\n'
    )
    rows = table("", lambda _, a, b: cell.format(f"{1000 * a:.3f}".replace(".", mark).replace("-", "\u2212")))
    recording, samples = read(header + rows)
    assert (recording.source.rate_hz, recording.source.leads, recording.start_time) == (512, ("I",), START)
    np.testing.assert_allclose(samples, MV[:, :1])


@pytest.mark.parametrize(("mark", "separator"), [".,", ",,", ",;", ",\t"])
@pytest.mark.parametrize("every", [1, 7])
def test_apple_watch_with_a_column_of_remarks(read, mark, separator, every):
    def row(t, a, _):
        return f"{1000 * a + 0.25:.2f}".replace(".", mark) + separator + "Husten 2" * (round(t * RATE) % every == 0)

    header = "Name,A,Bemerkung\nMessrate,512 Hertz,\n,,\nAbleitung,Ableitung I,\nEinheit,µV,\n,,\n"
    recording, samples = read(table(header.replace(",", separator), row))
    assert (recording.source.rate_hz, recording.source.leads) == (512, ("I",))
    np.testing.assert_allclose(samples, MV[:, :1] + 0.00025)


def test_a_signal_that_rises_steadily_is_no_time_column(read):
    header = "a.acq\n4 msec/sample\n2 channels\nECG100C\nmV\nEDA100C\nmicrosiemens\nsec\tCH1\tCH2\n"
    recording, samples = read(table(header, lambda t, a, _: f"{t}\t{a}\t{5 + t / 9:.4f}"))
    assert recording.source.rate_hz == RATE
    np.testing.assert_array_equal(samples, MV[:, :1])


@pytest.mark.parametrize("separator", "\t,;")
@pytest.mark.parametrize("tally", ["", "{0}1500{0}1500{0}1500{0}\n", "{0}1500 samples{0}1500 samples{0}1500 samples\n"])
@pytest.mark.parametrize("breath_unit", ["Volts", ""])
@pytest.mark.parametrize(("time_unit", "per_s"), [("sec", 1), ("min", 1 / 60), ("milliSec", 1000), ("", 0)])
def test_biopac(read, separator, tally, breath_unit, time_unit, per_s):
    header = (
        "a.acq\nRecording on: 2024-01-31 23:59:57.000\n4 msec/sample\n3 channels\n"
        f"Respiration\n{breath_unit}\nLead II (.05 - 150 Hz)\nmV\nHeart Rate\nBPM\n"
        + separator.join([time_unit, "CH1", "CH2", "CH40", ""]).lstrip(separator)
        + "\n"
        + tally.format(separator).removeprefix("" if per_s else separator)
    )
    rows = table("", lambda t, a, b: f"{t * per_s:g}," * bool(per_s) + f"{b},{a},72,").replace(",", separator)
    recording, samples = read(header + rows)
    assert (recording.source.rate_hz, recording.source.leads, recording.start_time) == (RATE, ("II",), START)
    np.testing.assert_array_equal(samples, MV[:, :1])


def test_shimmer(read):
    names = ["Timestamp_Unix_CAL", "ECG_EMG_Status1_CAL", "ECG_LA-RA_24BIT_RAW", "ECG_LA-RA_24BIT_CAL", "ECG_LL-LA_CAL"]
    header = '"sep=\t"\n' + "".join(f"S_1_{name}\t" for name in names) + "\nms\tno_units\tno_units\tmV\tmV\t\n"
    recording, samples = read(table(header, lambda t, a, b: f"{at(t).timestamp() * 1e3}\t128\t{a}e4\t{a}\t{b}\t"))
    assert (recording.source.rate_hz, recording.source.leads, recording.start_time) == (RATE, ("I", "III"), START)
    np.testing.assert_array_equal(samples, MV)


def test_physiozoo(read):
    items = [("time", "time", "sec"), ("electrography", "II", "volt"), ("electrography", "'V1'", "millivolt")]
    header = "---\nMammal: dog\nFs:   250\n\nChannels:\n" + "".join(
        f"    - type: {kind}\n      name: {name}\n      unit: {unit}\n      enable: yes\n" for kind, name, unit in items
    )
    recording, samples = read(table(f"{header}\n---\n\n", "{} {}e-3 {}".format))
    assert (recording.source.rate_hz, recording.source.leads) == (RATE, ("II", "V1"))
    np.testing.assert_allclose(samples, MV)


def test_a_damaged_header_is_named(read):
    with pytest.raises(InputError, match="the OpenSignals header is damaged"):
        read(table("# OpenSignals Text File Format\n# {oops\n", "{}\t{}\t{}".format))
