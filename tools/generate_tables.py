"""Writes the manual's small tables from the constants that they state: python -m tools.generate_tables"""

from pathlib import Path

from ecgd._core.quantities import FAST_BPM, SHORTEST_FAST_PR_MS, SOKOLOW_LYON_LIMIT_UV, VALID_MS
from ecgd.messages.bursts import BURSTS
from ecgd.outputs.home_assistant import ENTITIES
from tools.tables import ROOT, filled, table


def _ranges() -> str:
    notes = {"pr_ms": f"; from {FAST_BPM} bpm the lower limit is {SHORTEST_FAST_PR_MS}"}
    rows = [(f"`{flag}`", f"`{key}` outside {low}-{high}{notes.get(key, '')}") for key, low, high, flag in VALID_MS]
    rows.append(("`sokolow_lyon_high`", f"`sokolow_lyon_mv` over {SOKOLOW_LYON_LIMIT_UV / 1000}"))
    return table(("Flag", "When"), rows)


def _bursts() -> str:
    rows = (
        (priority.title(), f"{burst.pitch_hz:g} Hz", str(len(burst.starts_s)), f"{burst.period_s:g} s")
        for priority, burst in BURSTS.items()
    )
    return table(("Priority", "Pitch", "Pulses", "Repeated every"), rows)


def _entities() -> str:
    return table(("Entity", "Key in the message"), ((entity["name"], f"`{key}`") for key, entity in ENTITIES.items()))


def generated() -> dict[Path, str]:
    tables = {
        ROOT / "docs" / "measurements.md": {"ranges": _ranges()},
        ROOT / "docs" / "sounder.md": {"bursts": _bursts()},
        ROOT / "docs" / "home-assistant.md": {"entities": _entities()},
    }
    return {page: filled(page, made) for page, made in tables.items()}


if __name__ == "__main__":
    for path, text in generated().items():
        path.write_text(text)
