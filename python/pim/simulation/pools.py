"""Where chunks run: on this machine's threads, or on a Dask cluster."""

import asyncio
import logging
import os
import queue
import time
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from .._common import checks, require
from .job import Job, JobError

_PATIENCE = 30  # seconds that a cluster may be without workers


class LocalPool:
    """Threads, since the kernels release the GIL."""

    def __init__(self, workers: int | None) -> None:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self._workers = checks.integer("workers", cores if workers is None else workers, 1, 1024)
        self._executor = ThreadPoolExecutor(self._workers)
        self._finished: queue.SimpleQueue[tuple[Any, Any]] = queue.SimpleQueue()

    def capacity(self) -> int:
        """How many chunks should be under way."""
        return self._workers

    def submit(self, ticket: Any, point: Job, first: int, count: int) -> None:
        future = self._start(point, first, count)
        future.add_done_callback(lambda done: self._finished.put((ticket, done)))

    def _start(self, point: Job, first: int, count: int) -> Future:
        return self._executor.submit(point.count, first, count)

    def collect(self) -> tuple[Any, np.ndarray] | None:
        """A finished chunk's ticket and sums, or None after a short wait."""
        try:
            ticket, future = self._finished.get(timeout=0.2)
        except queue.Empty:
            return None
        return ticket, future.result()

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)


class DaskPool(LocalPool):
    """A cluster. It runs a lost worker's chunks again by itself."""

    def __init__(self, address: str) -> None:
        distributed = require("distributed", "a Dask scheduler")
        # These log a traceback for what is still on its way when the client closes.
        for name in ("client", "batched"):
            logging.getLogger(f"distributed.{name}").setLevel(logging.CRITICAL)
        self._address, self._finished = address, queue.SimpleQueue()
        try:
            self._client = distributed.Client(address, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ConnectionError(
                f"no Dask scheduler answers at {address} ({error}); start one with `dask scheduler`"
            ) from None
        self._workers, self._counted, self._staffed = 0, 0.0, time.monotonic()

    def _failure(self, cause: object) -> OSError:
        return ConnectionError(
            f"the cluster at {self._address} failed: {cause}. Its scheduler and workers need this "
            "version of gr-pim; once they run, the same command resumes"
        )

    def capacity(self) -> int:
        now = time.monotonic()
        if now - self._counted > 1:
            if self._client.status != "running":
                raise self._failure("the scheduler is gone")
            try:
                self._workers, self._counted = sum(self._client.nthreads().values()), now
            except Exception as error:
                raise self._failure(repr(error)) from None
        if self._workers:
            self._staffed = now
        elif now - self._staffed > _PATIENCE:
            raise self._failure(f"it has had no worker for {_PATIENCE} s")
        return 2 * self._workers

    def _start(self, point: Job, first: int, count: int) -> Future:
        # Dask's own executor logs a traceback for a chunk that is under way when the client closes.
        async def outcome(task: Any) -> np.ndarray:
            return await task

        try:
            task = self._client.submit(point.count, first, count, pure=False)
            return asyncio.run_coroutine_threadsafe(outcome(task), self._client.loop.asyncio_loop)
        except Exception as error:
            raise self._failure(repr(error)) from None

    def collect(self) -> tuple[Any, np.ndarray] | None:
        try:
            return super().collect()
        except JobError:
            raise
        except Exception as error:
            raise self._failure(repr(error)) from None

    def close(self) -> None:
        self._client.close(timeout=2)


def open_pool(workers: int | None, scheduler: str | None) -> LocalPool:
    if scheduler is not None and workers is not None:
        raise ValueError("workers sets local threads, and a scheduler has its own; give only one")
    return LocalPool(workers) if scheduler is None else DaskPool(scheduler)
