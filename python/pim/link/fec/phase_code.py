"""The phase layer's FEC: 5G NR's LDPC code, with its first two columns punctured as NR has them.

The blocks take turns bit by bit, in the information and in the coded stream alike. So the stream
may end anywhere, which it must: how many bits a burst's phases hold depends on its levels.
"""

import functools
from typing import Any

import numpy as np

from . import ldpc
from .base_graph import CORE_ROWS, INFORMATION_COLUMNS, LARGEST_LIFTING, ROWS

_PUNCTURED_COLUMNS = 2


class PhaseCode:
    """For at least that many information bits. An LLR is ln P(bit = 0) / P(bit = 1), in nats.

    Attributes:
        information_bits: as many as fill the blocks evenly.
    """

    def __init__(self, bits: int) -> None:
        self._blocks = -(-bits // (INFORMATION_COLUMNS * LARGEST_LIFTING))
        self._each = -(-bits // self._blocks)
        self._lifting = ldpc.lifting_for(self._each)
        self.information_bits = self._blocks * self._each
        self._column = self._blocks * self._lifting  # its bits in all blocks
        self._punctured = _PUNCTURED_COLUMNS * self._column

    def _rows(self, sent: int) -> int:
        """Of checks, whose parity is in a stream of that length."""
        parity = sent + self._punctured - self.information_bits
        return min(max(-(-parity // self._column), CORE_ROWS), ROWS)

    def encode(self, information: np.ndarray, sent: int) -> np.ndarray:
        """(information_bits,) -> the first so many bits of the stream."""
        blocks = np.zeros((self._blocks, INFORMATION_COLUMNS * self._lifting), np.uint8)
        blocks[:, : self._each] = information.reshape(self._each, -1).T
        parity = ldpc.encode(blocks, self._rows(sent)).T.ravel()
        return np.resize(np.concatenate([information[self._punctured :], parity]), sent)

    def decode(self, llrs: np.ndarray, iterations: int) -> tuple[np.ndarray, np.ndarray]:
        """The stream's LLRs -> the a posteriori ones of the information, and of the stream."""
        rows, sent = self._rows(len(llrs)), len(llrs)
        given = np.zeros(self.information_bits + rows * self._column, np.float32)
        once = given[self._punctured :]
        for first in range(0, sent, len(once)):  # a stream that outlasts the code repeats
            once[: sent - first] += llrs[first : first + len(once)]
        kernel = _decoder(self._blocks, self._each, self._lifting, rows)
        posterior = kernel.decode(given[None], iterations)[0][0]
        stream = posterior[self._punctured :]
        stream = stream[:sent] if sent <= len(stream) else np.resize(stream, sent)
        return posterior[: self.information_bits], stream


@functools.lru_cache(32)
def _decoder(blocks: int, each: int, lifting: int, rows: int) -> Any:
    numbers = np.arange(blocks * (each + rows * lifting), dtype=np.int32).reshape(-1, blocks).T
    fillers = np.full((blocks, INFORMATION_COLUMNS * lifting - each), ldpc.FILLER, np.int32)
    places = np.hstack([numbers[:, :each], fillers, numbers[:, each:]])
    return ldpc.decoder(lifting, places, numbers.size)
