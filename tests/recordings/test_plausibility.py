"""What is no ECG, or is in the wrong unit, is refused. A real asystole is not."""

import edfio
import numpy as np
import pytest
import wfdb
from scipy.signal import butter, lfilter

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, choose_leads
from ecgd.recordings.open import open_recording
from ecgd.recordings.recording import Reading, RecordingOptions
from ecgd.recordings.units import mv_per_unit
from ecgd.simulator.patient import Segment, simulate

RATE = 250
ECG, VF = (simulate(part, rate_hz=RATE, leads=("II",)).samples_mv[:, 0] for part in (Segment(10), Segment(10, "vf")))
NOISE = np.random.default_rng(0).normal(size=(3, len(ECG)))
TIMES_S = np.arange(len(ECG)) / RATE
HUM = 0.8 * np.sin(2 * np.pi * 50 * TIMES_S)
EEG = 0.08 * lfilter(*butter(2, 12, fs=RATE), NOISE)


def as_table(folder, signal):
    np.savetxt(folder / "a.csv", signal, header=f"fs={RATE}\nII (mV)", comments="")
    return folder / "a.csv"


def as_edf(folder, signal):
    edfio.Edf([edfio.EdfSignal(signal, RATE, label="II", physical_dimension="mV")]).write(folder / "a.edf")
    return folder / "a.edf"


def as_wfdb(folder, signal):
    gain = 30_000 / (abs(signal).max() or 1)
    fields = {"fmt": ["16"], "adc_gain": [gain], "baseline": [0], "write_dir": str(folder)}
    wfdb.wrsamp("a", RATE, ["mV"], ["II"], d_signal=np.rint(gain * signal[:, None]).astype(int), **fields)
    return folder / "a"


@pytest.mark.parametrize("write", [as_table, as_edf, as_wfdb])
@pytest.mark.parametrize("factor", [1e-3, 1e3])
@pytest.mark.parametrize("signal", [ECG, VF, ECG + HUM], ids=["sinus", "vf", "hum"])
def test_a_wrong_unit_is_refused(tmp_path, write, factor, signal):
    with pytest.raises(InputError, match=r"mV tall, far (less|more) than an ECG: .*--gain"):
        open_recording(write(tmp_path, factor * signal))


@pytest.mark.parametrize(
    "signal",
    [
        ECG + 15 * TIMES_S,
        np.tile(ECG, 3) + 200 * (np.arange(3 * len(ECG)) > 4100),
        np.concatenate([np.tile(30 * NOISE[0], 7), np.tile(ECG, 12)]),
    ],
    ids=["a drifting baseline", "an electrode pop", "noise before the electrodes are on"],
)
def test_artefacts_do_not_hide_a_wrong_unit(tmp_path, signal):
    with pytest.raises(InputError, match="far less than an ECG"):
        open_recording(as_table(tmp_path, signal / 1000))


def test_a_lead_of_noise_does_not_hide_a_wrong_unit_in_the_other(read):
    with pytest.raises(InputError, match=r"0\.0012 mV tall, far less than an ECG"):
        read("I(uV) II(mV)\n" + columns(ECG, 0.02 * NOISE[0]), rate_hz=RATE)


def test_tall_fibrillation_in_the_wrong_unit_is_refused(tmp_path):
    with pytest.raises(InputError, match="far less than an ECG"):
        open_recording(as_edf(tmp_path, 0.006 * VF / np.ptp(VF)))


def test_a_database_record_of_nothing_but_electrode_pops_is_read(tmp_path):
    pops = 150.0 * (TIMES_S // 0.9 % 2) + NOISE[0]
    assert "far more than an ECG" in open_recording(as_wfdb(tmp_path, pops)).reading.notes[0]


def test_a_wrong_gain_is_refused(tmp_path):
    with pytest.raises(InputError, match="with --gain 1000 the signal"):
        open_recording(as_table(tmp_path, ECG), RecordingOptions(counts_per_mv=1000))


ACCEPTED = {
    "flat": 0 * ECG,
    "the noise of a quiet amplifier": 0.001 * NOISE[0],
    "flicker of the last bit": 0.001 * (NOISE[0] > 2.5),
    "small P waves alone": 0.03 * ECG + 0.002 * NOISE[0],
    "a filter that settles, then noise": np.concatenate([2e-4 * np.sin(np.tile(TIMES_S, 7)), 0.05 * NOISE[0]]),
    "crosstalk, then fibrillation": np.concatenate([np.tile(ECG / 1000, 7), VF]),
    "a slow drift in coarse steps": (0.007 * TIMES_S).round(3),
    "a loose electrode": 160 * np.sign(EEG[0]),
    "crosstalk, then the leads are put on": np.concatenate([np.tile(ECG / 1000, 13), np.tile(ECG, 6)]),
}


@pytest.mark.parametrize("write", [as_table, as_edf, as_wfdb])
@pytest.mark.parametrize("name", ACCEPTED)
def test_asystole_and_faults_of_the_electrodes_are_read(tmp_path, write, name):
    samples = np.concatenate(list(open_recording(write(tmp_path, ACCEPTED[name])).blocks()))
    np.testing.assert_allclose(samples[:, 0], ACCEPTED[name], rtol=1e-3, atol=1e-4)


def columns(*signals):
    return "".join(" ".join(f"{value:.6e}" for value in row) + "\n" for row in zip(*signals, strict=True))


def test_volts_beside_an_accelerometer_are_refused(read):
    text = columns(ECG / 1000, 9.81 + 0.02 * NOISE[0])
    with pytest.raises(InputError, match=r"--channels.*--gain"):
        read(text, rate_hz=RATE)
    np.testing.assert_allclose(read(text, rate_hz=RATE, counts_per_mv=0.001, channels=("1",))[1][:, 0], ECG, atol=1e-5)


def test_unnamed_columns_must_show_a_heart(read):
    with pytest.raises(InputError, match=r"no beats in ECG1, ECG2, ECG3.*--channels 1,2,3"):
        read(columns(*EEG), rate_hz=RATE)
    assert read(columns(*EEG), rate_hz=RATE, channels=("1", "2"))[0].source.leads == ("ECG1", "ECG2")
    assert read(columns(VF, VF / 2), rate_hz=RATE)[0].source.leads == ("ECG1", "ECG2")
    for others in (0.02 * np.r_[NOISE, NOISE[:, ::-1]], [np.sin(7 * TIMES_S)]):
        with pytest.raises(InputError, match="no beats in ECG"):
            read(columns(*others), rate_hz=RATE)


WANDER = 0.4 * np.sin(1.5 * TIMES_S)
WITHOUT_BEATS = {
    "a quiet line": [0.02 * NOISE[0]],
    "a very quiet line": [0.004 * NOISE[0]],
    "two leads": 0.03 * NOISE[:2],
    "ventilation": [WANDER + 0.02 * NOISE[0]],
    "six limb leads": np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]]) @ EEG[:2],
    "fine fibrillation": 0.4 * np.array([VF, -VF / 2]) / np.ptp(VF),
}


@pytest.mark.parametrize("name", WITHOUT_BEATS)
def test_an_arrest_in_unnamed_columns_is_read(read, name):
    _, samples = read(columns(*WITHOUT_BEATS[name]), rate_hz=RATE)
    np.testing.assert_allclose(samples.T, WITHOUT_BEATS[name], atol=1e-6)


@pytest.mark.parametrize("name", ["z", "Leg L", "Force (N)", "ЭЭГ", "脳波 (mV)", "Thorax (mV)", "Cz"])
@pytest.mark.parametrize("signal", [EEG[0], 0.005 * NOISE[0], 0 * ECG], ids=["waves", "noise", "flat"])
def test_a_channel_named_as_something_else_is_no_asystole(read, name, signal):
    with pytest.raises(InputError, match=r"no channel is named as an ECG lead.*--channels"):
        read(f"t,{name}\n" + columns(TIMES_S, signal).replace(" ", ","))


@pytest.mark.parametrize("name", ["value", "CH1", "A0", "Spannung (mV)", "Kanal 2", "rawSignal", "y"])
def test_asystole_under_a_name_that_says_nothing_is_read(read, name):
    _, samples = read(f"t,{name}\n" + columns(TIMES_S, 0.02 * NOISE[0]).replace(" ", ","))
    np.testing.assert_allclose(samples[:, 0], 0.02 * NOISE[0], atol=1e-6)


def test_a_few_beats_before_an_arrest_show_a_heart_under_any_name(read):
    signal = np.concatenate([ECG[: 6 * RATE], np.tile(0.02 * NOISE[0], 7)])
    assert read("Brustgurt\n" + columns(signal), rate_hz=RATE)[0].source.leads == ("Brustgurt",)


@pytest.mark.parametrize(
    "signals", [[36.5 + 0.01 * NOISE[0]], 0.01 * NOISE + [[0], [0], [9.81]], [97.5 + 0 * ECG], [TIMES_S]]
)
def test_a_steady_value_with_no_name_and_no_unit_is_no_asystole(read, signals):
    with pytest.raises(InputError, match="no beats in ECG"):
        read(columns(*signals), rate_hz=RATE)


@pytest.mark.parametrize("names", ["V1 V2 Fp1", "V1 V2 V10"])
def test_electrodes_of_an_eeg_are_no_chest_leads(read, names):
    header = " ".join(f"{name}(mV)" for name in names.split()) + "\n"
    with pytest.raises(InputError, match="no beats in V1, V2"):
        read(header + columns(*EEG), rate_hz=RATE)
    assert read(header + columns(ECG, ECG, EEG[0]), rate_hz=RATE)[0].source.leads[:2] == ("V1", "V2")


def test_an_eeg_in_wfdb_is_refused(tmp_path):
    fields = {"fmt": ["16"] * 3, "write_dir": str(tmp_path)}
    wfdb.wrsamp("a", RATE, ["uV"] * 3, ["ch1", "ch2", "ch3"], p_signal=1000 * EEG.T, **fields)
    with pytest.raises(InputError, match="no beats in ch1, ch2, ch3"):
        open_recording(tmp_path / "a")


def test_d1_to_d3_are_limb_leads_unless_they_hold_an_eeg(read):
    header = "D1(mV) D2(mV) D3(mV)\n"
    for leads in ((ECG, ECG, ECG), (EEG[0], EEG[0] + EEG[1], EEG[1]), 0.005 * NOISE):
        assert read(header + columns(*leads), rate_hz=RATE)[0].source.leads == ("I", "II", "III")
    for others in (EEG, 0.02 * NOISE):
        with pytest.raises(InputError, match="--channels 1,2,3"):
            read(header + columns(*others), rate_hz=RATE)


@pytest.mark.parametrize(
    ("names", "leads"),
    [
        ("Fp1,Fp2,C3,C4,O1,O2", None),
        ("C3-A2,C4-A1,O1-A2,F3-A2,Chin", None),
        ("Fpz-Cz", None),
        ("C3-A2,LOC,Chin", None),
        ("D1,D2,D3,D4", None),
        ("A1,A2,B1,D1,D2,D3", None),
        ("D1,D2,D3,D4,EXG1", ("EXG1",)),
        ("EEG FP1-REF,EEG EKG1-REF,EXG2", ("EEG EKG1-REF",)),
        ("ECG thorax,Thorax", ("ECG thorax",)),
        ("Thorax_1,Abdomen_1", ("Thorax_1", "Abdomen_1")),
        ("ML5,CM5,mod.V1,V2-V3", ("ML5", "CM5", "mod.V1", "V2-V3")),
        ("Cz,Pz,ЭКГ", ("ЭКГ",)),
        ("D1,D2,D3,aVR,C1,C2", ("I", "II", "III", "aVR")),
        ("LA-RA,LL-RA,LL-LA,Vx-RL,ECG_RESP", ("I", "II", "III", "Vx-RL")),
        ("LAT,RAT,E1-M2", None),
        ("ECG,ECG LOFF,ECG impedance,ECG_R_Peaks,ECG_IBI_LA_RA,ECGtoHR_LA_RA", ("ECG",)),
        ("Einthoven I,Svod II,Channel 3 (aVF),4113:ECG_III", ("I", "II", "aVF", "III")),
        ("导联II,Afleiding V1", ("II", "V1")),
    ],
)
def test_the_ecg_is_told_from_an_eeg(names, leads):
    channels = [Channel(name, "uV") for name in names.split(",")]
    if leads:
        assert choose_leads(channels, (), Reading()).names == leads
    else:
        with pytest.raises(InputError, match=f"{names.replace(',', ', ')}.*--channels"):
            choose_leads(channels, (), Reading())


@pytest.mark.parametrize("code_page", ["shift_jis", "gbk", "big5", "euc_kr", "cp1253", "utf-8"])
def test_microvolts_in_any_code_page(code_page):
    assert mv_per_unit("\N{GREEK SMALL LETTER MU}V".encode(code_page).decode("latin-1")) == 0.001


def test_an_ecg_in_an_unknown_unit_is_refused_for_its_unit(tmp_path):
    signal = edfio.EdfSignal(1000 * ECG, RATE, label="ECG", physical_dimension="steps")
    edfio.Edf([signal]).write(tmp_path / "a.edf")
    with pytest.raises(InputError, match=r"unit 'steps' is no known voltage.*--gain"):
        open_recording(tmp_path / "a.edf")
    assert open_recording(tmp_path / "a.edf", RecordingOptions(counts_per_mv=1000)).source.leads == ("ECG",)
