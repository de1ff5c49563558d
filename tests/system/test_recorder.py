import json
import signal

import numpy as np
import pytest
import wfdb

from tests.support.bed import RATE_HZ, ecgd, sinus
from tests.support.broker import wait_until

pytestmark = pytest.mark.system


def test_a_killed_daemon_leaves_a_record_that_opens(bed):
    bed.configure("recorder.enabled = true", "recorder.sync_s = 0.1")
    bed.start()
    bed.station.wait_for("beat", lambda beat: beat["r_t"] > 12)
    wait_until(lambda: any(path.stat().st_size > 15 * RATE_HZ * 8 * 2 for path in bed.storage.rglob("*.dat")))
    bed.stop(signal.SIGKILL)

    (header,) = (bed.storage / "recordings").glob("*.hea")
    record, marks = wfdb.rdrecord(str(header.with_suffix(""))), wfdb.rdann(str(header.with_suffix("")), "ecgd")
    # The first frames go to finding the frame boundaries, so the record begins a little way into the signal.
    start = np.nanargmin(abs(sinus() - record.p_signal[0]).sum(axis=1))
    played = sinus().take(start + np.arange(record.sig_len), axis=0, mode="wrap")
    is_compared = ~np.isnan(record.p_signal) & (abs(played) < 1.4)
    assert is_compared.sum() > 14 * RATE_HZ * 8
    np.testing.assert_allclose(record.p_signal[is_compared], played[is_compared], atol=0.0005)
    assert len(marks.sample) >= 10
    assert (played[marks.sample, record.sig_name.index("II")] > 0.8).all()

    replayed = ecgd("analyze", header, "--topics", "beat")
    assert (replayed.returncode, replayed.stderr) == (0, "")
    again = np.array([json.loads(line)["payload"]["r_t"] * RATE_HZ for line in replayed.stdout.splitlines()])
    assert all(abs(again - sample).min() <= 2 for sample in marks.sample)
