"""What must hold for any file: it gives samples or a message, with no other error and no warning."""

import io
import json
import re
import tempfile
import warnings
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np
from scipy.io import savemat

from ecgd.errors import InputError
from ecgd.recordings.open import open_recording
from ecgd.recordings.recording import RecordingOptions
from tests.fuzz.target import Target
from tests.support.tables import MV, T, at, table

MAX_BLOCKS_READ = 8
"""A break of a day is many blocks of NaN."""
OPTIONS = [
    RecordingOptions(),
    RecordingOptions(rate_hz=250),
    RecordingOptions(rate_hz=250, counts_per_mv=1000, zero=512),
    RecordingOptions(channels=("1=II", "2"), separator=";", decimal=","),
]
SIGNAL = MV[:60]
TABLE_ROWS = 44
COUNTS = np.rint(1000 * SIGNAL).astype("<i2")
FOLDER = tempfile.TemporaryDirectory(prefix="ecgd-fuzz-")


def check_file(name, data):
    """The first byte picks the flags."""
    path = Path(FOLDER.name, name)
    path.write_bytes(data[1:])
    try:
        with warnings.catch_warnings(action="error"):
            recording = open_recording(path, OPTIONS[data[0] % len(OPTIONS) if data else 0])
            for block in islice(recording.blocks(), MAX_BLOCKS_READ):
                assert block.shape[1:] == (len(recording.source.leads),)
                assert block.dtype == np.float64
                assert not np.isinf(block).any()
            assert all(lead.isprintable() for lead in recording.source.leads)
    except InputError as error:
        assert ": " in str(error) or ", " in str(error), "a message names a cause and a cure"


def check_wfdb(data):
    """A header, a segment's header and a signal file, divided by form feeds."""
    header, segment, signal = (*data.split(b"\f", 2), b"", b"")[:3]
    # A header may name any file, and the fuzzer is to keep to its own.
    if not re.search(rb"\.\.|(?<![\w)])/", header[1:] + b"\n" + segment) and header[1:3] not in (
        b"\xff\xfe",
        b"\xfe\xff",
    ):
        Path(FOLDER.name, "s.hea").write_bytes(segment)
        Path(FOLDER.name, "r.dat").write_bytes(signal)
        check_file("r.hea", header)


def _table(header, row):
    return table(header, row, SIGNAL[:TABLE_ROWS], T[:TABLE_ROWS]).encode()


def _edf(magic, kind, width):
    fixed = "X".ljust(160) + "01.03.2410.00.001024".ljust(24) + kind.ljust(44) + "3       0.08    3   "
    fields = [(16, "II", "EEG Cz", "EDF Annotations"), (80, "", "", ""), (8, "mV", "uV", ""), (8, -5, -5, -1)]
    fields += [(8, 5, 5, 1), (8, -5000, -9, -9), (8, 5000, 9, 9), (80, "", "", ""), (8, 20, 1, 6), (32, "", "", "")]
    header = fixed + "".join(str(value).ljust(size) for size, *values in fields for value in values)
    records = (
        b"".join(int(count).to_bytes(width, "little", signed=True) for count in [*part, 0])
        + f"+{0.16 * i}\x14\x14".encode().ljust(6 * width, b"\0")
        for i, part in enumerate(np.split(COUNTS[:, 0], 3))
    )
    return magic + header.encode() + b"".join(records)


def _saved(save, *arrays, **named):
    save(file := io.BytesIO(), *arrays, **named)
    return file.getvalue()


def _seeds(*files):
    return [bytes([flags]) + content for content in files for flags in (0, 1)]


DEVICE = {"sampling rate": 250, "sensor": ["ECG"], "column": ["nSeq", "A1"], "resolution": [4, 10], "date": "2024-1-3"}
TABLES = _seeds(
    _table("time (s),II (mV),V1 (mV)\n", "{:.3f},{},{}".format),
    _table("Zeit;EKG\nms;µV\n", lambda t, a, _: f"{1000 * t:.0f};{1000 * a:.1f}".replace(".", ",")),
    _table('"Time" "II"\n', lambda t, a, _: f"{at(t):%d/%m/%Y %H:%M:%S.%f} {a}"),
    _table("# fs = 250\n", lambda t, a, _: f"n:{round(250 * t)},ECG:{a}"),
    _table("", lambda t, a, _: f"{1.6e9 + t // 0.04 * 0.04 + t / 1000:.6f}\t{a}"),
    _table("Date,2024-01-15 12:00:00 +0200\nRate,512 hertz\n\nLead,Lead I\nUnit,µV\n\n", "{1}e3".format),
    _table("a.acq\n4 msec/sample\n1 channels\nECG\nmV\nsec\tCH1\t\n\t600\t\n", "{}\t{}\t".format),
    _table("Interval=\t0.004 s\nChannelTitle=\tECG\nRange=\t2.000 mV\n", "{}\t{}".format),
    _table("%OpenBCI Raw\n%Number of channels = 1\n%Sample Rate = 250 Hz\n", "{}e3, {}e3".format),
    _table(f"# OpenSignals Text File Format\n# {json.dumps({'a': DEVICE})}\n", "1\t{1}e2".format),
    _table("---\nFs: 250\nChannels:\n- type: electrography\n  name: ECG\n  unit: mV\n---\n", "{1}".format),
    _table("'sample interval','MLII'\n'0.004 sec','mV'\n", "{}e3,{}".format),
)
SIGNAL_LINES = b"r.dat 16 1000(0)/mV 12 0 0 0 0 II\nr.dat 16x1:1+0 1/uV 16 0 0 0 0 V1\n"
WFDB_HEADERS = [
    b"r 2 250 60 10:00:00 1/2/2024\n" + SIGNAL_LINES,
    b"r 1 360\nr.dat 212 200 12 0 0 0 0 MLII\n",
    b"r/3 2 250 130\ns 60\n~ 10\ns 60\n",
]
DESCRIBED = {"data": SIGNAL, "fs": 250, "labels": ["II", "V1"], "units": "mV"}
LABCHART = {"data": SIGNAL[:, 0], "datastart": 1, "dataend": 60, "titles": "II", "samplerate": 250, "unittext": "mV"}
NUMBERS = [b"0", b"-1", b"1e308", b"1e-320", b"nan", b"inf", b"99999999", b"9" * 20]

FILE_TARGETS = {
    "table": Target(
        partial(check_file, "a.csv"),
        TABLES,
        [
            *NUMBERS,
            b"\r\n",
            b'"',
            b";",
            b"#N/A",
            b"mV",
            b"time",
            b"12:00:00",
            b"\xef\xbb\xbf",
            b"\xe2\x88\x92",
            b"Total",
        ],
    ),
    "edf": Target(
        partial(check_file, "a.edf"),
        _seeds(_edf(b"0       ", "EDF+D", 2), _edf(b"\xffBIOSEMI", "BDF+C", 3)),
        [number.ljust(8) for number in NUMBERS[:-1]],
    ),
    "wfdb": Target(
        check_wfdb,
        _seeds(*(b"\f".join([header, b"s 2 250 60\n" + SIGNAL_LINES, COUNTS.tobytes()]) for header in WFDB_HEADERS)),
        [*NUMBERS, b"212", b"24", b"80", b"x4", b":9", b"+3", b"~", b"r 60\n", b"# Start: "],
    ),
    "mat": Target(
        partial(check_file, "a.mat"),
        _seeds(
            _saved(savemat, DESCRIBED),
            _saved(savemat, {"ECG": DESCRIBED | {"labels": np.array(["II", "V1"], object)}}),
            _saved(savemat, DESCRIBED, do_compression=True),
            _saved(savemat, LABCHART | {"unittextmap": 1}),
            _saved(savemat, {"val": COUNTS.T}, format="4"),
        ),
        [b"isi", b"isi_units", b"\xff\xff\xff\x7f"],
    ),
    "numpy": Target(
        partial(check_file, "a.npy"),
        _seeds(
            _saved(np.save, COUNTS),
            _saved(np.save, np.rec.fromarrays([T[: len(SIGNAL)], SIGNAL[:, 0]], names="t,II")),
            _saved(np.savez, **DESCRIBED),
        ),
        [*NUMBERS, b"'|O'", b"'<U3'", b"'<f2'", b"'<c8'", b"'<M8[s]'", b"True"],
    ),
}
