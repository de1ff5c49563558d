"""Trains the models, each after those that it is built on."""

import argparse
import subprocess
import sys

from tools.train import cards
from tools.train.provenance import BUILT_ON


def main() -> None:
    parser = argparse.ArgumentParser("python -m tools.train", description=__doc__)
    parser.add_argument("models", nargs="*", metavar="MODEL", help=f"default: {', '.join(BUILT_ON)}")
    asked = set(parser.parse_args().models or BUILT_ON)
    if unknown := asked - set(BUILT_ON):
        parser.error(f"no such model: {', '.join(sorted(unknown))}")
    for name, earlier in BUILT_ON.items():
        if name in asked or asked.intersection(earlier):
            asked.add(name)
            print(f"training {name}", flush=True)
            # In a process of its own, which loads the weights that the trainers before it wrote.
            if subprocess.run([sys.executable, "-m", f"tools.train.{name}"], check=False).returncode:
                raise SystemExit(f"the training of {name} failed")
    cards.write_page()


if __name__ == "__main__":
    main()
