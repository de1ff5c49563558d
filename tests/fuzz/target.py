from collections.abc import Callable
from typing import NamedTuple


class Target(NamedTuple):
    check: Callable[[bytes], None]
    seeds: list[bytes]
    words: list[bytes]
