"""`ecgd probe`: finds the front end and prints or writes its settings."""

import argparse
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.config.keys import to_toml
from ecgd.config.serial import AUTO, GAIN_KEYS, SerialSettings
from ecgd.config.serial_file import USUAL_PATH, SerialFile
from ecgd.errors import EcgdError, InputError
from ecgd.frontends.capture import write_capture
from ecgd.frontends.checks import RATE_END_SHARE
from ecgd.frontends.identify import stated_keys
from ecgd.frontends.port import PortError
from ecgd.frontends.probe import USUAL_BAUDS, Finding, probe_port, serial_ports
from ecgd.frontends.rate import nominal_rate
from ecgd.frontends.silence import complaint, quote_last_line
from ecgd.protocols import BY_NAME
from ecgd.source import MAX_RATE_HZ, MIN_RATE_HZ
from ecgd.text import printable

MIN_SECONDS = 3.0
MAX_SECONDS = 600.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", action="append", metavar="PATH", help="try only this port; may be repeated")
    parser.add_argument("--baud", type=int, help="try only this baud rate")
    parser.add_argument("--listen-only", action="store_true", help="never send a start command")
    parser.add_argument(
        "--write",
        type=Path,
        nargs="?",
        const=USUAL_PATH,
        metavar="FILE",
        help=f"on success, put the settings in this file (default {USUAL_PATH})",
    )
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
    file = SerialFile(args.write) if args.write else None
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

    devices = [(_keys(each.settings, each.rate_hz), each.rate_hz) for each in findings if each.settings]
    if not devices:
        raise EcgdError("; ".join(problems))
    for problem in problems:
        _tell(problem)
    print(_document(*devices[0]), end="")
    for device in devices[1:]:
        print("\n" + re.sub(r"(?m)^(?=[^#])", "# ", _document(*device)), end="")
    if file:
        if len(devices) > 1:
            raise InputError(f"{len(devices)} front ends were found, so nothing was written: choose one with --port")
        _write(file, *devices[0])
    return 0


def _tell(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _why_not(finding: Finding) -> str:
    port, line = finding.capture.port, quote_last_line(finding.heard)
    if meaning := complaint(finding.heard):
        return f"{port} {meaning}"
    if not finding.capture.reads:
        return f"{port} is silent{f' since it sent {line}' if line else ''}: check the device's power and cable"
    if line:
        return f"{port} sends lines that are not understood, such as {line}: keep them for a report with --save"
    return f"{port} speaks no known protocol: try --baud, and keep its bytes for a report with --save"


def _keys(settings: SerialSettings, measured_hz: float | None) -> dict[str, Any]:
    protocol = BY_NAME[settings.protocol]
    keys = {"port": settings.port, **stated_keys(settings), "baud": settings.baud}
    if measured_hz and MIN_RATE_HZ <= (rate_hz := nominal_rate(measured_hz)) <= MAX_RATE_HZ:
        rate_hz = protocol.rate_hz if abs(measured_hz / protocol.rate_hz - 1) < RATE_END_SHARE else rate_hz
        keys["rate_hz"] = rate_hz if protocol.clocked else AUTO
    return keys


def _document(keys: Mapping[str, Any], measured_hz: float | None) -> str:
    protocol = BY_NAME[keys["protocol"]]
    lines = [f"# {protocol.title}", "[serial]"]
    for key, value in keys.items():
        measured = f"  # measured: {measured_hz:.1f}" if key == "rate_hz" and measured_hz else ""
        lines.append(
            f"{key} = {to_toml(int(value) if isinstance(value, float) and value % 1 == 0 else value)}{measured}"
        )
    if measured_hz is None:
        lines.append("# The signal was too short or too broken to measure its rate.")
    elif "rate_hz" not in keys:
        lines.append(
            f"# It sends {measured_hz:.0f} samples a second, and ecgd needs {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}."
        )
    if "zero" in keys and not keys.keys() & GAIN_KEYS:
        lines.append("# No ECG was seen, so the scale is not known: connect a patient or a simulator, and probe again.")
    elif not keys.get("calibrated", protocol.calibrated or keys.keys() & GAIN_KEYS):
        lines.append("# The gain is a guess, so ST raises no alarm: measure counts_per_mv with 'ecgd calibrate'.")
    return "\n".join(lines) + "\n"


def _write(file: SerialFile, found: Mapping[str, Any], measured_hz: float | None) -> None:
    if "rate_hz" not in found:
        raise EcgdError(f"{file.path} was left as it is, as no sample rate that ecgd can use was measured")
    keys = file.merged(found)
    file.write(_document(keys, measured_hz), found)
    _tell(f"wrote {file.path}: restart the daemon to use it")
    if kept := [key for key, value in keys.items() if value != found.get(key)]:
        _tell(f"kept its {', '.join(kept)}")
    if dropped := [key for key in file.old_keys if key not in keys]:
        _tell(f"left out its {', '.join(dropped)}, which {file.backup} still has")
