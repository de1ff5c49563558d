"""Runs all work on the database in one thread, so that no alarm waits for the disk."""

import asyncio
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Concatenate, ParamSpec, TypeVar

from ecgd.config.station import StationSettings
from ecgd.errors import EcgdError
from ecgd.station.web import history
from ecgd.station.web.database import drop_expired, is_damage, open_database, shrink
from ecgd.station.web.history import Database, Entry

P = ParamSpec("P")
T = TypeVar("T")

WRITE_PERIOD_S = 0.25
RETRY_S = 2.0
EXPIRY_PERIOD_S = 600.0
MAX_WAITING_BYTES = 32 << 20
JOB_BYTES = 1024


class Archive:
    def __init__(self, settings: StationSettings) -> None:
        self._settings = settings
        self._path = settings.folder / "station.sqlite3"
        self.database, damaged = open_database(self._path)
        """For direct use only before `run`."""
        self.problem: str | None = None
        self.revision = 0
        """Counts the writes, so that a page knows when to ask again."""
        self._thread = ThreadPoolExecutor(1, "database")
        self._turn = asyncio.Lock()
        self._waiting: list[Callable[[], object]] = []
        self._waiting_bytes = self._dropped = 0
        self._expired_s: float | None = None
        if damaged:
            self._note(f"The history was damaged, and is kept as {damaged}. Beds that are off are not known any more")

    def write(self, job: Callable[Concatenate[Database, P], object], *args: P.args, **kwargs: P.kwargs) -> None:
        """Never waits. While the disk fails, jobs are kept up to MAX_WAITING_BYTES."""
        size_bytes = JOB_BYTES + sum(len(each) for each in args if isinstance(each, str))
        if self._waiting_bytes + size_bytes > MAX_WAITING_BYTES:
            self._dropped += 1
            return
        self._waiting_bytes += size_bytes
        self._waiting.append(lambda: job(self.database, *args, **kwargs))

    async def read(self, job: Callable[Concatenate[Database, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Sees all that was written before. Raises EcgdError."""
        if not self.problem:
            await self.flush()
        try:
            return await asyncio.wrap_future(self._thread.submit(job, self.database, *args, **kwargs))
        except sqlite3.Error as error:
            raise EcgdError(f"the history cannot be read ({error}): check the station's disk") from None

    async def run(self) -> None:
        while True:
            await asyncio.sleep(RETRY_S if self.problem else WRITE_PERIOD_S)
            await self.flush()

    async def flush(self) -> None:
        # A request that is given up must not leave a batch half accounted for.
        await asyncio.shield(self._flush())

    async def close(self) -> None:
        await self.flush()
        self._thread.shutdown()
        self.database.close()

    async def _flush(self) -> None:
        async with self._turn:
            expire = self._expired_s is None or time.monotonic() - self._expired_s > EXPIRY_PERIOD_S
            if not (self._waiting or expire):
                return
            jobs, size_bytes = self._waiting[:], self._waiting_bytes
            try:
                await asyncio.wrap_future(self._thread.submit(self._commit, jobs, expire))
            except sqlite3.Error as error:
                cure = f"stop the station and move {self._path} away" if is_damage(error) else "check the disk"
                self.problem = f"the history cannot be written ({error}): {cure}"
                return
            del self._waiting[: len(jobs)]
            self._waiting_bytes -= size_bytes
            self.problem, self.revision = None, self.revision + 1
            if expire:
                self._expired_s = time.monotonic()
            if dropped := self._dropped:
                self._dropped = 0
                self._note(f"{dropped} records were lost while the history could not be written")

    def _commit(self, jobs: list[Callable[[], object]], expire: bool) -> None:
        with self.database:
            if expire:
                drop_expired(self.database, time.time(), self._settings.history_days)
            for job in jobs:
                job()
            shrink(self.database, self._settings.history_mb << 20)

    def _note(self, text: str) -> None:
        now = time.time()
        self.write(history.add_entry, Entry(now, now, "station", "", name="history_fault", text=text))
