"""FEC over a permutation code: segmentation, interleaving and rate matching.

The payload stays PIM codewords. A systematic LDPC code protects the Gray labels of their levels,
and its parity goes on further carriers. An LLR is ln P(bit = 0) / P(bit = 1), in nats.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..._common import lib
from ...code import CodeBase
from . import ldpc
from .base_graph import CORE_ROWS, INFORMATION_COLUMNS, LARGEST_LIFTING, ROWS
from .labels import Labels


class Blocks(NamedTuple):
    """How a payload is cut into the code's blocks."""

    number: int
    lifting: int
    least_parity: int  # slots of K carriers


def blocks_for(code: CodeBase, code_rate: float, codewords: int) -> Blocks:
    labels, carriers = Labels(len(code.partition)), codewords * code.length
    count = -(-carriers // (INFORMATION_COLUMNS * LARGEST_LIFTING // labels.bits))
    lifting = ldpc.lifting_for(-(-carriers // count) * labels.bits)
    core = count * -(-CORE_ROWS * lifting // labels.parity_bits)
    by_rate = math.ceil(codewords * labels.overhead(code_rate))
    return Blocks(count, lifting, max(by_rate, -(-core // code.length)))


def golden_step(count: int) -> int:
    """A step that visits all of so many places, and spreads any run of visits evenly over them."""
    return next(s for s in itertools.count(count * 618 // 1000) if math.gcd(s, count) == 1)


def _interleaved(places: np.ndarray, blocks: int) -> list[np.ndarray]:
    """Carriers dealt to the blocks in turn, in steps of the golden ratio along the burst."""
    count = places.size
    order = places.ravel()[np.arange(count) * golden_step(count) % count]
    return [order[block::blocks] for block in range(blocks)]


class Fec:
    """One length of packet's FEC. A bit's place counts through (label bits, symbols, carriers).

    Args:
        payload, parity: the places of their carriers in (symbols, carriers).

    Attributes:
        redundancy: nats of parity a carrier, which is the most entropy that decoding can remove.
    """

    def __init__(
        self, labels: Labels, blocks: Blocks, payload: np.ndarray, parity: np.ndarray
    ) -> None:
        self._labels, self._payload, self._parity = labels, payload, parity
        self._carriers = payload.size + parity.size
        information, self._checks = (
            [self._bit_places(each, bits) for each in _interleaved(places, blocks.number)]
            for places, bits in ((payload, labels.bits), (parity, labels.parity_bits))
        )
        self._rows = min(-(-len(self._checks[0]) // blocks.lifting), ROWS)
        self._first_parity = first = INFORMATION_COLUMNS * blocks.lifting
        self._places = np.full(
            (blocks.number, first + self._rows * blocks.lifting), ldpc.UNSENT, np.int32
        )
        self._places[:, :first] = ldpc.FILLER
        for row, own, checks in zip(self._places, information, self._checks):
            row[: len(own)] = own
            row[first : first + len(checks)] = checks[: len(row) - first]
        self._kernel = ldpc.decoder(blocks.lifting, self._places, labels.bits * self._carriers)
        self.redundancy = labels.parity_bits * parity.size / self._carriers * math.log(2)

    def _bit_places(self, carriers: np.ndarray, bits: int) -> np.ndarray:
        # The first columns take part in most checks, and the low bits are wrong most often.
        return (np.arange(bits)[:, None] * self._carriers + carriers).ravel()

    @functools.cached_property
    def _sources(self) -> np.ndarray:
        """(parity bits, parity carriers): which of all blocks' parity bits each carries."""
        made = self._rows * self._first_parity // INFORMATION_COLUMNS  # parity bits of a block
        sources = np.zeros((self._labels.parity_bits, self._carriers), np.int32)
        for block, places in enumerate(self._checks):
            sources.ravel()[places] = block * made + np.arange(len(places)) % made
        return sources.take(self._parity.ravel(), axis=1)

    def levels(self, codewords: np.ndarray) -> np.ndarray:
        """The levels of all carriers, given the payload's (B, K)."""
        places = self._payload, self._parity, self._sources
        return self._kernel.levels(codewords, *places, self._labels.parity_levels, CORE_ROWS)

    def decode(self, llrs: np.ndarray, iterations: int) -> np.ndarray:
        """(label bits, all carriers) LLRs -> a posteriori LLRs, by layered min-sum."""
        return self._kernel.decode(llrs, iterations)[0]

    def parity_llrs(self, llrs: np.ndarray) -> np.ndarray:
        """(parity bits, parity carriers) of those LLRs."""
        return llrs[: self._labels.parity_bits].take(self._parity.ravel(), axis=1)

    def llrs_of(self, levels: np.ndarray, parity: np.ndarray) -> np.ndarray:
        """All LLRs, from a detector's (B, K) levels and `parity_llrs`."""
        labels = self._labels
        # A decided bit is taken to be wrong about as often as one of the parity's is.
        wrong = float(np.mean(1 / (1 + np.exp(abs(parity).clip(0, 20)))))
        size = np.clip(math.log((1 - wrong) / wrong), 1, 4)
        llrs = np.zeros((labels.bits, self._carriers), np.float32)
        llrs[: labels.parity_bits, self._parity.ravel()] = parity.reshape(labels.parity_bits, -1)
        for bit, row in enumerate(llrs):
            row[self._payload] = np.where(labels.of_level.take(levels) >> bit & 1, -size, size)
        return llrs

    def decide(self, posterior: np.ndarray, channel: np.ndarray) -> tuple[np.ndarray, int, float]:
        """The payload's (B, K) levels, how many the code changed, and its least certain bit."""
        return lib.decide_labels(posterior, channel, self._payload, len(self._labels.of_level))
