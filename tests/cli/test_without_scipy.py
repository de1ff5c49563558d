"""The Debian package only recommends scipy."""

import subprocess
import sys

import numpy as np
import pytest
from scipy.io import savemat

WITHOUT_SCIPY = "import sys; sys.modules['scipy'] = None; from ecgd.cli.main import main; sys.exit(main())"


@pytest.mark.parametrize(
    "command",
    [
        "analyze ecg.mat --rate 500",
        "analyze ecg.csv --rate 2000",
        "simulate --record ecg.mat --rate 500 --seconds 1",
        "simulate --record ecg.csv --rate 360 --seconds 1",
    ],
)
def test_a_command_that_needs_scipy_names_its_package(command, tmp_path):
    ecg_mv = np.sin(np.arange(20000) / 100) ** 64
    savemat(tmp_path / "ecg.mat", {"II": ecg_mv})
    np.savetxt(tmp_path / "ecg.csv", ecg_mv, fmt="%.4f", header="II", comments="")
    words = [sys.executable, "-c", WITHOUT_SCIPY, *command.split(), "--gain", "1"]
    result = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert result.returncode == 1
    assert "'apt install python3-scipy'" in result.stderr.splitlines()[-1]
