"""From a candidate to a burst's timing, frequency offset, noise and length.

Every measure is a sum of powers, or of products within one antenna, so no calibration is needed.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._common import lib
from .framing import AIR_VERSIONS
from .layout import Layout
from .profile import DC_GAP

WIDEST_OFFSET = 13  # carriers, on each side of the expected one
# A symbol with this much more power than its burst's header is an impulse, and is left out.
_CEILING = 300


class Lock(NamedTuple):
    """How to cut symbols from the stream."""

    start: int  # of the burst, as the FFT windows are placed
    offset: float  # of frequency, in carriers, as the samples have it
    dc: np.ndarray  # (N,)
    weights: np.ndarray  # (N,) of each antenna's powers


class Header(NamedTuple):
    """What a burst's header gave."""

    version: int  # of the air format
    length: int  # of the payload, in bytes
    mirrored: bool  # I and Q are swapped
    signal: np.ndarray  # (N,) on a carrier of unit energy
    noise: np.ndarray  # (N,) on a carrier; 0 at an antenna that gives only zeros
    gains: np.ndarray  # (N,) to unit noise; 0 where, beside the best, noise would outweigh signal
    antennas: int  # whose gain is not 0
    snr: float  # at one antenna, on average
    best_snr: float

    @property
    def snr_db(self) -> float:
        return 10 * math.log10(self.snr)

    def snrs(self) -> np.ndarray:
        """(N,) linear."""
        return self.signal / (self.noise + np.float32(1e-37))

    def with_every_antenna(self) -> "Header":
        """The same, but with gains that leave out only antennas that give nothing."""
        gains = (self.noise > 0) / np.sqrt(self.noise + np.float32(1e-37))
        return self._replace(gains=gains, antennas=np.count_nonzero(gains))

    def shares_antennas(self, other: "Header") -> bool:
        """Whether mostly the same inputs heard both, and not one that lags the others."""
        ours, theirs = self.snrs().clip(0, 3), other.snrs().clip(0, 3)
        return bool(np.minimum(ours, theirs).sum() > 0.5 * min(ours.sum(), theirs.sum()))


class Symbols(NamedTuple):
    """A burst's carriers, each antenna at unit noise power."""

    planes: np.ndarray  # (symbols, N, 2, carriers): real and imaginary parts
    antennas: int  # that are not left out, as zeros

    def values(self) -> np.ndarray:
        """(symbols · carriers, N) complex64."""
        parts = np.ascontiguousarray(self.planes.transpose(0, 3, 1, 2))
        return parts.view(np.complex64).reshape(-1, self.planes.shape[1])


@functools.lru_cache(16)
def _kernel(layout: Layout, expected: int) -> Any:
    profile = layout.profile
    # With I and Q swapped, the expected offset shows as its opposite.
    offsets = {
        sign * (expected + each)
        for each in range(-WIDEST_OFFSET, WIDEST_OFFSET + 1)
        for sign in (1, -1)
    }
    codes = [layout.header_codes[version].tolist() for version in _versions(layout)]
    return lib.Ofdm(
        profile.fft_length, profile.cyclic_prefix, DC_GAP, layout.preamble, sorted(offsets), codes
    )


def _versions(layout: Layout) -> tuple[int, ...]:
    """Its own first."""
    return AIR_VERSIONS if layout.version == AIR_VERSIONS[0] else AIR_VERSIONS[::-1]


class Acquisition:
    """Its methods take (T, N) samples.

    Args:
        expected: the frequency offset in whole carriers, around which it searches.
    """

    def __init__(self, layout: Layout, expected: int = 0) -> None:
        self.layout, self._expected = layout, expected
        self._kernel = _kernel(layout, expected)

    def __reduce__(self) -> tuple:
        return Acquisition, (self.layout, self._expected)

    def lock(self, samples: np.ndarray, start: int, fraction: float) -> Lock | None:
        """Refine a candidate within the samples, or return None if it is not our preamble."""
        found = self._kernel.synchronize(samples, start, fraction)
        return found and Lock(*found)

    def header(self, samples: np.ndarray, lock: Lock) -> Header | None:
        """Of either air format, from samples that start at the lock; None if none stands out."""
        if found := self._kernel.header(samples, lock.offset, lock.dc, lock.weights):
            return Header(_versions(self.layout)[found[0]], found[1] + 1, *found[2:])
        return None

    def symbols(self, samples: np.ndarray, lock: Lock, header: Header) -> Symbols:
        """All whole symbols of samples that start at the lock."""
        return Symbols(self._kernel.planes(samples, *_tuning(lock, header)), header.antennas)

    def energies(self, samples: np.ndarray, lock: Lock, header: Header) -> np.ndarray:
        """(symbols, carriers): their powers summed over the antennas, in half the time."""
        return self._kernel.powers(samples, *_tuning(lock, header))


def _tuning(lock: Lock, header: Header) -> tuple:
    return lock.offset, lock.dc, header.mirrored, header.gains, _CEILING * (1 + header.best_snr)
