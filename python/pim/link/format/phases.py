"""Air format 3's phase layer: its capacity, its pilots, and the phases that carry its bytes.

A *cell* is one carrier of one symbol. Once the amplitudes are decoded, each cell with any power is
a symbol of phase-shift keying (PSK) whose radius is known.
"""

import bisect
import functools
import math
import zlib
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..._common import lib
from ..fec.base_graph import ROWS
from ..fec.phase_code import PhaseCode
from ..fec.rate_matching import blocks_for, golden_step
from . import framing
from .layout import PREAMBLE_SYMBOLS, Layout
from .profile import HIGHEST_PHASE_RATE, pilot_spacing, usual_phase_bits

_LENGTH_BYTES = 2
_OVERHEAD = _LENGTH_BYTES + framing.CRC_BYTES
_LONGEST_FRAME = 2**15 - 1


def rotations(symbols: int) -> np.ndarray:
    """A phasor for each symbol. Symbols that share their phases add up to lines in the spectrum."""
    return np.exp(2j * np.pi * ((5**0.5 - 1) / 2) * np.arange(symbols) ** 2).astype(np.complex64)


def frame_bytes(layout: Layout, length: int) -> int:
    """What the phases hold where the amplitudes carry that many bytes, its length and CRC too."""
    profile, labels = layout.profile, layout.labels
    assert profile.phase_bits and profile.phase_rate and profile.code_rate
    symbols, codewords = layout.slot_counts(length)
    cells, bits = symbols * profile.carriers, profile.phase_bits
    parity = cells - codewords * profile.code.length
    (on_codeword, on_parity), pilots = (
        usual_phase_bits(profile),
        -(-cells // pilot_spacing(profile)),
    )
    usual = codewords * on_codeword + int(parity * on_parity) - bits[-1] * pilots
    # The parity's levels depend on the data. Six standard deviations fewer bits must still do.
    blocks = blocks_for(profile.code, profile.code_rate, codewords)
    distinct = min(parity, blocks.number * blocks.lifting * ROWS // labels.parity_bits)
    fewest = usual - 3 * max(bits) * -(-parity // math.isqrt(distinct))
    rate = Fraction(profile.phase_rate).limit_denominator(1000)
    return min(min(rate * usual, Fraction(HIGHEST_PHASE_RATE) * fewest) // 8, _LONGEST_FRAME)


def capacity(layout: Layout, length: int) -> int:
    """The further bytes that the phases carry, where the amplitudes carry that many."""
    return max(frame_bytes(layout, length) - _OVERHEAD, 0) if layout.profile.phase_bits else 0


@functools.lru_cache(2**12)
def on_amplitudes(layout: Layout, length: int) -> int:
    """How many of a packet's bytes the amplitudes take: they fill the fewest symbols that do."""
    if not layout.profile.phase_bits:
        return length
    lengths = range(1, length + 1)

    def fullest(least: int) -> int:
        return bisect.bisect(lengths, layout.burst_length(least), key=layout.burst_length)

    def suffices(least: int) -> bool:
        return (taken := fullest(least)) + capacity(layout, taken) >= length

    return fullest(lengths[bisect.bisect_left(lengths, True, hi=length - 1, key=suffices)])


class Cells(NamedTuple):
    """What the levels of a burst make of its cells, which count through (symbols, carriers)."""

    carried: np.ndarray  # (symbols, carriers) from the preamble on: their values, without PSK
    levels: np.ndarray  # (payload cells,)
    bits: np.ndarray  # (payload cells,) that each carries: none if it is a pilot
    pilots: np.ndarray  # their places among the payload's cells


class PhaseMap:
    """The phase layer of the bursts whose amplitudes carry one length.

    Attributes:
        code: None if the burst is too short for a frame; its cells then carry zeros.
        order: (payload cells,), in which they take the coded bits.
        known: (carriers,), the energy of each in the preamble and the header together.
    """

    def __init__(self, layout: Layout, length: int) -> None:
        profile, grid = layout.profile, layout.resource_map(length)
        self._spacing, self._first = pilot_spacing(profile), len(grid.known)
        self.known = grid.known.sum(axis=0)
        self._bits = np.array(profile.phase_bits, np.uint8)
        self._amplitudes = np.sqrt(layout.energies)
        self._frame = frame_bytes(layout, length)
        self.code = PhaseCode(8 * self._frame) if self._frame >= _OVERHEAD else None
        cells, count = grid.symbols * profile.carriers, profile.carriers
        self.order = (np.arange(cells) * golden_step(cells) % cells).astype(np.int32)
        ramp = np.exp(-1j * np.pi * np.arange(count) ** 2 / count)
        # An FFT window that is placed as for any other symbol is a prefix early in the first one.
        early = np.exp(-2j * np.pi * layout.carriers * profile.cyclic_prefix / profile.fft_length)
        later = np.outer(rotations(len(grid.known) + grid.symbols - PREAMBLE_SYMBOLS), ramp)
        reference = np.vstack([layout.preamble * early, layout.preamble, later])
        reference[: self._first] *= np.sqrt(grid.known)
        self._reference = reference.astype(np.complex64).ravel()

    def cells(self, levels: np.ndarray) -> Cells:
        """Given the (payload symbols, carriers) levels."""
        flat, tables = levels.ravel(), (self._amplitudes, self._bits, self._spacing)
        carried, bits, pilots = lib.place_cells(flat, self._reference, *tables)
        return Cells(carried.reshape(-1, levels.shape[1]), flat, bits, pilots)

    def stream(self, cells: Cells, first: bytes, more: bytes) -> np.ndarray:
        """The coded bits that carry `more`, where the amplitudes carry `first`."""
        count = int(cells.bits.sum(dtype=np.intp))
        if self.code is None:
            return np.zeros(count, np.uint8)
        frame = len(more).to_bytes(_LENGTH_BYTES, "big") + more
        frame = frame.ljust(self._frame - framing.CRC_BYTES, b"\0")
        bits = framing.payload_bits(frame, self.code.information_bits, mark=zlib.crc32(first))
        return self.code.encode(bits, count)

    def bytes_in(self, information: np.ndarray, first: bytes) -> bytes | None:
        """What decoded bits carry, or None if they fail the CRC or go with other amplitudes."""
        frame, mark = framing.unpacked(information, self._frame - framing.CRC_BYTES)
        length = int.from_bytes(frame[:_LENGTH_BYTES], "big")
        sound = mark == zlib.crc32(first) and length <= self._frame - _OVERHEAD
        return frame[_LENGTH_BYTES:][:length] if sound else None

    def values(self, cells: Cells, signs: np.ndarray) -> np.ndarray:
        """(symbols, carriers) from the preamble on, given each coded bit b as 1 - 2b."""
        values = cells.carried.copy()
        values[self._first :].ravel()[:] *= lib.psk_phasors(signs, cells.bits, self.order)
        return values


@functools.lru_cache(16)
def phase_map(layout: Layout, length: int) -> PhaseMap:
    return PhaseMap(layout, length)
