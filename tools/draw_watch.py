"""Draws docs/images/watch.png, the screens of `ecgd watch` for simulated beds: python -m tools.draw_watch"""

from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from itertools import islice
from pathlib import Path

import matplotlib
from PIL import Image, ImageDraw, ImageFont
from rich.console import Console
from rich.style import Style
from rich.terminal_theme import TerminalTheme
from rich.text import Text

from ecgd.config.settings import Settings
from ecgd.config.signal import WaveformSettings
from ecgd.engine import Engine
from ecgd.frontends.emulator import make_emulator
from ecgd.messages.envelope import Message, to_json, to_payload
from ecgd.simulator.playback import scenario_samples
from ecgd.simulator.scenarios import SCENARIOS
from ecgd.station.screen import Screen
from ecgd.station.ward import Ward

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "watch.png"
BEDS = {"bed-1": "normal", "bed-2": "trigeminy", "bed-3": "vt", "bed-4": "paced", "bed-5": "lead_off", "bed-6": "rbbb"}
OPENED, LOST, SECONDS = "bed-2", "bed-6", 33
START = datetime(2026, 3, 2, 9, 14, tzinfo=UTC)
COLUMNS, CELL_WIDTH, CELL_HEIGHT = 124, 9, 18
COLOURS = [(16, 18, 22), (205, 49, 49), (35, 209, 139), (229, 200, 16), (59, 142, 234), (188, 63, 188), (41, 184, 219)]
THEME = TerminalTheme(
    COLOURS[0], (220, 220, 220), [*COLOURS, (229, 229, 229)], [(110, 110, 110), *COLOURS[1:], (255,) * 3]
)
BRAILLE = 0x2800
BRAILLE_DOTS = [(0, 0), (0, 1), (0, 2), (1, 0), (1, 1), (1, 2), (0, 3), (1, 3)]


def simulated_ward() -> Ward:
    ward, source = Ward(), make_emulator("e8").source
    ward.open(OPENED)
    for device, scenario in BEDS.items():
        engine = Engine(source, Settings(waveform=WaveformSettings(leads=("II", "V1"))), stream_id=device)
        messages = [Message("status", 0, {"state": "online"}), Message("info", 0, {"limits": asdict(engine.limits)})]
        seconds = SECONDS - 9 if device == LOST else SECONDS
        for samples_mv in islice(scenario_samples(SCENARIOS[scenario], source), seconds):
            messages += engine.feed(samples_mv)
        if device == LOST:
            messages.append(Message("status", seconds, {"state": "lost"}))
        for message in messages:
            payload = to_json(to_payload(message, device, START + timedelta(seconds=message.t)))
            if device == OPENED or message.topic not in ("waveform", "beat"):
                ward.receive(device, message.topic, payload.encode(), False, message.t)
    return ward


def draw(screens: list[Text]) -> Image.Image:
    console = Console(width=COLUMNS)
    rows = [row for screen in screens for row in (*console.render_lines(screen), [])][:-1]
    picture = Image.new("RGB", (COLUMNS * CELL_WIDTH, len(rows) * CELL_HEIGHT), COLOURS[0])
    canvas, folder = ImageDraw.Draw(picture), Path(matplotlib.get_data_path(), "fonts", "ttf")
    fonts = [ImageFont.truetype(folder / f"DejaVuSansMono{weight}.ttf", 15) for weight in ("", "-Bold")]
    for number, row in enumerate(rows):
        cells = [(character, segment.style or Style()) for segment in row for character in segment.text]
        for column, (character, style) in enumerate(cells):
            x, y = column * CELL_WIDTH, number * CELL_HEIGHT
            ink = style.color.get_truecolor(THEME) if style.color else THEME.foreground_color
            paper = style.bgcolor.get_truecolor(THEME, foreground=False) if style.bgcolor else COLOURS[0]
            ink, paper = (paper, ink) if style.reverse else (ink, paper)
            ink = tuple(round(part * (0.65 if style.dim else 1)) for part in ink)
            canvas.rectangle((x, y, x + CELL_WIDTH, y + CELL_HEIGHT), fill=tuple(paper))
            if not 0 <= ord(character) - BRAILLE < 256:
                canvas.text((x, y), character, ink, fonts[bool(style.bold)])
                continue
            # The font has no braille, with which the trace is drawn.
            for bit, (across, down) in enumerate(BRAILLE_DOTS):
                if ord(character) >> bit & 1:
                    left, top = x + 1 + across * CELL_WIDTH / 2, y + 1 + down * CELL_HEIGHT / 4
                    canvas.rectangle((left, top, left + 2, top + 2), fill=ink)
    return picture


def main() -> None:
    ward, clock = simulated_ward(), START + timedelta(seconds=SECONDS)
    screen = Screen(ward, "broker.ward.example:8883", one_bed=False)
    one_bed = screen.render(None, SECONDS, clock, COLUMNS, 34)
    ward.open(None)
    draw([screen.render(None, SECONDS, clock, COLUMNS, 11), one_bed]).quantize(64).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
