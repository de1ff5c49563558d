"""Lets `python -m ecgd` stand for `ecgd`."""

import sys

from ecgd.cli.main import main

sys.exit(main())
