"""Draws docs/images/station.png, the station's page for a simulated ward: python -m tools.draw_station"""

import io
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from PIL import Image

from ecgd.simulator.scenarios import SCENARIOS
from tests.support.broker import Broker
from tests.support.browser import Screen, chromium, open_screen, tile
from tests.support.central import FakeBed, Station
from tests.support.replay import Take, replaying

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "station.png"
PLAYED = {1: "normal", 2: "bigeminy", 3: "vt", 4: "paced", 5: "lead_off", 6: "lbbb", 8: "hr_high", 9: "rbbb"}
EMPTY, LOST = "bed-7", "bed-10"
FROM_T, UNTIL_T, TAKE_S = 22, 33, 120


@contextmanager
def simulated_ward() -> Iterator[tuple[Station, Screen]]:
    takes = {f"bed-{number}": Take(SCENARIOS[name], TAKE_S, ("II", "V1", "V5")) for number, name in PLAYED.items()}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        broker = stack.enter_context(Broker(folder))
        station = stack.enter_context(Station(folder, broker.port))
        screen = stack.enter_context(open_screen(stack.enter_context(chromium()), station.address))
        screen.allow_sound()
        stack.enter_context(FakeBed(broker.settings, EMPTY)).say("alarms", active=[], standby=True)
        with FakeBed(broker.settings, LOST) as lost:
            screen.shows(tile(LOST, ".hr"), "72")
            lost.sending = False
            lost.say("status", state="lost")
        stack.enter_context(replaying(broker.settings, takes, FROM_T))
        screen.shows(tile("bed-1", ".hr"), "7")
        time.sleep(UNTIL_T - FROM_T)
        yield station, screen


def main() -> None:
    with simulated_ward() as (_, screen):
        picture = Image.open(io.BytesIO(screen.page.screenshot(animations="disabled")))
    picture.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(PICTURE, optimize=True)


if __name__ == "__main__":
    main()
