"""Writes the table of protocols in docs/front-ends.md: python -m tools.generate_protocols"""

from pathlib import Path

from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import Lines, Protocol

PAGE = Path(__file__).parents[1] / "docs" / "front-ends.md"
BEGIN = "<!-- This table is written by `python -m tools.generate_protocols`. -->\n"
COLUMNS = ("`protocol`", "Device", "Baud", "Hz", "Channels", "Counts/mV", "High-pass, Hz", "Counter", "Leads off")


def _cells(protocol: Protocol) -> tuple[str, ...]:
    form = protocol.format
    if isinstance(form, Lines):
        channels, modulus, leads_off = form.columns or "any", 0, not form.columns
    else:
        channels, modulus = len(form.layouts[0].rows[0]), form.counter_modulus
        leads_off = bool(form.number.connected_mask)
    return (
        f"`{protocol.name}`",
        protocol.title,
        " or ".join(map(str, (protocol.baud, *protocol.other_bauds))),
        f"{protocol.rate_hz:g}" if protocol.clocked else "auto",
        str(channels),
        f"{protocol.counts_per_mv:.10g}" + ("" if protocol.calibrated else ", a guess"),
        f"{protocol.high_pass_hz:g}" if protocol.high_pass_hz else "",
        f"{modulus.bit_length() - 1} bits" if modulus else "",
        "reported" if leads_off else "",
    )


def page() -> str:
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(BEGIN)
    rows = [COLUMNS, ("---",) * len(COLUMNS), *map(_cells, BY_NAME.values())]
    table = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    after = rest.partition("\n\n")[2]
    return f"{before}{BEGIN}{table}\n{after}"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
