"""Writes the table of docs/models.md from the weight files: python -m tools.train.cards"""

from collections.abc import Iterable

from ecgd import models
from tools.tables import ROOT, filled, table
from tools.train.provenance import BUILT_ON

PAGE = ROOT / "docs/models.md"


def _listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names)


def page_text() -> str:
    rows = []
    for model in map(models.read, BUILT_ON):
        weights = sum(array.size for array in model.arrays.values())
        size_kb = models.path_of(model.name).stat().st_size / 1000
        rows.append((f"`{model.name}`", f"{weights:,}", f"{size_kb:.0f}", _listed(model.built_on), _listed(model.data)))
    return filled(PAGE, {"models": table(("Model", "Weights", "kB", "Built on", "Recorded training data"), rows)})


def write_page() -> None:
    PAGE.write_text(page_text())


if __name__ == "__main__":
    write_page()
