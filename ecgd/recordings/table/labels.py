"""Rows that name each of their numbers, as in `ms:4,ECG:512`, which sketches print for the Arduino's plotter."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ecgd.recordings.channels import Channel
from ecgd.recordings.table.cells import comment_text, split_cells
from ecgd.recordings.table.heading import name_and_unit

MAX_LABELS = 32
_LABEL = r">?(?<![\w.:-])({}) ?[:=] ?(?=[-+]?\d)"
_ANY_LABEL = re.compile(_LABEL.format(r"[^\W\d]\w{0,31}"))
_LABELLED_NUMBER = re.compile(_ANY_LABEL.pattern + r"[-+]?\d+(?:\.\d+)?")


class Labels(NamedTuple):
    names: tuple[str, ...]
    example: str

    def remove(self, lines: Sequence[str]) -> list[str]:
        """Other labels stay, so that a line such as `BPM:72` is no sample."""
        label = re.compile(_LABEL.format("|".join(self.names)))
        return [label.sub("", line) for line in lines]

    def channels(self, separator: str) -> list[Channel]:
        cells = split_cells(_LABELLED_NUMBER.sub(r"\1", self.example), separator)
        return [name_and_unit(cell) if cell in self.names else Channel("") for cell in cells]


def find_labels(lines: Sequence[str]) -> Labels | None:
    """Those that most of the lines bear."""
    found = [() if comment_text(line) is not None else tuple(_ANY_LABEL.findall(line)) for line in lines]
    names, count = Counter(found).most_common(1)[0]
    if 0 < len(names) <= MAX_LABELS and 2 * count > len(lines):
        return Labels(names, lines[found.index(names)])
    return None
