"""Opens a text table."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from ecgd.errors import InputError
from ecgd.recordings.channels import Channel, choose_leads
from ecgd.recordings.recording import Reading, RecordingOptions, Signals
from ecgd.source import Samples


def open_table(path: Path, options: RecordingOptions, reading: Reading) -> Signals:
    if options.rate_hz is None:
        raise InputError("the file does not say its sample rate: give it with --rate")
    with path.open() as file:
        channels = [Channel(name) for name in file.readline().strip().split(",")]
    positions, leads = choose_leads(channels, options.channels, reading)

    def blocks() -> Iterator[Samples]:
        with path.open() as file:
            file.readline()
            while lines := list(islice(file, 8192)):
                counts = np.loadtxt(lines, delimiter=",", usecols=positions, ndmin=2)
                yield (counts - (options.zero or 0)) / (options.counts_per_mv or 1)

    return Signals(options.rate_hz, leads, blocks)
