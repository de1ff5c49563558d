import io
import os

import numpy as np
import pytest
from scipy.io import savemat

from ecgd.errors import InputError
from ecgd.recordings.open import open_recording
from tests.support.tables import MV, RATE, T


def saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def mat(**variables):
    return saved(savemat, variables, do_compression=True)


DESCRIBED = {
    "npz": saved(np.savez_compressed, signal=MV.T, fs=RATE, leads=["II", "V1"], peaks=np.arange(60)),
    "npz of vectors": saved(np.savez, t=T, II=MV[:, 0], resp=MV[:, 0], V1=MV[:, 1], unit=b"mV"),
    "records": saved(np.save, np.rec.fromarrays([T, *MV.T], names="time,II,V1")),
    "structure": mat(ECG={"data": 1000 * MV.T, "Fs": RATE, "labels": np.array(["II", "V1"], object), "units": "uV"}),
    "version 4": saved(savemat, {"II": MV[:, 0], "V1": MV[:, 1], "fs": RATE}, format="4"),
    "biopac": mat(data=MV[:, [0, 0, 1]], labels=["EDA", "II", "V1"], units=["uS", "mV", "mV"], isi=4, isi_units="ms"),
    "a structure for each signal": mat(
        ppg={"v": np.ones(3000), "fs": 500}, ekg={"v": MV, "fs": RATE, "leads": np.array(["II", "V1"], object)}
    ),
    "spike2": mat(
        Ch1={"title": "Resp", "interval": 0.02, "values": T},
        Ch2={"title": "II", "interval": 1 / RATE, "values": MV[:, 0]},
        Ch3={"title": "V1", "interval": 1 / RATE, "values": MV[:, 1]},
    ),
    "labchart": mat(
        data=MV.T.ravel() / 1000,
        datastart=[[1], [-1], [1501]],
        dataend=[[1500], [-1], [3000]],
        titles=["II", "Empty", "V1"],
        samplerate=[[RATE], [0], [RATE]],
        unittext="V",
        unittextmap=[[1], [-1], [1]],
    ),
}


@pytest.mark.parametrize("name", DESCRIBED)
def test_the_rate_names_and_units_are_found(tmp_path, name):
    (tmp_path / "a.mat").write_bytes(DESCRIBED[name])
    recording = open_recording(tmp_path / "a.mat")
    assert (recording.source.rate_hz, recording.source.leads) == (RATE, ("II", "V1"))
    np.testing.assert_allclose(np.concatenate(list(recording.blocks())), MV)


@pytest.mark.parametrize("save", [lambda a: saved(np.save, a), lambda a: saved(np.save, a[None]), lambda a: mat(val=a)])
def test_bare_counts_need_the_flags(read, save):
    content = save(np.rint(1000 * MV.T).astype(">i2"))
    with pytest.raises(InputError, match="--rate"):
        read(content)
    with pytest.raises(InputError, match="--gain"):
        read(content, rate_hz=RATE)
    np.testing.assert_allclose(read(content, rate_hz=RATE, counts_per_mv=1000)[1], MV)


def test_pickles_are_never_run(read, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "ran"),)

    for save in (np.save, np.savez):
        with pytest.raises(InputError, match="Python objects"):
            read(saved(save, np.array([Trap()])))
    recording, _ = read(saved(np.savez, ecg=MV[:, 0], fs=RATE, notes=np.array([Trap()])))
    assert "left out 'notes'" in recording.reading.notes[0]
    assert not (tmp_path / "ran").exists()


REFUSALS = {
    "version 7.3.*-v7": b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM" + bytes(400),
    "MAT file is damaged": mat(ecg=MV)[:300],
    # A type that MATLAB does not have, in place of that of the samples.
    "MAT file is damaged.*again": saved(savemat, {"ecg": MV}).replace(b"ecg\0\x09\0", b"ecg\0\xff\x7f"),
    "NumPy file is damaged": saved(np.save, MV)[:300],
    "no array holds one recording": saved(np.save, np.zeros((5, 100, 12))),
    r"named as an ECG lead \(eeg\)": mat(eeg=MV[:, 0] / 10),
    r"named as an ECG lead \(ppg\)": mat(ppg={"v": MV[:, 0]}),
    "limit of 512": saved(np.save, np.zeros((600, 600), np.int8)),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_what_cannot_be_read_is_refused(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSALS[message], rate_hz=RATE)
