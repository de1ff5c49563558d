"""An Arduino that prints the output of an AD8232 as text."""

from ecgd.protocols.terms import Lines, Protocol

PROTOCOLS = (
    Protocol(
        name="text",
        title="Text lines (Arduino with AD8232)",
        format=Lines(adc_bits=10),
        baud=9600,
        # The usual sketch has no sample clock: this is how many lines of three digits fit into 9600 baud.
        rate_hz=192.0,
        clocked=False,
        # A gain of 1100 around the middle of a 3.3 V reference. The lines tell neither.
        zero=512,
        counts_per_mv=341.0,
        calibrated=False,
        boot_s=2.0,
    ),
)
