"""The ways in which WFDB signal files store samples."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Counts = NDArray[np.int32]


class Format(NamedTuple):
    bits: int
    decode: Callable[[bytes], Counts]

    @property
    def invalid(self) -> int:
        """The code of a missing sample."""
        return -(1 << (self.bits - 1))


def _plain(dtype: str, offset: int = 0) -> Callable[[bytes], Counts]:
    size = np.dtype(dtype).itemsize
    return lambda raw: np.frombuffer(raw, dtype, len(raw) // size).astype(np.int32) - offset


def decode_24_bits(raw: bytes) -> Counts:
    padded = np.zeros((len(raw) // 3, 4), np.uint8)
    padded[:, 1:] = np.frombuffer(raw, np.uint8, 3 * len(padded)).reshape(-1, 3)
    return np.asarray(padded.view("<i4").ravel() >> 8, np.int32)


def _decode_12_bit_pairs(raw: bytes) -> Counts:
    triples = np.frombuffer(raw + bytes(-len(raw) % 3), np.uint8).reshape(-1, 3).astype(np.int32)
    pairs = np.empty((len(triples), 2), np.int32)
    pairs[:, 0] = triples[:, 0] | (triples[:, 1] & 0x0F) << 8
    pairs[:, 1] = triples[:, 2] | (triples[:, 1] & 0xF0) << 4
    return np.asarray((pairs.ravel()[: len(raw) * 2 // 3] ^ 0x800) - 0x800, np.int32)


FORMATS = {
    16: Format(16, _plain("<i2")),
    24: Format(24, decode_24_bits),
    32: Format(32, _plain("<i4")),
    61: Format(16, _plain(">i2")),
    80: Format(8, _plain("u1", 0x80)),
    160: Format(16, _plain("<u2", 0x8000)),
    212: Format(12, _decode_12_bit_pairs),
}
