"""Takes over the terminal for the screen and single keys, and gives it back as it was."""

import os
import re
import select
import sys
import termios
import tty
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.text import Text

_KEYS = {
    **{
        lead + code: key
        for lead in ("\x1b[", "\x1bO")
        for code, key in zip("ABCD", ("up", "down", "right", "left"), strict=True)
    },
    **{"k": "up", "j": "down", "l": "right", "h": "left"},
    **{"\n": "enter", "\r": "enter", "\x1b": "back", "\x7f": "back", "q": "quit", "Q": "quit"},
}
_KEYSTROKE = re.compile(r"\x1b[\[O][0-9;]*[A-Za-z~]|.", re.DOTALL)


class Terminal:
    def __init__(self, console: Console, keyboard: int | None) -> None:
        self._console, self._keyboard = console, keyboard

    @property
    def size(self) -> tuple[int, int]:
        return self._console.size

    def keys(self) -> list[str]:
        if self._keyboard is None or not select.select([self._keyboard], [], [], 0)[0]:
            return []
        typed = os.read(self._keyboard, 256).decode("ascii", "ignore")
        return [_KEYS[stroke] for stroke in _KEYSTROKE.findall(typed) if stroke in _KEYS]

    def show(self, screen: Text) -> None:
        self._console.update_screen(screen)


@contextmanager
def take_terminal() -> Iterator[Terminal]:
    console = Console(markup=False, emoji=False, highlight=False)
    keyboard = sys.stdin.fileno() if sys.stdin and sys.stdin.isatty() else None
    modes = [] if keyboard is None else termios.tcgetattr(keyboard)
    try:
        if keyboard is not None:
            tty.setcbreak(keyboard)
        with console.screen():
            yield Terminal(console, keyboard)
    finally:
        if keyboard is not None:
            # The terminal may be gone, as after a hang-up.
            with suppress(termios.error):
                termios.tcsetattr(keyboard, termios.TCSAFLUSH, modes)
