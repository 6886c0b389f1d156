"""Lets any of a block's optional outputs be used without those before it."""

import contextlib
from collections.abc import Callable
from typing import Any

from gnuradio import blocks


class Fillers:
    """GNU Radio refuses to start with a gap among the ports in use, so each gets a null sink.

    Args:
        connect, disconnect: the primitive methods of the flowgraph that holds them.
    """

    def __init__(self, connect: Callable[..., None], disconnect: Callable[..., None]) -> None:
        self._connect, self._disconnect = connect, disconnect
        self._sinks: dict[tuple[int, int], Any] = {}  # by block and port

    def update(self, block: Any, used: set[int]) -> None:
        """Of GNU Radio's own block, given the outputs that are connected now."""
        key = block.unique_id()
        filled = {port for owner, port in self._sinks if owner == key}
        skipped = set(range(max(used, default=0))) - used
        for port in skipped - filled:
            size = block.output_signature().sizeof_stream_item(port)
            self._sinks[key, port] = blocks.null_sink(size).to_basic_block()
            self._connect(block, port, self._sinks[key, port], 0)
        for port in filled - skipped:
            with contextlib.suppress(ValueError):  # disconnect(block) has taken it already
                self._disconnect(block, port, self._sinks.pop((key, port)), 0)

    def clear(self) -> None:
        """After disconnect_all()."""
        self._sinks.clear()
