"""Makes docs/images/sheet.png from the synthetic patient: python tools/draw_sheet.py"""

import sys
import tempfile
from contextlib import chdir
from pathlib import Path

import numpy as np
from PIL import Image

from ecgd.cli.main import main
from ecgd.simulator.patient import Segment, simulate

PICTURE = Path(__file__).resolve().parents[1] / "docs" / "images" / "sheet.png"
COLOURS = 64

ecg = simulate(Segment(30, bpm=68, pattern="N" * 28 + "V", variability=0.03, noise_mv=0.008, hum_mv=0.1))
with tempfile.TemporaryDirectory() as folder, chdir(folder):
    np.savetxt("simulated.csv", ecg.samples_mv, "%.4f", ",", header=",".join(ecg.source.leads))
    if status := main(["analyze", "simulated.csv", "--rate", "500", "--gain", "1", "--plot", "sheet.png"]):
        sys.exit(status)
    PICTURE.parent.mkdir(exist_ok=True)
    # A palette keeps the file small.
    Image.open("sheet.png").convert("RGB").quantize(COLOURS, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)
