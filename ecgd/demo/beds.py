"""The demo's beds. Whatever the settings say, they touch no real port, broker or store."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ecgd.config.keys import all_keys, to_toml
from ecgd.config.outputs import MqttSettings
from ecgd.config.settings import Settings
from ecgd.config.station import StationSettings
from ecgd.demo.broker import LOOPBACK, free_port

DEVICE = "demo"
NEIGHBOURS = {"demo-2": "arrest", "demo-3": "paced", "demo-4": "af"}
"""The other beds of the ward, with their scenarios."""
SHOWN_LEADS = ("II", "V1", "V5")


class DemoBed(NamedTuple):
    settings: Settings
    config: Path
    signal: Sequence[str]
    """The simulator's flags."""

    @property
    def name(self) -> str:
        return self.settings.device

    @property
    def port(self) -> Path:
        return Path(self.settings.serial.port)

    @property
    def flag(self) -> str:
        return f"--config={self.config}"


def plan_beds(given: Settings, signal: Sequence[str], folder: Path, *, alone: bool) -> list[DemoBed]:
    """Writes each bed's settings into `folder`. The first bed is the one that the user's flags describe."""
    usual_leads = given.waveform.leads == Settings().waveform.leads
    station_port = 0 if given.station.port == StationSettings().port else given.station.port
    shared = replace(
        given,
        waveform=replace(given.waveform, leads=SHOWN_LEADS) if usual_leads else given.waveform,
        mqtt=MqttSettings(host=LOOPBACK, port=free_port(), prefix=given.mqtt.prefix, commands=True),
        station=StationSettings(host=LOOPBACK, port=station_port, dir=str(folder / "station")),
    )
    signals = {given.device_id or DEVICE: signal}
    if not alone:
        signals |= {name: [f"--scenario={scenario}"] for name, scenario in NEIGHBOURS.items() if name not in signals}
    beds = []
    for number, (name, flags) in enumerate(signals.items(), 1):
        serial = replace(given.serial, port=str(folder / f"port-{number}"))
        storage = replace(given.storage, dir=str(folder / f"store-{number}"))
        settings, config = (
            replace(shared, device_id=name, serial=serial, storage=storage),
            folder / f"bed-{number}.toml",
        )
        _write_settings(settings, config)
        beds.append(DemoBed(settings, config, flags))
    return beds


def _write_settings(settings: Settings, path: Path) -> None:
    changed = (key for key in all_keys().values() if key.value_in(settings) != key.default)
    path.write_text("".join(f"{key.path} = {to_toml(key.value_in(settings))}\n" for key in changed), encoding="utf-8")
