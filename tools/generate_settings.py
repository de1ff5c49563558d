"""Writes etc/ecgd.toml and the tables of docs/settings.md from the declarations: python -m tools.generate_settings"""

import textwrap
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path

from ecgd.cli.effective import implied_values
from ecgd.config.keys import Key, all_keys, sections, to_toml
from ecgd.config.settings import Settings

ROOT = Path(__file__).parents[1]
SAMPLE = ROOT / "etc" / "ecgd.toml"
PAGE = ROOT / "docs" / "settings.md"
MARK = "<!-- The rest is written by `python -m tools.generate_settings`. -->\n"
WIDTH = 100
HEADER = """\
# Settings of ecgd. Every key has a default, so set only what differs: remove the "#" before it here, or
# put it in a file of its own in conf.d/ beside this one. `ecgd check` shows what is in force.
# `systemctl reload ecgd` applies [patient], [alarms], [measure] and [waveform]; the rest needs a restart.
"""
FOLLOWS = {"serial": "the protocol", "alarms": "the patient's category"}
EXAMPLES = {
    "device_id": "bed-12",
    "serial.lead_counts_per_mv": {"V1": 1100},
    "serial.adc_bits": 12,
    "measure.pr_fallback_ms": 200,
    "mqtt.username": "bed-12",
    "mqtt.password_file": "/etc/ecgd/mqtt-password",
    "mqtt.ca_file": "/etc/ecgd/ca.crt",
    "mqtt.cert_file": "/etc/ecgd/bed.crt",
    "mqtt.key_file": "/etc/ecgd/bed.key",
    "sound.buzzer_pin": 17,
    "sound.call_pin": 27,
    "station.dir": "/var/lib/ecgd-station",
    "station.cert_file": "/etc/ecgd-station/station.crt",
    "station.key_file": "/etc/ecgd-station/station.key",
}


def _sections() -> Iterator[tuple[str, list[Key]]]:
    return ((name, list(keys)) for name, keys in groupby(all_keys().values(), key=lambda key: key.section))


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, WIDTH, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False)


def _sample_entry(key: Key, implied: dict[str, object]) -> list[str]:
    value, note = key.default, ""
    if value is None and key.section in FOLLOWS and key.path in implied:
        value, note = implied[key.path], f" The default follows {FOLLOWS[key.section]}."
    elif value is None:
        blank = "" if key.kinds == (str,) else [key.rule.low] if "list" in key.allowed else key.rule.low
        value, note = EXAMPLES.get(key.path, blank), " Not set by default." if key.section else ""
    allowed = "" if key.allowed in ("text", "true or false") else f" {key.allowed[0].upper()}{key.allowed[1:]}."
    return [*_comment(key.rule.doc + allowed + note), f"#{key.name} = {to_toml(value)}", ""]


def sample() -> str:
    implied = implied_values(Settings())
    lines = [HEADER]
    for name, keys in _sections():
        if name:
            lines += ["", f"[{name}]", *_comment(sections()[name].__doc__.split("\n")[0]), ""]
        for key in keys:
            lines += _sample_entry(key, implied)
    return "\n".join(lines)


def page() -> str:
    implied = implied_values(Settings())
    lines = [PAGE.read_text(encoding="utf-8").partition(MARK)[0] + MARK]
    for name, keys in _sections():
        lines += [f"## [{name}]\n\n{sections()[name].__doc__.splitlines()[0]}\n" if name else "## Top level\n"]
        lines += ["| Key | Default | Values | Meaning |", "|---|---|---|---|"]
        for key in keys:
            follows = f"by {FOLLOWS[name]}" if name in FOLLOWS and key.path in implied else "not set"
            default = follows if key.default is None else f"`{to_toml(key.default)}`"
            lines.append(f"| `{key.name}` | {default} | {key.allowed} | {key.rule.doc} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    SAMPLE.write_text(sample(), encoding="utf-8")
    PAGE.write_text(page(), encoding="utf-8")
