"""A broker on loopback: mosquitto where it is installed, else amqtt, which this module runs as a program."""

import asyncio
import importlib.util
import os
import shutil
import socket
import sys
from pathlib import Path

from ecgd.errors import EcgdError

LOOPBACK = "127.0.0.1"
# Debian keeps mosquitto where an ordinary user's PATH does not look.
SYSTEM_FOLDERS = ("/usr/sbin", "/usr/local/sbin")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def is_listening(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex((LOOPBACK, port)) == 0


def broker_command(port: int, folder: Path, *, embedded: bool) -> tuple[str, list[str]]:
    """The broker's name, and the command that runs it."""
    mosquitto = shutil.which("mosquitto", path=os.pathsep.join([*os.get_exec_path(), *SYSTEM_FOLDERS]))
    if mosquitto and not embedded:
        config = folder / "mosquitto.conf"
        # The user applies only to root, for whom a change of user would cut the tie to the demo's own life.
        config.write_text(f"listener {port} {LOOPBACK}\nallow_anonymous true\nset_tcp_nodelay true\nuser root\n")
        return "mosquitto", [mosquitto, "-c", str(config)]
    if importlib.util.find_spec("amqtt") is None:
        raise EcgdError("the demo needs a broker: install mosquitto, or amqtt with 'pip install amqtt'")
    return "amqtt", [sys.executable, "-P", "-m", __name__, str(port)]


async def _serve(port: int) -> None:
    from amqtt.broker import Broker

    listeners = {"default": {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}}
    plugins = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    await Broker({"listeners": listeners, "plugins": plugins}).start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve(int(sys.argv[1])))
