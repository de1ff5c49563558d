"""`ecgd status`: the running daemon's state, asked of the daemon itself."""

import argparse
import json
from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.config.load import salvage_storage_dir, settings_files
from ecgd.daemon.status_socket import NotRunningError, ask_status
from ecgd.daemon.wording import describe_counts, describe_leads, describe_rate
from ecgd.errors import ConfigError, EcgdError
from ecgd.text import printable

HUNG_S = 3.0
CLOCK_STATES = {True: "synchronised", False: "not synchronised, so times may be wrong", None: "state unknown"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_settings_arguments(parser)
    parser.add_argument("--json", action="store_true", help="print it as one JSON object")


def run(args: argparse.Namespace) -> int:
    report = _ask(args)
    if report["idle_s"] > HUNG_S:
        raise EcgdError(f"ecgd has processed nothing for {report['idle_s']:.0f} s: run 'systemctl restart ecgd'")
    if args.json:
        print(json.dumps(report))
    else:
        for label, text in _rows(report):
            print(f"{label:9}{printable(text)}")
    return 0


def _ask(args: argparse.Namespace) -> dict[str, Any]:
    try:
        return ask_status(settings_from(args, read_etc=True).storage.dir)
    except ConfigError as error:
        # The daemon runs on under settings that have since been broken, which is just when someone asks.
        try:
            report = ask_status(salvage_storage_dir(settings_files(args.config, read_etc=True), args.set))
        except NotRunningError:
            raise error from None
        notes = report.setdefault("settings_notes", [])
        if not any(str(error) in note for note in notes):
            notes.append(f"The settings are wrong: {error}")
        return report


def _rows(report: dict[str, Any]) -> Iterator[tuple[str, str]]:
    info, health, broker, alarms = report["info"], report["health"], report["broker"], report["alarms"] or {}
    front_end, limits = info["front_end"], info["limits"]
    yield "Bed", f"{info['device_id']}, ecgd {info['version']}, up {timedelta(seconds=round(health['uptime_s']))}"
    yield "Heart", describe_rate(report["vitals"])
    yield "Leads", describe_leads(report["vitals"])
    for alarm in alarms.get("active", ()):
        marks = [alarm["priority"], *(mark for mark in ("acknowledged", "latched") if alarm[mark])]
        yield "Alarm", f"{alarm['name']} ({', '.join(marks)}): {alarm['text']}"
    if alarms.get("paused") or not alarms.get("active"):
        yield "Alarms", "paused" if alarms.get("paused") else "none"
    if "admission" in info:
        yield "Patient", f"admission {info['admission']}"
    yield "Limits", f"{info['category']}, {limits['hr_low']} to {limits['hr_high']} bpm"
    yield from (("Settings", note) for note in report.get("settings_notes", ()))
    measured = "" if health["measured_rate_hz"] is None else f" ({health['measured_rate_hz']:g} measured)"
    yield "Port", f"{front_end['port']}, {front_end['protocol']}, {info['rate_hz']:g} Hz{measured}"
    if not front_end.get("gain_known", True):
        yield "Gain", "a guess, so ST raises no alarm: run 'ecgd calibrate'"
    yield "Broker", f"not connected: {broker['problem']}" if broker["problem"] else f"connected to {broker['address']}"
    yield from (("", text) for text in (broker["doubt"], *broker.get("shortcomings", ())) if text)
    yield "Counts", describe_counts(health)
    if health.get("stalled_s"):
        yield "Stalled", f"for {health['stalled_s']:g} s in all: see the journal"
    yield "Clock", CLOCK_STATES[health["clock_synchronised"]]
