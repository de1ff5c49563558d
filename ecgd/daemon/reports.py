"""What the daemon says about itself: `info`, `health` and the answer to `ecgd status`."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any, cast

from ecgd import __version__
from ecgd.broker.credentials import has_credentials
from ecgd.clock import clock_synchronised
from ecgd.config.settings import Settings
from ecgd.daemon.health import resident_mb
from ecgd.daemon.stall import StallWatch
from ecgd.delivery.courier import Courier
from ecgd.engine import Engine
from ecgd.frontends.link import SerialLink
from ecgd.messages.daemon import FrontEnd, Health, Info
from ecgd.messages.envelope import FORMAT_VERSION


class Reports:
    """It only reads its parts, so the status thread may call it."""

    def __init__(self, link: SerialLink, engine: Engine, courier: Courier, stalls: StallWatch) -> None:
        self._link = link
        self._engine = engine
        self._outbox = courier.outbox
        self._publisher = courier.publisher
        self._stalls = stalls
        self._started_at = time.monotonic()
        self.turned_at = self._started_at
        """When the processing loop last came round."""

    def info(self, settings: Settings) -> Info:
        return {
            "version": __version__,
            "device_id": settings.device,
            "front_end": cast(FrontEnd, self._link.describe()),
            "leads": list(self._engine.source.all_leads),
            "rate_hz": self._engine.source.rate_hz,
            "category": self._engine.category,
            "limits": asdict(self._engine.limits),
            "commands": settings.mqtt.commands,
            "admission": self._engine.admission,
            "standby": self._engine.standby,
        }

    def health(self, now: float, cpu_pct: float | None) -> Health:
        stats = self._link.stats()
        return {
            "frames_read": stats.frames_read,
            "frames_lost": stats.frames_lost,
            "frames_bad": stats.frames_bad,
            "measured_rate_hz": stats.measured_rate_hz,
            "queue_depth": len(self._outbox),
            "queue_dropped": self._outbox.dropped,
            "messages_shed": self._publisher.shed,
            "cpu_pct": cpu_pct,
            "memory_mb": resident_mb(),
            "stalled_s": round(self._stalls.total_s, 1),
            "uptime_s": round(now - self._started_at, 1),
            "clock_synchronised": clock_synchronised(),
        }

    def status(
        self, settings: Settings, settings_notes: Sequence[str], latest: Mapping[str, Mapping[str, Any]]
    ) -> dict[str, Any]:
        """`latest` holds the last body of each topic."""
        now = time.monotonic()
        return {
            "v": FORMAT_VERSION,
            "idle_s": round(now - self.turned_at, 1),
            "settings_notes": list(settings_notes),
            "broker": {
                "address": settings.mqtt.address,
                "problem": self._publisher.link.problem,
                "doubt": self._publisher.doubt,
                "shortcomings": list(self._publisher.shortcomings()),
                "credentials": has_credentials(),
            },
            **{topic: latest.get(topic) for topic in ("info", "vitals", "alarms")},
            "health": self.health(now, latest.get("health", {}).get("cpu_pct")),
        }
