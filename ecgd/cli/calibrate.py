"""`ecgd calibrate`: derives counts per mV from a test signal of known height."""

import argparse
import contextlib
import sys
import time

import numpy as np

from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.config.serial import SerialSettings
from ecgd.errors import EcgdError, InputError
from ecgd.frontends.calibration import measure_height
from ecgd.frontends.device import Device
from ecgd.frontends.events import Fault, Gap, Received, SourceChanged
from ecgd.frontends.link import SerialLink
from ecgd.frontends.port import refuse_if_taken
from ecgd.source import Samples

MIN_SECONDS = 6.0
MAX_SECONDS = 120.0
MIN_MV = 0.01
MAX_MV = 100.0
# Once the device has booted: for its baud rate and sample rate to be found, and a broken stretch to be taken again.
PATIENCE_S = 8.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--mv", type=float, default=1.0, help="the test signal's height, bottom to top (default 1)")
    parser.add_argument(
        "--lead", action="append", help="give this lead a gain of its own; may be repeated (default: II, for all leads)"
    )
    parser.add_argument("--seconds", type=float, default=10.0, help="how much signal to use (default 10)")
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not MIN_MV <= args.mv <= MAX_MV:
        raise InputError(f"--mv must be from {MIN_MV:g} to {MAX_MV:g}")
    if not MIN_SECONDS <= args.seconds <= MAX_SECONDS:
        raise InputError(f"--seconds must be from {MIN_SECONDS:g} to {MAX_SECONDS:g}")
    settings = settings_from(args, read_etc=True).serial
    device = Device(settings)
    leads = device.source.leads
    columns = {lead.upper(): column for column, lead in enumerate(leads)}
    for lead in args.lead or ():
        if lead.upper() not in columns:
            raise InputError(f"lead {lead} is not measured: give --lead one of {', '.join(leads)}")
    chosen = [columns[lead.upper()] for lead in args.lead] if args.lead else [columns.get("II", 0)]

    samples_mv, rate_hz = _record(settings, args.seconds)
    counts = samples_mv * device.counts_per_mv + device.zero
    gains = {}
    for column in chosen:
        lead, signal = leads[column], counts[:, column]
        if np.isnan(signal).any():
            raise EcgdError(f"lead {lead} is off: connect the test signal to its electrodes")
        if device.range and np.isin(np.rint(signal), device.range).any():
            raise EcgdError(f"lead {lead} reaches the end of the converter's range: use a smaller test signal")
        height = measure_height(signal, rate_hz)
        gains[lead] = float(f"{height.counts / args.mv:.4g}")
        print(f"# Lead {lead}: a {height.kind} of {height.counts:.1f} counts, taken as {args.mv:g} mV")
    print("[serial]")
    if args.lead:
        print(f"lead_counts_per_mv = {{ {', '.join(f'{lead} = {gain:g}' for lead, gain in gains.items())} }}")
    else:
        print(f"counts_per_mv = {gains[leads[chosen[0]]]:g}")
    if settings.calibrated is False:
        print("calibrated = true")
    return 0


def _record(settings: SerialSettings, seconds: float) -> tuple[Samples, float]:
    """An unbroken stretch of signal, and its rate."""
    refuse_if_taken(settings.port)
    blocks: list[Samples] = []
    count = 0
    faults: dict[str, str | None] = {}
    start_s = time.monotonic() + Device(settings).protocol.boot_s
    with contextlib.closing(SerialLink(settings, test_signal=True)) as link:
        # The first poll opens the port, and unlike the daemon, the user would not wait for one that is not there.
        for event in link.poll(0):
            if isinstance(event, Fault) and event.text:
                raise EcgdError(event.text)
        print(f"reading {seconds:g} s of signal", file=sys.stderr)
        while time.monotonic() - start_s < PATIENCE_S + (seconds if count else 0):
            for event in link.poll(PATIENCE_S):
                if isinstance(event, Received):
                    blocks.append(event.samples_mv)
                    count += len(event.samples_mv)
                elif isinstance(event, Gap | SourceChanged):
                    blocks, count = [], 0
                elif isinstance(event, Fault):
                    faults[event.name] = event.text
            if count >= (wanted := round(seconds * link.source.rate_hz)):
                return np.concatenate(blocks)[:wanted], link.source.rate_hz
    raise EcgdError(next(filter(None, faults.values()), "the signal keeps breaking off: check the cable"))
