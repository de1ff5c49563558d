"""The device's side of each protocol, for the simulator and the tests."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ecgd.config.serial import SerialSettings
from ecgd.errors import InputError
from ecgd.frontends.device import Device
from ecgd.protocols import BY_NAME
from ecgd.protocols.terms import Frames
from ecgd.source import Samples, Source

MAX_COMMAND_BYTES = 64


class Emulator:
    """Sends what the daemon reads with these settings. One that has a start command streams only once it has had it."""

    def __init__(self, settings: SerialSettings) -> None:
        self.settings = settings
        self._device = device = Device(settings)
        self.source = device.source
        self.streaming = not device.protocol.start
        self._banner = device.protocol.banner
        self._level_mv = np.zeros(len(self.source.leads))
        self._counter = 0
        self._heard = b""
        self._commands = re.compile(b"|".join(b"(%s)" % c.pattern for c in device.protocol.commands), re.DOTALL)

    def receive(self, host_bytes: bytes) -> bytes:
        """Acts on the host's commands, and returns the answers."""
        self._heard += host_bytes
        reply = b""
        while (match := self._commands.search(self._heard)) and match.lastindex:
            command = self._device.protocol.commands[match.lastindex - 1]
            reply += command.reply
            if command.streaming is not None:
                self.streaming = command.streaming
            self._heard = self._heard[match.end() :]
        self._heard = self._heard[-MAX_COMMAND_BYTES:]
        return reply

    def high_passed(self, samples_mv: Samples) -> Samples:
        """A patient's signal behind the device's own high-pass filter, if it has one."""
        if not self.source.high_pass_hz:
            return samples_mv
        share = -math.expm1(-math.tau * self.source.high_pass_hz / self.source.rate_hz)
        passed_mv = np.empty_like(samples_mv)
        for row, sample_mv in enumerate(samples_mv):
            passed_mv[row] = sample_mv - self._level_mv
            self._level_mv += share * np.nan_to_num(passed_mv[row])
        return passed_mv

    def encode(self, samples_mv: Samples) -> bytes:
        """The samples as bytes, whether streaming or not. A lead that is off and has no flag drifts to the rail."""
        device = self._device
        low, high = device.range or (-(2**31), 2**31)
        off = np.isnan(samples_mv)
        counts = np.where(off, high, np.rint(samples_mv * device.counts_per_mv + device.zero).clip(low, high))
        banner, self._banner = self._banner, b""
        if isinstance(device.format, Frames):
            return banner + self._frames(device.format, counts.astype(np.int64), off)
        table = np.full((len(counts), device.format.columns or 1 + max(device.channels)), round(device.zero))
        table[:, device.channels] = counts
        marked = np.flatnonzero(off.all(axis=1)) if device.format.columns is None else ()
        lines = [" ".join(map(str, row)) for row in table.tolist()]
        for row in marked:
            lines[row] = "!"
        return banner + "".join(f"{line}\r\n" for line in lines).encode()

    def _frames(self, form: Frames, counts: NDArray[np.int64], off: NDArray[np.bool_]) -> bytes:
        layout, number = form.layouts[0], form.number
        offsets = np.array(layout.rows[0])
        table = np.full((len(counts), len(offsets)), round(self._device.protocol.zero), dtype=np.int64)
        table[:, self._device.channels] = (
            np.where(off, round(self._device.zero), counts) if number.connected_mask else counts
        )
        frames = np.tile(np.frombuffer(layout.value[: layout.size], np.uint8), (len(counts), 1))
        for digit in range(number.size):
            place = number.size - 1 - digit if number.big_endian else digit
            frames[:, offsets + place] = table >> digit * number.bits_per_byte & (1 << number.bits_per_byte) - 1
        frames[:, offsets[list(self._device.channels)]] |= (~off * number.connected_mask).astype(np.uint8)
        if form.counter_modulus:
            frames[:, form.counter_offset] = (self._counter + np.arange(len(counts))) % form.counter_modulus
            self._counter = (self._counter + len(counts)) % form.counter_modulus
        return frames.tobytes()


def make_emulator(protocol: str, source: Source | None = None) -> Emulator:
    """An emulator with the protocol's default leads, gain and rate. Its `source` says which samples it wants.

    Only a protocol with no rate of its own takes that of the given source; the others need the samples resampled.
    """
    if protocol not in BY_NAME:
        raise InputError(f"the protocol '{protocol}' is not known: use one of {', '.join(BY_NAME)}")
    settings = SerialSettings(protocol=protocol)
    if source and not BY_NAME[protocol].clocked:
        settings = replace(settings, rate_hz=source.rate_hz)
    return Emulator(settings)
