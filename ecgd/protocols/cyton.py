"""The OpenBCI Cyton, without its Daisy module."""

from ecgd.protocols.terms import Command, Complaint, Frames, Number, Protocol, layout

PROTOCOLS = (
    Protocol(
        name="cyton",
        title="OpenBCI Cyton",
        format=Frames(
            # By its own 12 fixed bits, one cut frame in 16 would pass for whole.
            layouts=(layout("A0 " + "?? " * 31 + "C0/F0", range(2, 26, 3), followed_by="A0"),),
            number=Number(size=3, bits=24, signed=True),
            counter_offset=1,
            counter_modulus=256,
        ),
        baud=115200,
        rate_hz=250.0,
        zero=0,
        # 4.5 V over 23 bits, at the default gain of 24.
        counts_per_mv=44739.0,
        start=b"b",
        stop=b"s",
        complaints=(
            Complaint(
                b"failed to poll",
                "is a Cyton's dongle, but the board is off: switch it to PC, and check its battery and radio channel",
            ),
        ),
        commands=(
            Command(b"b", streaming=True),
            Command(b"s", streaming=False),
            Command(b"v", b"OpenBCI V3 8-16 channel\n$$$", streaming=False),
        ),
    ),
)
