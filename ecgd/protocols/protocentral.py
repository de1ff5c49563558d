"""ProtoCentral's boards, whose frames run from 0A FA to 0B."""

from ecgd.protocols.terms import Frames, Layout, Number, Protocol, layout

PAYLOAD_OFFSET = 5
# The top 16 of 24 bits, at a gain of 12 and a reference of 2.42 V.
ADS1292R_COUNTS_PER_MV = 162.6
ADS1292R_NUMBER = Number(size=2, bits=16, signed=True, big_endian=False)


def _frame(kind: int, payload_bytes: int, samples: int = 1) -> Layout:
    rows = [(PAYLOAD_OFFSET + 4 * sample,) for sample in range(samples)]
    return layout(f"0A FA {payload_bytes:02X} 00 {kind:02X} " + "?? " * payload_bytes + "00 0B", *rows)


PROTOCOLS = (
    Protocol(
        name="ads1292r",
        title="ProtoCentral ADS1292R",
        format=Frames((_frame(2, 9), _frame(2, 8)), ADS1292R_NUMBER),
        baud=57600,
        rate_hz=125.0,
        zero=0,
        counts_per_mv=ADS1292R_COUNTS_PER_MV,
        banner=b"Initialization is done\r\n",
    ),
    Protocol(
        name="healthypi4",
        title="ProtoCentral HealthyPi 4",
        format=Frames((_frame(2, 20),), ADS1292R_NUMBER),
        baud=115200,
        rate_hz=125.0,
        zero=0,
        counts_per_mv=ADS1292R_COUNTS_PER_MV,
    ),
    Protocol(
        name="healthypi5",
        title="ProtoCentral HealthyPi 5",
        format=Frames(
            (_frame(2, 22), _frame(3, 50, samples=8), _frame(4, 19, samples=0)),
            Number(size=4, bits=32, signed=True, big_endian=False),
        ),
        baud=115200,
        rate_hz=125.0,
        zero=0,
        # That of a MAX30001 at a gain of 80.
        counts_per_mv=10486.0,
        calibrated=False,
    ),
)
