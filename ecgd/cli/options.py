"""`--config` and `--set`, for every command to which settings apply."""

import argparse
from pathlib import Path

from ecgd.config.load import load_settings, settings_files
from ecgd.config.settings import Settings


def add_settings_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--config", type=Path, metavar="PATH", help="read this settings file, then conf.d beside it")
    parser.add_argument(
        "--set", action="append", default=[], metavar="SECTION.KEY=VALUE", help="override a setting; may be repeated"
    )


def settings_from(args: argparse.Namespace, *, read_etc: bool) -> Settings:
    """With `read_etc`, the system's settings are read unless `--config` names others."""
    return load_settings(settings_files(args.config, read_etc=read_etc), args.set)
