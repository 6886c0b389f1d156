"""Runs a radio's stream, with a deadline on each wait.

A driver that fails tells the scheduler nothing. Its block takes or gives no samples, or its thread
ends on an exception; if that happens in start(), the flowgraph's start() never returns. So the
flowgraph runs in a thread that can be left behind, and is judged by whether samples move.
"""

import ctypes
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from gnuradio import gr

from ..base import Arrays, first_error, item, joined
from ..callback import CallbackSink
from ..transmitter import BurstSource
from .settings import Radio

# Seconds, by judgement. The longest time-out of one read or write in gr-uhd and gr-soapy is 1 s.
_PATIENCE = 5.0
_START_A_CHANNEL = 0.25  # more seconds that a stream may take to be set up
_SETTLING = 0.25  # seconds that a driver may take to pass on what it was given
_POLL = 0.05
_REMEDY = "see its driver's messages, and check its cable and that no other program has it"


def _comes(event: threading.Event, seconds: float, pulse: Callable[[], object] = int) -> bool:
    """Whether the event comes before `pulse()` has stayed the same for so long.

    Time is counted in polls, so that a process that was suspended does not blame the radio.
    """
    last, still = pulse(), 0
    while not event.wait(_POLL):
        still, last = (still + 1 if (now := pulse()) == last else 0), now
        if still * _POLL >= seconds:
            return False
    return True


def _run(
    flowgraph: Any, radio: Radio, over: threading.Event, pulse: Callable[[], object], stalled: str
) -> None:
    """Run until it ends or is `over`, as long as `pulse()` keeps changing.

    Ctrl-C, and the error that ended a block, are raised.
    """
    started, ended = threading.Event(), threading.Event()
    errors: list[Exception] = []

    def run() -> None:
        try:
            flowgraph.start()
            started.set()
            if over.is_set():  # it started too late
                flowgraph.stop()
            flowgraph.wait()
        except Exception as error:
            errors.append(OSError(f"cannot stream with {radio.name}: {error}"))
        for event in (started, ended, over):
            event.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        if not _comes(started, seconds := _PATIENCE + _START_A_CHANNEL * radio.channels):
            raise TimeoutError(
                f"{radio.name} did not start its stream in {seconds:.0f} s; {_REMEDY}"
            )
        if not _comes(over, _PATIENCE, pulse):
            raise TimeoutError(f"{radio.name} {stalled} for {_PATIENCE:g} s; {_REMEDY}")
    finally:
        over.set()
        # A flowgraph's destructor would wait for a driver that hangs, so it is held until its end.
        ctypes.pythonapi.Py_IncRef(held := ctypes.py_object(flowgraph))
        if started.is_set() and not ended.is_set():
            flowgraph.stop()
        if _comes(ended, _PATIENCE / 2 if started.is_set() else _PATIENCE / 10, pulse):
            ctypes.pythonapi.Py_DecRef(held)
        elif started.is_set():
            warnings.warn(f"{radio.name} did not stop; switch it off and on", stacklevel=1)
    if error := first_error(flowgraph) or next(iter(errors), None):
        raise error


class _Feeder(BurstSource):
    """Streams bursts, and ends only once they have had the time to go on the air.

    The last is followed by the radio's flush, and by a whole output buffer of silence. If all that
    could be written, the radio's block must have taken the bursts and the flush.
    """

    def __init__(self, bursts: Iterator[np.ndarray], radio: Radio) -> None:
        super().__init__(self._flushed(bursts))
        self._radio, self._due = radio, 0.0
        self.calls, self.is_through = 0, False

    def _flushed(self, bursts: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        burst = next(bursts)
        for following in bursts:
            yield burst
            burst = following
        # GNU Radio 3.10.5 reports the buffer's size as its maximum, and 3.10.12 reports none.
        buffer = max(self.max_output_buffer(0), self.min_output_buffer(0))
        yield np.pad(burst, (0, self._radio.flush + buffer))

    def _work(self, inputs: Arrays, outputs: Arrays) -> int:
        self.calls += 1
        rate = self._radio.sample_rate
        if (count := super()._work(inputs, outputs)) >= 0:
            self._due = max(self._due, time.monotonic()) + count / rate
            return count
        # A radio's sink discards what it still holds when it is stopped.
        left = self._due - self._radio.unneeded / rate + _SETTLING - time.monotonic()
        time.sleep(min(max(left, 0), _POLL))
        self.is_through = left <= 0
        return -1 if self.is_through else 0


def transmit(radio: Radio, bursts: Iterator[np.ndarray]) -> None:
    """Send one burst or more, or raise OSError."""
    flowgraph, feeder = gr.top_block(), _Feeder(bursts, radio)
    flowgraph.connect(feeder, radio.block)
    _run(flowgraph, radio, threading.Event(), lambda: feeder.calls, "took no samples")
    if not feeder.is_through:
        raise OSError(f"{radio.name} ended its stream before it had taken everything; {_REMEDY}")


class _Ending(CallbackSink):
    """Tells of its end, which a source would learn of only once it had filled its buffer."""

    def __init__(
        self, port: np.dtype, callback: Callable[[np.ndarray], object], over: threading.Event
    ) -> None:
        super().__init__(port, callback)
        self._over = over

    def _end(self) -> None:
        self._over.set()


def listen_to(radio: Radio, take: Callable[[np.ndarray], bool], seconds: float) -> None:
    """Give (T, N) samples to `take`, until it returns True or has had so many seconds of them.

    Raises:
        TimeoutError: the samples stopped, or came so slowly that the wait for them passed the
            seconds by the patience. The time that `take` spends does not count.
    """
    busy, over = threading.Lock(), threading.Event()
    count, waited, since = 0, 0.0, None

    def hand_on(samples: np.ndarray) -> object:
        nonlocal count, waited, since
        with busy:
            waited += 0 if since is None else min(time.monotonic() - since, _PATIENCE)
            count += len(samples)
            if over.is_set() or take(samples) or count >= seconds * radio.sample_rate:
                return CallbackSink.DONE
            if waited > seconds + _PATIENCE:
                raise TimeoutError(
                    f"{radio.name} gave only {count / radio.sample_rate:.2g} s of samples in "
                    f"{waited:.0f} s; look for overflows, and try a lower --sample-rate"
                )
            since = time.monotonic()
        return None

    flowgraph = gr.top_block()
    source = joined(flowgraph, radio.block, radio.channels) if radio.channels > 1 else radio.block
    flowgraph.connect(source, _Ending(item(np.complex64, radio.channels), hand_on, over))
    try:
        _run(
            flowgraph, radio, over, lambda: object() if busy.locked() else count, "gave no samples"
        )
    finally:
        with busy:  # `take` may still be at work
            pass
