"""`/metrics`, for Prometheus. A number that the page would blank is absent here."""

import time
from collections.abc import Iterator

from prometheus_client import CollectorRegistry, ProcessCollector
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric

from ecgd.station.web.central import Central
from ecgd.station.web.viewers import Viewers


class WardCollector:
    def __init__(self, central: Central, viewers: Viewers) -> None:
        self._central, self._viewers = central, viewers

    def collect(self) -> Iterator[Metric]:
        central, pages = self._central, self._viewers.open
        for name, meaning, value in (
            ("broker_connected", "Whether the station hears the broker.", not central.broker_problem),
            ("history_writable", "Whether the history can be written.", not central.archive.problem),
            ("pages", "Pages that are open.", len(pages)),
            ("pages_with_sound", "Open pages whose browser lets them sound.", sum(page.can_sound for page in pages)),
        ):
            yield GaugeMetricFamily(f"ecgd_station_{name}", meaning, value)
        yield CounterMetricFamily(
            "ecgd_station_unreadable_messages", "Messages that were malformed or too large.", central.ward.unreadable
        )
        yield from self._beds()

    def _beds(self) -> Iterator[Metric]:
        central, now_s = self._central, time.monotonic()
        live = GaugeMetricFamily("ecgd_bed_live", "Whether the bed's vitals come, also in standby.", labels=["bed"])
        state = GaugeMetricFamily("ecgd_bed_state", "1 for the state that the tile shows.", labels=["bed", "state"])
        rate = GaugeMetricFamily("ecgd_bed_heart_rate_bpm", "The heart rate, while it is measured.", labels=["bed"])
        alarm = GaugeMetricFamily(
            "ecgd_bed_alarm",
            "For each alarm that stands: 1 until it is acknowledged, then 0.",
            labels=["bed", "name", "priority"],
        )
        missed = CounterMetricFamily("ecgd_bed_missed_events", "Alarm events that never came.", labels=["bed"])
        for device, tile in central.tiles.items():
            bed = central.ward.beds[device]
            live.add_metric([device], tile["state"] in ("live", "standby"))
            state.add_metric([device, tile["state"]], 1)
            if tile["state"] == "live" and (hr_bpm := bed.vitals(now_s).hr_bpm) is not None:
                rate.add_metric([device], hr_bpm)
            standing = {(call.name, call.priority): call.acknowledged for call in central.calls_of(device)}
            for labels, acknowledged in standing.items():
                alarm.add_metric([device, *labels], not acknowledged)
            missed.add_metric([device], central.missed_events[device])
        yield from (live, state, rate, alarm, missed)


def make_registry(central: Central, viewers: Viewers) -> CollectorRegistry:
    registry = CollectorRegistry()
    registry.register(WardCollector(central, viewers))
    ProcessCollector(registry=registry)
    return registry
