"""Runs a command's work on several files at once, and prints what each wrote in the order of the files."""

import multiprocessing
import os
import shutil
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Generic, TypeVar

from ecgd.errors import EcgdError

FILES_AHEAD_PER_JOB = 4
"""Bounds the output that waits in temporary files for its turn."""

T = TypeVar("T")


def _start_worker() -> None:
    def end_with_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    # The parent answers Ctrl-C for all.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_parent, daemon=True).start()


def _work_into(spool: Path, work: Callable[[Path], T], path: Path) -> T:
    try:
        # As an exception, a stop removes the drafts of the results.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with (
            spool.with_suffix(".out").open("w", encoding="utf-8") as out,
            spool.with_suffix(".err").open("w", encoding="utf-8") as err,
            redirect_stdout(out),
            redirect_stderr(err),
        ):
            return work(path)
    except KeyboardInterrupt:
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


class Jobs(Generic[T]):
    """Begins `work` on the paths ahead of time. With one job, or for another path, it is done when it is asked for."""

    def __init__(self, work: Callable[[Path], T], paths: Sequence[Path], count: int) -> None:
        self._work, self._count = work, min(count, len(paths))
        self._waiting = deque(enumerate(paths) if self._count > 1 else ())
        self._begun: dict[Path, tuple[Future[T], Path]] = {}
        self._pool: ProcessPoolExecutor | None = None
        self._folder = TemporaryDirectory(prefix="ecgd-") if self._waiting else None

    def result(self, path: Path) -> T:
        """Ask in the order of the paths."""
        try:
            self._begin_more()
            if path not in self._begun:
                return self._work(path)
            future, spool = self._begun.pop(path)
            result = future.result()
        except BrokenProcessPool:
            raise EcgdError(
                f"a job was killed at or after {path}, perhaps for lack of memory: use fewer --jobs"
            ) from None
        for suffix, stream in ((".out", sys.stdout), (".err", sys.stderr)):
            with spool.with_suffix(suffix).open(encoding="utf-8") as file:
                shutil.copyfileobj(file, stream)
            stream.flush()
            spool.with_suffix(suffix).unlink()
        return result

    def close(self) -> None:
        if self._pool:
            for worker in multiprocessing.active_children():
                worker.terminate()
            self._pool.shutdown(cancel_futures=True)
        if self._folder:
            self._folder.cleanup()

    def _begin_more(self) -> None:
        while self._folder and self._waiting and len(self._begun) < FILES_AHEAD_PER_JOB * self._count:
            self._pool = self._pool or ProcessPoolExecutor(self._count, initializer=_start_worker)
            number, path = self._waiting.popleft()
            spool = Path(self._folder.name, str(number))
            self._begun[path] = self._pool.submit(_work_into, spool, self._work, path), spool
