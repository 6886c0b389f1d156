"""Joins a flowgraph to plain Python, for the commands."""

import contextlib
import os
import queue
from collections.abc import Callable
from typing import Any

import numpy as np
from gnuradio import blocks

from .base import Arrays, Block, first_error


class CallbackSink(Block):
    """Hands each batch of a stream to a function, until that returns DONE."""

    DONE = object()

    def __init__(self, port: np.dtype, callback: Callable[[np.ndarray], object]) -> None:
        super().__init__("pim_callback_sink", [port], [])
        self._callback = callback

    def _work(self, inputs: Arrays, outputs: Arrays) -> int:
        done = self._callback(inputs[0]) is self.DONE
        self.consume_each(len(inputs[0]))
        return -1 if done else len(inputs[0])


class QueueSource(Block):
    """Streams the arrays that are put in a queue, and ends at None."""

    def __init__(self, port: np.dtype, source: "queue.Queue[np.ndarray | None]") -> None:
        super().__init__("pim_queue_source", [], [port])
        self._queue = source
        self._backlog: np.ndarray | None = np.empty(0, port)

    def _work(self, inputs: Arrays, outputs: Arrays) -> int:
        if self._backlog is not None and not len(self._backlog):
            with contextlib.suppress(queue.Empty):
                self._backlog = self._queue.get(timeout=0.05)
        if self._backlog is None:
            return -1
        count = min(len(self._backlog), len(outputs[0]))
        outputs[0][:count], self._backlog = self._backlog[:count], self._backlog[count:]
        return count


def file_source(path: str) -> Any:
    """A source of a file's bytes. GNU Radio's own refuses an empty file."""
    return (
        blocks.file_source(1, path, False) if os.path.getsize(path) else blocks.vector_source_b([])
    )


def run_flowgraph(flowgraph: Any) -> None:
    """Run to the end. Ctrl-C, and the error that ended a block, are raised."""
    flowgraph.handle_sigint = False
    flowgraph.start()
    try:
        flowgraph.wait()
    finally:
        flowgraph.stop()
        flowgraph.wait()
    if error := first_error(flowgraph):
        raise error
