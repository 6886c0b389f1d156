"""Decodes bursts in their order, with the same results on any number of threads."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor

from .decoding import Attempt, Decoder
from .effort import Effort
from .finder import Burst

_WORTH_A_THREAD = 2**16  # values in a burst; a shorter one is mostly the interpreter's work
_AHEAD = 3  # bursts that may wait for each thread


class Pipeline:
    """The caller's thread finds the bursts, and decodes too rather than wait for the others."""

    def __init__(self, decoder: Decoder, threads: int) -> None:
        self._decoder, self._threads, self._effort = decoder, threads, Effort()
        self._pool: ThreadPoolExecutor | None = None

    def __getstate__(self) -> dict:
        return {**vars(self), "_pool": None}

    def __call__(self, bursts: Iterable[Burst]) -> Iterator[Attempt]:
        queue: deque[tuple[Burst, Future]] = deque()
        for burst in bursts:
            if (
                self._threads > 1
                and burst.samples is not None
                and burst.samples.size > _WORTH_A_THREAD
            ):
                self._pool = self._pool or ThreadPoolExecutor(self._threads - 1)
                guess = self._effort.is_due(burst.header.snr, len(queue))
                queue.append((burst, self._pool.submit(self._decoder.decode, burst, guess)))
            elif queue:
                queue.append((burst, self._at_once(burst, len(queue))))
            else:
                yield self._noted(
                    self._decoder.decode(burst, self._effort.is_due(burst.header.snr)), burst
                )
            if len(queue) > _AHEAD * self._threads:
                yield self._oldest(queue)
        while queue:
            yield self._oldest(queue)

    def _at_once(self, burst: Burst, waiting: int) -> Future:
        done: Future = Future()
        done.set_result(self._decoder.decode(burst, self._effort.is_due(burst.header.snr, waiting)))
        return done

    def _oldest(self, queue: deque[tuple[Burst, Future]]) -> Attempt:
        for place in reversed(range(len(queue))):
            burst, future = queue[place]
            if not queue[0][1].done() and future.cancel():
                queue[place] = burst, self._at_once(burst, place)
        burst, future = queue.popleft()
        attempt, due = future.result(), self._effort.is_due(burst.header.snr)
        # Its effort was a guess. Too little may have failed, and too much may have passed.
        if attempt.thorough != due and (attempt.decoded is None) == due:
            attempt = self._decoder.decode(burst, due)
        return self._noted(attempt, burst)

    def _noted(self, attempt: Attempt, burst: Burst) -> Attempt:
        self._effort.note(burst.header.snr, attempt.decoded is not None)
        return attempt
