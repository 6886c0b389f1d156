"""From a candidate to a burst's timing, frequency offset, noise and length.

Every measure is a sum of powers, or of products within one antenna, so no calibration is needed.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._common import lib
from .framing import AIR_VERSIONS
from .layout import Layout
from .profile import DC_GAP

WIDEST_OFFSET = 13  # carriers, on each side of the expected one
# A symbol with this much more power than its burst's header is an impulse, and is left out.
_CEILING = 300
# The standard error of an antenna's SNR, when it has only noise and the header has 96 pairs.
_SNR_ERROR = 0.07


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

    @property
    def snr_db(self) -> float:
        """At one antenna, on average."""
        return 10 * float(np.log10(self.signal.sum(dtype=float) / self.noise.sum(dtype=float)))

    def snrs(self) -> np.ndarray:
        """(N,) linear."""
        return self.signal / (self.noise + np.float32(1e-37))

    def useful(self) -> np.ndarray:
        """(N,) False at antennas that, beside the best, would add more noise than signal."""
        snrs = self.snrs()
        weak = snrs < 0.1 * snrs.max()
        if weak.any():
            together = snrs[weak].sum()
            if together < max(0.1 * snrs.sum(), _SNR_ERROR * (weak.sum() + 3)):
                return ~weak
        return snrs > 0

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
        found = self._kernel.lock(samples, start, fraction)
        return found and Lock(*found)

    def header(self, samples: np.ndarray, lock: Lock) -> Header | None:
        """Of either air format, from samples that start at the lock; None if none stands out."""
        if found := self._kernel.header(samples, lock.offset, lock.dc, lock.weights):
            return Header(_versions(self.layout)[found[0]], found[1] + 1, *found[2:])
        return None

    def demodulate(
        self, samples: np.ndarray, lock: Lock, header: Header, used: np.ndarray
    ) -> Symbols:
        """All whole symbols of samples that start at the lock, at the (N,) antennas `used`."""
        noise = header.noise + np.float32(1e-37)
        gains, ceilings = used / np.sqrt(noise), _CEILING * (1 + header.signal / noise)
        count = len(samples) // self.layout.profile.symbol_length
        planes = self._kernel.demodulate(
            samples, count, lock.offset, lock.dc, header.mirrored, gains, ceilings
        )
        return Symbols(planes, max(np.count_nonzero(used), 1))
