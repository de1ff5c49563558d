"""`ecgd run`: the daemon, in the foreground."""

import argparse
import faulthandler
import functools

from ecgd.cli.options import add_settings_arguments, settings_from
from ecgd.daemon.last_good import load_or_last_good, under_unit
from ecgd.daemon.signals import Signals


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_settings_arguments(parser)


def run(args: argparse.Namespace) -> int:
    # Signals are caught before the slow imports, so that a stop or a reload during them is a clean one.
    signals = Signals()
    # The watchdog ends a hung loop with SIGABRT; this shows where it hung.
    faulthandler.enable()
    load = functools.partial(settings_from, args, read_etc=True)
    settings, settings_fault = load_or_last_good(load) if under_unit() else (load(), None)
    from ecgd.daemon.monitor import Monitor

    Monitor(settings, load, signals, settings_fault).run()
    return 0
