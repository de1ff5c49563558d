"""BOOT_ROOT is a root without Python, and BOOT_PACKAGES the folder of the packages for its release."""

import os
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.boot.container import Container

FIRST_RELEASE = Path(__file__).parents[2] / "build/first-release/dist"
# The simulator stands where a USB adapter would, at the default port and open only to the group dialout.
FRONT_END_UNIT = """
[Service]
ExecStart=/usr/bin/ecgd simulate --link /dev/ttyUSB0
ExecStartPost=/bin/sh -c 'until chgrp dialout /dev/ttyUSB0; do sleep 0.1; done; chmod 660 /dev/ttyUSB0'
"""
# The booted machine has no network, so what the tests install later is fetched first.
INSTALL = """cd /root
echo force-unsafe-io > /etc/dpkg/dpkg.cfg.d/unsynced
apt-get update -qq
apt-get install -qq --no-install-recommends ./{}
apt-get install -qq --no-install-recommends --download-only ./ecgd.deb ./ecgd-station.deb alsa-utils python3-gpiozero
"""


@pytest.fixture(scope="module")
def boot(tmp_path_factory):
    """Gives a machine on which that one package is installed."""
    architecture = subprocess.check_output(["dpkg", "--print-architecture"], text=True).strip()
    packages = Path(os.environ["BOOT_PACKAGES"])
    files = {
        "ecgd.deb": packages.glob(f"ecgd_*_{architecture}.deb"),
        "ecgd-station.deb": packages.glob("ecgd-station_*.deb"),
        "first-release.deb": FIRST_RELEASE.glob("ecgd_*.deb"),
    }

    def boot(package):
        root = tmp_path_factory.mktemp("boot") / "root"
        root.mkdir()
        stack.callback(shutil.rmtree, root)
        subprocess.run(["tar", "-xf", os.environ["BOOT_ROOT"], "-C", root, "--exclude=./dev/*"], check=True)
        for name, paths in files.items():
            for path in paths:
                shutil.copy(path, root / "root" / name)
        machine = Container(root)
        machine.prepare(INSTALL.format(package))
        machine.write("/etc/hostname", "bed-1\n")
        machine.write("/etc/hosts", "127.0.0.1 localhost bed-1\n")
        if "station" not in package:
            machine.write("/etc/systemd/system/front-end.service", FRONT_END_UNIT)
            (root / "etc/systemd/system/multi-user.target.wants/front-end.service").symlink_to("../front-end.service")
        stack.callback(machine.shut_down)
        machine.boot()
        return machine

    with ExitStack() as stack:
        yield boot


@pytest.fixture
def machine(booted):
    yield booted
    # pytest shows this where the test has failed.
    print(booted.attempt("journalctl --unit='ecgd*' --lines=40").stdout)
