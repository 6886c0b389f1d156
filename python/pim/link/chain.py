"""The receive chain, which `PacketReceiver` and `BurstSynchronizer` share."""

from collections.abc import Iterator

import numpy as np

from .decoding.decoder import Decoder, Depth, Reception
from .decoding.duplicates import Duplicates
from .decoding.pipeline import Pipeline
from .sync.finder import BurstFinder


class ReceiveChain:
    """Finds bursts, decodes each, and drops the duplicates.

    Args:
        least: how deep a burst is decoded even while load is shed.
    """

    def __init__(self, finder: BurstFinder, decoder: Decoder, threads: int, least: Depth) -> None:
        self._finder, self._pipeline = finder, Pipeline(decoder, threads, least)
        self._duplicates = Duplicates(finder.layout.profile.cyclic_prefix)

    @property
    def lost(self) -> int:
        """Packets that had a header, but no payload that passed."""
        return self._duplicates.lost

    def __call__(self, stream: np.ndarray | None) -> Iterator[Reception]:
        """Those that end in the next (T, N) samples or, with None, at the stream's end."""
        bursts = self._finder.flush() if stream is None else self._finder(stream)
        for reception in self._pipeline(bursts):
            if reception.notice:
                self._finder.notice(reception.notice)
            yield from self._duplicates(reception)
