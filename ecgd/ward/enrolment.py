"""What the station hands to a bed, and how the bed takes it up. It needs only the standard library and paho."""

import json
import ssl
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ecgd.broker.connection import connect
from ecgd.config.document import decode
from ecgd.config.load import SYSTEM_FILE, load_settings, settings_files
from ecgd.config.outputs import MqttSettings
from ecgd.config.settings import Settings
from ecgd.errors import ConfigError, EcgdError, InputError
from ecgd.ward.machine import Machine, settings_text

FORMAT_VERSION = 1
MAX_ENROLMENT_BYTES = 65536
USER = "ecgd"
SETTINGS_NAME = "ward.toml"


class Enrolment(NamedTuple):
    device_id: str
    password: str
    hosts: list[str]
    """The broker's names and addresses, the most lasting first."""
    port: int
    authority: str
    commands: bool

    def to_text(self) -> str:
        return json.dumps({"ecgd_enrolment": FORMAT_VERSION, **self._asdict()}, indent=1) + "\n"


def read_enrolment(raw: bytes) -> Enrolment:
    try:
        fields = json.loads(decode(raw))
        if int(fields.pop("ecgd_enrolment")) > FORMAT_VERSION:
            raise InputError("a later release made this enrolment: upgrade ecgd on this bed")
        enrolment = Enrolment(**fields)
        if [type(each) for each in enrolment] != [str, str, list, int, str, bool] or not enrolment.hosts:
            raise TypeError
        ssl.create_default_context(cadata=enrolment.authority or "none")
        for host in enrolment.hosts:
            Settings(device_id=enrolment.device_id, mqtt=MqttSettings(host=host))
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError, ssl.SSLError, ConfigError):
        raise InputError("this is no whole enrolment: copy again the file that 'ecgd ward enrol' wrote") from None
    return enrolment


def join(machine: Machine, enrolment: Enrolment, *, offline: bool) -> Path:
    """Gives the settings file that it wrote. Where the login or the merged settings fail, nothing is changed."""
    main = machine.path(str(SYSTEM_FILE.relative_to("/")))
    target = main.parent / "conf.d" / SETTINGS_NAME
    authority, password = main.with_name("ward-ca.crt"), main.with_name("ward-password")
    with tempfile.TemporaryDirectory() as scratch:
        host = enrolment.hosts[0] if offline else _reachable_host(enrolment, Path(scratch))
        values = {
            "device_id": enrolment.device_id,
            "mqtt.host": host,
            "mqtt.port": enrolment.port,
            "mqtt.tls": True,
            "mqtt.ca_file": authority,
            "mqtt.username": enrolment.device_id,
            "mqtt.password_file": password,
            "mqtt.commands": enrolment.commands,
        }
        text = settings_text("Written by 'ecgd ward join'.", values)
        (draft := Path(scratch, SETTINGS_NAME)).write_text(text, encoding="utf-8")
        _check_merged(main, target, draft)
    machine.write(authority, enrolment.authority)
    machine.write_secret(password, f"{enrolment.password}\n", USER)
    machine.write(target, text)
    machine.systemctl("restart", "ecgd")
    return target


def _reachable_host(enrolment: Enrolment, scratch: Path) -> str:
    (authority := scratch / "ca.crt").write_text(enrolment.authority, encoding="utf-8")
    login = MqttSettings(
        port=enrolment.port, username=enrolment.device_id, password=enrolment.password, tls=True, ca_file=str(authority)
    )
    failures = []
    for host in enrolment.hosts:
        try:
            connect(replace(login, host=host)).close()
        except EcgdError as error:
            failures.append(str(error).rpartition(": ")[0])  # Its cure names settings that are not written yet.
        else:
            return host
    raise EcgdError(
        f"nothing is changed, as {'; '.join(failures)}: check the network and that this is the bed's newest enrolment, "
        "or add --offline to join without trying"
    )


def _check_merged(main: Path, target: Path, draft: Path) -> None:
    """The bed's other files must neither contradict the new one nor override it."""
    present = [path for path in settings_files(main, read_etc=True) if path.exists() and path != target]
    before = [path for path in present if path == main or path < target]
    merged = load_settings([*before, draft, *present[len(before) :]])
    alone = load_settings([draft])
    keys = ("host", "port", "prefix", "username", "ca_file", "password_file")
    differing = [f"mqtt.{key}" for key in keys if getattr(merged.mqtt, key) != getattr(alone.mqtt, key)]
    if differing := differing + ["device_id"] * (merged.device != alone.device):
        raise ConfigError(f"nothing is changed, as a file in {main.parent} sets {', '.join(differing)}: remove that")
