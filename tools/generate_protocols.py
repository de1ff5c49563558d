"""Writes the table of protocols in docs/front-ends.md: python -m tools.generate_protocols"""

from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import Lines, Protocol
from tools.tables import ROOT, filled, table

PAGE = ROOT / "docs" / "front-ends.md"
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
    return filled(PAGE, {"protocols": table(COLUMNS, map(_cells, BY_NAME.values()))})


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
