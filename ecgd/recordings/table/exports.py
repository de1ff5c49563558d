"""The headers that known programs write. Each entry is a pattern for the header, and a function that reads the match.

Where a pattern has a group named `rows`, the table begins there. If a function raises, the header is damaged.
"""

import json
import re
from collections.abc import Callable

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, standard_lead
from ecgd.recordings.table.cells import ONE_COLUMN, PADDING, split_cells, unit_suffix
from ecgd.recordings.table.rows import Layout
from ecgd.recordings.table.stamps import parse_moment
from ecgd.recordings.units import mv_per_unit, seconds_per_unit

LINES_SEARCHED, CHARACTERS_SEARCHED = 200, 8000
OPENSIGNALS_SPAN_MV = 3.0
"""The ECG sensors of BITalino and biosignalsplux spread ±1.5 mV over the converter's range."""
_KEY, _CELL = r'[^,;\t\n\d]++[,;\t][ "]*+', r'[^,;\t\n"]*+'

Reader = Callable[[re.Match[str]], Layout]
_EXPORTS: dict[str, tuple[re.Pattern[str], Reader]] = {}


def _export(program: str, pattern: str) -> Callable[[Reader], None]:
    return lambda read: _EXPORTS.update({program: (re.compile(pattern, re.MULTILINE), read)})


def _find(pattern: str, header: re.Match[str]) -> str:
    """The pattern's group, from anywhere in the first lines, or nothing."""
    return match[1] if (match := re.search(pattern, header.string, re.MULTILINE)) else ""


def _rate_hz(step: str, unit: str) -> float:
    """A whole rate is preferred where the rounded interval allows it."""
    unit_s, step = seconds_per_unit(unit) or 0, step.replace(",", ".")
    rate_hz, last_digit_s = 1 / (float(step) * unit_s), unit_s / 10 ** len(step.partition(".")[2])
    is_whole = abs(1 / round(rate_hz) - 1 / rate_hz) <= last_digit_s / 2
    return round(rate_hz, 0 if is_whole else 3)


@_export(
    "Apple Watch",
    rf"^{_KEY}(?=.*[^\W\d])[^\d\n]*+(?P<rate>5[01]\d([.,]\d+)?)[^\d\n]*\n\n+{_KEY}(?P<lead>{_CELL}).*\n+"
    rf'(?!m?s\b|sec|\w?V\b){_KEY}(?P<unit>{_CELL}).*\n\n+(?P<rows>)(?!(.*\n){{0,20}}.*[,;\t][ "]*-?\d+\.\d)',
)
def _apple_watch(header: re.Match[str]) -> Layout:
    """The keys are in the wearer's language, so each value is told by its place: rate, a gap, lead, unit, a gap."""
    channel = Channel(standard_lead(header["lead"]) or "I", header["unit"] if mv_per_unit(header["unit"]) else "µV")
    start_time = parse_moment(_find(r"(\d{4}-\d\d-\d\d [\d:]+ [-+]\d{4})", header))
    layout = Layout([channel], float(header["rate"].replace(",", ".")), start_time, separator=ONE_COLUMN)
    # The watch does not quote a decimal comma. Where a spreadsheet has split the numbers at it, whole µV are left.
    layout.decimal = "," if _find(r'^("?-?\d+,\d)', header) else "."
    layout.cut = re.compile(r"[;\t].*|,(?!\d).*" if layout.decimal == "," else r"[,;\t].*")
    return layout


@_export(
    "BIOPAC",
    r"^(?P<step>[\d.,e-]+) (?P<unit>[mu]?sec)/sample.*\n+(?P<count>\d+) channels?.*\n+(?P<channels>(.*\n)+?)"
    r"((\w*[\t,;])?CH\d+([\t,;].*)?\n+([\t,; ]*[1-9]\d\d+( samples)?([\t,; ]+\d+( samples)?)*\n+)?)?"
    r"(?P<rows>)(?=[-+\d.,eE; \t]+$)",
)
def _biopac(header: re.Match[str]) -> Layout:
    """A line each for a channel's name and unit, then perhaps a row of titles and one of sample counts."""
    count, lines = int(header["count"]), re.sub(r" *\(.*Hz.*\)", "", header["channels"]).split("\n")
    # An empty line is a unit only where the others are too few.
    lines = filled if len(filled := list(filter(None, lines))) >= 2 * count else lines
    channels = [Channel(lines[2 * i], lines[2 * i + 1]) for i in range(count)]
    start_time = parse_moment(_find("^Recording on: (.*)", header))
    # The time column has six digits, too few for a long recording, so it only numbers the rows.
    return Layout(channels, _rate_hz(header["step"], header["unit"]), start_time, lead_in=Channel("index"))


@_export("LabChart", r'^ChannelTitle=(?P<separator>[\t,;])(.*\n)+?(?P<rows>)(?=[ "]*-?\d)')
def _labchart(header: re.Match[str]) -> Layout:
    names, units, ranges, step = (
        split_cells(_find(f"^{key}=.(.*)", header), header["separator"])
        for key in ("ChannelTitle", "UnitName", "Range", "Interval")
    )
    # Without units of the user's own, the values are in that of the range. A column of remarks has neither.
    units = units or [unit_suffix(cell).strip() for cell in ranges] or [""] * len(names)
    channels = [Channel(name, unit.strip("*")) for name, unit in zip(names, units, strict=False)]
    start_time = parse_moment(_find(r"^ExcelDateTime=.*[\t;](.*)", header))
    rate_hz = _rate_hz(*re.findall(r"([\d.,e-]+) ?(\w*s)", ",".join(step))[0]) if step else None
    return Layout(channels, rate_hz, start_time, lead_in=Channel("time"))


@_export("OpenBCI", r"%OpenBCI Raw")
def _openbci(header: re.Match[str]) -> Layout:
    """The sample's index, the channels, then other things. Before version 5 there is no row of names."""
    names = re.findall(r" *([^,;\t]+)", _find(r"^Sample Index.(.*)", header))
    count = sum("EXG" in name for name in names) or int(_find(r"Number of channels = (\d\d?)", header) or 8)
    inputs = [Channel(f"EXG Channel {i}", "uV") for i in range(count)]
    return Layout([Channel("Sample Index"), *inputs, *(Channel(name, "other") for name in names[count:])])


@_export("OpenSignals", r"OpenSignals Text File Format")
def _opensignals(header: re.Match[str]) -> Layout:
    described = json.JSONDecoder().raw_decode(_find("({.*)", header))[0]
    devices = sorted(described.values(), key=lambda device: device.get("position", 0))
    start_time = parse_moment(f"{devices[0].get('date')} {devices[0].get('time')}")
    layout = Layout([], float(devices[0]["sampling rate"]), start_time)
    for device in devices:
        # The analogue inputs come last, and the list of resolutions may cover them alone.
        names, sensors, first = device["column"], device["sensor"], -len(device["sensor"])
        layout.channels += [Channel(str(name), "digital") for name in names[:first]]
        for name, sensor, bits in zip(names[first:], sensors, device["resolution"][first:], strict=True):
            is_ecg, is_converted = "ECG" in sensor.upper(), device.get("convertedValues")
            if is_ecg and not is_converted:
                steps = 2 ** min(32, max(1, int(bits)))
                layout.counts[len(layout.channels)] = steps / OPENSIGNALS_SPAN_MV, steps / 2
            title = f"{'ECG' if is_ecg else sensor} {name}".removeprefix("RAW ")
            layout.channels.append(Channel(title, "mV" if is_ecg and is_converted else ""))
    return layout


@_export("PhysioNet", r"^[ '\"(]*(?P<step>\d*\.\d+)\ssec[ '\")]*[,;\t]")
def _physionet(header: re.Match[str]) -> Layout:
    """The sample interval is the unit of the first column."""
    return Layout([], _rate_hz(header["step"], "sec"))


@_export("PhysioZoo", r"\A---\n(.*\n)*?Channels:(?P<channels>(.*\n)+?)---.*\n(?P<rows>)")
def _physiozoo(header: re.Match[str]) -> Layout:
    """YAML between two rules, with an item for each column."""
    channels = []
    for item in re.split(r"\n\s*-\s", header["channels"])[1:]:
        fields = {key.lower(): value.strip(" '\"") for key, value in re.findall(r"(\w+):(.*)", item)}
        name, kind = fields.get("name", ""), fields.get("type", "electrography").lower()
        channels.append(Channel(name, fields.get("unit", "")) if kind == "electrography" else Channel(kind, "other"))
    return Layout(channels)


def read_known_header(lines: list[str]) -> Layout:
    """Empty for a plain table."""
    text = "".join(f"{line[:CHARACTERS_SEARCHED].rstrip(PADDING)}\n" for line in lines[:LINES_SEARCHED])
    if re.search(r"[\"\[](\s*-?[\d.]+[, ]){600}", text):
        raise InputError("one cell holds a whole recording, as Withings writes it: save its values with a row for each")
    for program, (pattern, read) in _EXPORTS.items():
        if header := pattern.search(text):
            try:
                layout = read(header)
            except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RuntimeError):
                cure = "delete it, and give --rate, --gain and --channels"
                raise InputError(f"the {program} header is damaged: {cure}") from None
            layout.header_lines = text.count("\n", 0, header.start("rows")) if "rows" in pattern.groupindex else 0
            return layout
    return Layout([])
