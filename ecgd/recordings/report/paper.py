"""A landscape A4 page. All positions are millimetres on the paper, from its lower left corner."""

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ecgd import __version__
from ecgd.source import Samples
from ecgd.text import printable

PAGE_MM = (297, 210)
MM_PER_INCH = 25.4
DOTS_PER_MM = 8
MM_PER_S, MM_PER_MV = 25, 10
GRID_LEFT, GRID_RIGHT = 16, 281
TRACE_LEFT = GRID_LEFT + 10
INK, FAINT_INK, MARK_INK, FINE_LINE, BOLD_LINE = "#111111", "#555555", "#1558c0", "#fbdcdc", "#eea5a5"


class Paper:
    def __init__(self) -> None:
        self._figure = Figure(figsize=(PAGE_MM[0] / MM_PER_INCH, PAGE_MM[1] / MM_PER_INCH))
        self._axes = self._figure.add_axes((0, 0, 1, 1), xlim=(0, PAGE_MM[0]), ylim=(0, PAGE_MM[1]))
        self._axes.set_axis_off()

    def grid(self, bottom: int, top: int) -> None:
        for step, colour, width in ((1, FINE_LINE, 0.25), (5, BOLD_LINE, 0.45)):
            lines = [[(x, bottom), (x, top)] for x in range(GRID_LEFT, GRID_RIGHT + 1, step)]
            lines += [[(GRID_LEFT, y), (GRID_RIGHT, y)] for y in range(bottom, top + 1, step)]
            self._axes.add_collection(LineCollection(lines, colors=colour, linewidths=width, zorder=0), autolim=False)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = INK, width: float = 0.65, name: str = "") -> None:
        self._axes.plot(x, y, color=colour, linewidth=width, gid=name or None, scalex=False, scaley=False)

    def text(self, x: float, y: float, text: str, size: float = 8, colour: str = INK, **style: Any) -> None:
        self._axes.text(x, y, printable(text), fontsize=size, color=colour, parse_math=False, **style)

    def calibration(self, baseline: float, mm_per_mv: float = MM_PER_MV) -> None:
        """1 mV high, and 5 mm wide."""
        self.line(GRID_LEFT + np.array([1, 2.5, 2.5, 7.5, 7.5, 9]), baseline + mm_per_mv * np.array([0, 0, 1, 1, 0, 0]))

    def beat_label(self, time_s: float, y: float, label: str) -> None:
        self.text(TRACE_LEFT + MM_PER_S * time_s, y, label, 7, FAINT_INK if label == "N" else MARK_INK, ha="center")

    def chart(self, left: float, bottom: float, width: float, height: float) -> Axes:
        return self._figure.add_axes((left / PAGE_MM[0], bottom / PAGE_MM[1], width / PAGE_MM[0], height / PAGE_MM[1]))

    def finish(self, remark: str, target: Any, **options: Any) -> None:
        """Adds the footer, and saves the page to a path or to matplotlib's PdfPages."""
        self.text(GRID_LEFT, 6, remark, 7, FAINT_INK)
        self.text(GRID_RIGHT, 6, f"ecgd {__version__}. Not a certified medical device.", 7, FAINT_INK, ha="right")
        with warnings.catch_warnings():
            # A name in a script that the font lacks is drawn as boxes.
            warnings.filterwarnings("ignore", "Glyph .* missing")
            self._figure.savefig(target, dpi=DOTS_PER_MM * MM_PER_INCH, **options)


def centred(values_mv: Samples) -> Samples:
    known = values_mv[~np.isnan(values_mv)]
    return values_mv - np.median(known) if len(known) else values_mv
