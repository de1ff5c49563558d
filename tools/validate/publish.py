"""Writes the figures into docs/accuracy.md, the README and the regression floors."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path

from tools.tables import ROOT, filled, table
from tools.train import cards
from tools.validate.figure import Figure

Figures = Mapping[str, Sequence[Figure]]
"""By suite."""

ACCURACY, README, FLOORS = ROOT / "docs/accuracy.md", ROOT / "README.md", ROOT / "tests/validation/floors.toml"
FLOORS_HEADING = """\
# The lowest and highest value that each figure may take before `make test` fails. These guard what has been reached,
# and are not the targets. After an improvement: make validate VALIDATE=--floors
"""


def _pair(title: str, suffix: str = "") -> tuple[str, str]:
    return f"{title} sensitivity, %{suffix}", f"{title} positive predictivity, %{suffix}"


HEADLINES = (
    ("Beats in MIT-BIH Arrhythmia: sensitivity / positive predictivity", _pair("mitdb QRS"), "%"),
    ("The same with the classic detector", _pair("mitdb QRS", ", classic"), "%"),
    ("Beats in the noise stress test, 12 to 0 dB", _pair("nstdb QRS"), "%"),
    ("Beats in hard single leads (CPSC 2019)", _pair("cpsc2019 QRS"), "%"),
    ("Ventricular beats in MIT-BIH's DS2", _pair("mitdb DS2 V"), "%"),
    ("Ventricular beats in the Supraventricular database", _pair("svdb V"), "%"),
    ("Time in atrial fibrillation in MIT-BIH", _pair("mitdb AF time"), "%"),
    ("True ICU alarms raised / false ones avoided", ("ICU true alarms raised, %", "ICU false alarms avoided, %"), "%"),
    (
        "Alarms sounded in MIT-BIH Arrhythmia / Supraventricular / QT Database",
        tuple(f"{database} alarms sounded a day" for database in ("mitdb", "svdb", "qtdb")),
        "a day",
    ),
    (
        "SD of the error in QRS / QT against LUDB's cardiologists, worst 8 % dropped",
        ("ludb QRS SD of error, ms", "ludb QT SD of error, ms"),
        "ms",
    ),
)
"""The README's rows: a title, the names of its figures, and their unit."""


def _result(figure: Figure) -> str:
    return figure.shown if figure.holds else f"**{figure.shown}**"


def suite_table(figures: Sequence[Figure]) -> str:
    """The classic detector's figures stand beside the default's."""
    classic = {figure.title: figure for figure in figures if figure.classic}
    header, rows = ["Figure", "Of", "Result", "Target"], []
    for figure in figures:
        if not figure.classic:
            rows.append([figure.title, figure.of, _result(figure), figure.target])
            if classic:
                twin = classic.get(figure.title)
                rows[-1] += [_result(twin), twin.target] if twin else ["", ""]
    return table([*header, "Classic detector", "Its target"] if classic else header, rows)


def headline_table(figures: Figures) -> str:
    shown = {figure.name: figure.shown for measured in figures.values() for figure in measured}
    rows = ((title, f"{' / '.join(shown[name] for name in names)} {unit}") for title, names, unit in HEADLINES)
    return table(("On records that no model was trained on", "Measured"), rows)


def write_pages(figures: Figures) -> None:
    ACCURACY.write_text(filled(ACCURACY, {suite: suite_table(measured) for suite, measured in figures.items()}))
    README.write_text(filled(README, {"accuracy": headline_table(figures)}))
    cards.write_page()


def write_floors(path: Path, figures: Figures) -> None:
    lines = [FLOORS_HEADING.rstrip()]
    for suite, measured in figures.items():
        lines.append(f"\n[{suite}]")
        for figure in measured:
            if math.isfinite(figure.value):
                low, high = (round(float(bound), 3) for bound in figure.guard())
                lines.append(f"{json.dumps(figure.name)} = [{low}, {high}]")
    path.write_text("\n".join(lines) + "\n")
