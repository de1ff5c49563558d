"""The Olimex SHIELD-EKG-EMG, and others that send OpenEEG's packet version 2."""

from ecgd.protocols.terms import Frames, Number, Protocol, layout

PROTOCOLS = (
    Protocol(
        name="olimex",
        title="Olimex SHIELD-EKG-EMG",
        format=Frames(
            layouts=(layout("A5 5A 02 ?? " + "00/FC ?? " * 6 + "00/F0", range(4, 16, 2)),),
            number=Number(size=2, bits=10),
            counter_offset=3,
            counter_modulus=256,
        ),
        baud=57600,
        # The format's rate is 256 Hz, but the sketch's timer has a period of 4 ms.
        rate_hz=250.0,
        zero=512,
        # The trimmer as shipped, a gain of about 2848, with a 5 V reference. Neither shows in the frames.
        counts_per_mv=585.0,
        calibrated=False,
        boot_s=2.0,
    ),
)
