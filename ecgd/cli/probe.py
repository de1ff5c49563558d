"""`ecgd probe`: finds the front end and prints the settings to paste."""

import argparse
import sys
from pathlib import Path

from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.config.keys import to_toml
from ecgd.config.serial import AUTO, SerialSettings
from ecgd.errors import EcgdError, InputError
from ecgd.frontends.capture import write_capture
from ecgd.frontends.checks import RATE_END_SHARE
from ecgd.frontends.identify import stated_keys
from ecgd.frontends.port import PortError
from ecgd.frontends.probe import USUAL_BAUDS, Finding, probe_port, serial_ports
from ecgd.frontends.rate import nominal_rate
from ecgd.protocols import BY_NAME
from ecgd.source import MAX_RATE_HZ, MIN_RATE_HZ
from ecgd.text import printable

MIN_SECONDS = 3.0
MAX_SECONDS = 600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", action="append", metavar="PATH", help="try only this port; may be repeated")
    parser.add_argument("--baud", type=int, help="try only this baud rate")
    parser.add_argument("--listen-only", action="store_true", help="never send a start command")
    parser.add_argument("--save", type=Path, metavar="FILE", help="keep the raw bytes, for 'ecgd simulate --record'")
    parser.add_argument("--seconds", type=float, default=5.0, help="how long to measure and save (default 5)")
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not MIN_SECONDS <= args.seconds <= MAX_SECONDS:
        raise InputError(f"--seconds must be from {MIN_SECONDS:g} to {MAX_SECONDS:g}")
    if args.baud is not None and not 0 < args.baud < 2**31:
        raise InputError("--baud must be a baud rate, such as 115200")
    if args.save and (args.save.exists() or not args.save.parent.is_dir()):
        raise InputError(f"{args.save} exists already, or its folder does not: give --save another name")
    stated = settings_from(args, read_etc=False).serial
    ports = args.port or ([stated.port] if stated.port != SerialSettings().port else serial_ports())
    if not ports:
        raise EcgdError("no serial port was found: plug the device in, or name its port with --port")
    baud = args.baud or stated.baud

    findings, problems = [], []
    for path in ports:
        try:
            finding = probe_port(path, (baud,) if baud else USUAL_BAUDS, args.seconds, not args.listen_only, _tell)
        except PortError as error:
            problems.append(str(error))
            continue
        findings.append(finding)
        if not finding.settings:
            problems.append(_why_not(finding))
    findings.sort(key=lambda finding: (finding.settings is None, not finding.capture.reads))
    if args.save and findings and findings[0].capture.reads:
        write_capture(args.save, findings[0].capture)
        _tell(f"saved {len(findings[0].capture.data)} bytes of {findings[0].capture.port} to {args.save}")

    blocks = [_settings_lines(finding.settings, finding.rate_hz) for finding in findings if finding.settings]
    if not blocks:
        raise EcgdError("; ".join(problems))
    for problem in problems:
        _tell(problem)
    print("\n".join(blocks[0]))
    for block in blocks[1:]:
        print("\n" + "\n".join(line if line.startswith("#") else f"# {line}" for line in block))
    return 0


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _why_not(finding: Finding) -> str:
    if finding.capture.reads:
        return (
            f"{finding.capture.port} speaks no known protocol: try --baud, and keep its bytes for a report with --save"
        )
    return f"{finding.capture.port} is silent: check the device's power and cable"


def _settings_lines(settings: SerialSettings, measured_hz: float | None) -> list[str]:
    protocol = BY_NAME[settings.protocol]
    keys = {"port": settings.port, **stated_keys(settings), "baud": settings.baud}
    lines = [f"# {protocol.title}", "[serial]", *(f"{key} = {to_toml(value)}" for key, value in keys.items())]
    if measured_hz is None:
        lines.append("# The signal was too short or too broken to measure its rate.")
    elif not MIN_RATE_HZ <= (rate_hz := nominal_rate(measured_hz)) <= MAX_RATE_HZ:
        lines.append(f"# It sends {rate_hz:.0f} samples a second, and ecgd needs {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}.")
    else:
        rate_hz = protocol.rate_hz if abs(measured_hz / protocol.rate_hz - 1) < RATE_END_SHARE else rate_hz
        stated = f"{rate_hz:g}" if protocol.clocked else to_toml(AUTO)
        lines.append(f"rate_hz = {stated}  # measured: {measured_hz:.1f}")
    if not protocol.calibrated or settings.adc_bits:
        lines.append("# The gain is not known: measure counts_per_mv with 'ecgd calibrate'.")
    return lines
