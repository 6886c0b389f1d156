"""Decodes bursts in their order, with the same results on any number of threads."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np

from ..sync.burst import Burst
from .decoder import Decoder, Depth, Reception
from .load_shedding import LoadShedder

_WORTH_A_THREAD = 2**16  # values in a burst; a shorter one is mostly the interpreter's work
_AHEAD = 3  # bursts that may wait for each thread


class Pipeline:
    """The caller's thread finds the bursts, and decodes too rather than wait for the others.

    Args:
        least: the depth that load shedding leaves every burst.
    """

    def __init__(self, decoder: Decoder, threads: int, least: Depth) -> None:
        self._decoder, self._threads, self._shedder = decoder, threads, LoadShedder(least)
        self._pools: dict[int, ThreadPoolExecutor] = {}  # by process: a fork has no threads

    def __getstate__(self) -> dict:
        return {**vars(self), "_pools": {}}

    def __call__(self, bursts: Iterable[Burst]) -> Iterator[Reception]:
        queue: deque[tuple[Burst, Future]] = deque()
        for burst in bursts:
            size = 0 if burst.samples is None else burst.samples.size
            if self._threads > 1 and size > _WORTH_A_THREAD:
                guess = self._shedder.depth(burst.header.snr, len(queue))
                queue.append((burst, self._pool().submit(self._decoder.decode, burst, guess)))
            elif queue:
                queue.append((burst, self._at_once(burst, len(queue))))
            else:
                depth = self._shedder.depth(burst.header.snr)
                yield self._noted(self._decoder.decode(burst, depth), burst)
            if len(queue) > _AHEAD * self._threads:
                yield self._oldest(queue)
        while queue:
            yield self._oldest(queue)

    def _pool(self) -> ThreadPoolExecutor:
        if os.getpid() not in self._pools:
            self._pools = {
                os.getpid(): ThreadPoolExecutor(self._threads - 1, "", np.seterr, ("ignore",))
            }
        return self._pools[os.getpid()]

    def _at_once(self, burst: Burst, waiting: int) -> Future:
        done: Future = Future()
        done.set_result(self._decoder.decode(burst, self._shedder.depth(burst.header.snr, waiting)))
        return done

    def _oldest(self, queue: deque[tuple[Burst, Future]]) -> Reception:
        for place in reversed(range(len(queue))):
            burst, future = queue[place]
            if not queue[0][1].done() and future.cancel():
                queue[place] = burst, self._at_once(burst, place)
        burst, future = queue.popleft()
        reception, depth = future.result(), self._shedder.depth(burst.header.snr)
        # Its depth was a guess. Too little may have failed, and too much may have passed.
        if reception.depth < depth if reception.decoded is None else reception.depth > depth:
            reception = self._decoder.decode(burst, depth)
        return self._noted(reception, burst)

    def _noted(self, reception: Reception, burst: Burst) -> Reception:
        self._shedder.note(burst.header.snr, reception.decoded is not None)
        return reception
