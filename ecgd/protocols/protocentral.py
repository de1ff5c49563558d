"""ProtoCentral's boards, whose frames run from 0A FA to 0B. The scale depends on the firmware, which no frame names."""

from dataclasses import replace

from ecgd.protocols.terms import Frames, Layout, Number, Protocol, layout

PAYLOAD_OFFSET = 5
# 23 bits to a reference of 2420 mV, at a gain of 12.
ADS1292R_CODES_PER_MV = 2**23 * 12 / 2420
# 17 bits to 1000 mV, at a gain of 80.
MAX30001_CODES_PER_MV = 2**17 * 80 / 1000
SIGNED_16 = Number(size=2, bits=16, signed=True, big_endian=False)
SIGNED_32 = Number(size=4, bits=32, signed=True, big_endian=False)


def _frame(kind: int, payload_bytes: int, samples: int = 1) -> Layout:
    rows = [(PAYLOAD_OFFSET + 4 * sample,) for sample in range(samples)]
    return layout(f"0A FA {payload_bytes:02X} 00 {kind:02X} " + "?? " * payload_bytes + "00 0B", *rows)


_ADS1292R = Protocol(
    name="ads1292r",
    title="ProtoCentral ADS1292R, library 1",
    format=Frames((_frame(2, 9), _frame(2, 8)), SIGNED_16),
    baud=57600,
    rate_hz=125.0,
    zero=0,
    # The sketch drops 8 bits, and its filter 2 more.
    counts_per_mv=round(ADS1292R_CODES_PER_MV / 2**10, 2),
    # The filter removes the offset with a pole at 0.992.
    high_pass_hz=0.16,
    # An Uno's bootloader, then 3.1 s of delays.
    boot_s=5.0,
    banner=b"Initialization is done\r\n",
)
_HEALTHYPI5 = Protocol(
    name="healthypi5",
    title="ProtoCentral HealthyPi 5, Zephyr firmware",
    format=Frames((_frame(2, 22), _frame(3, 50, samples=8), _frame(4, 19, samples=0)), SIGNED_32),
    baud=115200,
    rate_hz=128.0,
    zero=0,
    # Earlier versions of this firmware send the code times 1 or 64.
    counts_per_mv=round(MAX30001_CODES_PER_MV * 256),
    calibrated=False,
    high_pass_hz=0.5,
)

PROTOCOLS = (
    _ADS1292R,
    replace(
        _ADS1292R,
        name="ads1292r-2",
        title="ProtoCentral ADS1292R, library 2",
        format=Frames((_frame(2, 8),), SIGNED_16),
        counts_per_mv=round(ADS1292R_CODES_PER_MV / 2**4),
        boot_s=2.5,
        banner=b"",
    ),
    replace(
        _ADS1292R,
        name="healthypi4",
        title="ProtoCentral HealthyPi 4",
        format=Frames((_frame(2, 20),), SIGNED_16),
        baud=115200,
        # It waits 2 s, fades a lamp for 4.3 s, and then sets its converters up.
        boot_s=8.0,
        banner=b"Initialization is complete\r\n",
    ),
    _HEALTHYPI5,
    replace(
        _HEALTHYPI5,
        name="healthypi5-arduino",
        title="ProtoCentral HealthyPi 5, Arduino firmware",
        counts_per_mv=round(MAX30001_CODES_PER_MV),
    ),
)
