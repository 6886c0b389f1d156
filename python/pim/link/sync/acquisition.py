"""From a candidate to a burst's timing, CFO and header. lib/sync/ gives the equations.

Every metric is a sum of powers, or of products within one antenna, so no calibration is needed.
"""

import functools
from typing import Any

import numpy as np

from ..._common import lib
from ..format.framing import AIR_VERSIONS
from ..format.layout import Layout
from ..format.profile import DC_GAP
from ..noise import Noise
from .burst import Header, Sync

WIDEST_CFO = 13  # on each side of the expected one: a little over 40 ppm at 2.45 GHz and 1 MS/s


@functools.lru_cache(16)
def ofdm_kernel(layout: Layout, expected: int = 0) -> Any:
    """For a CFO near that whole number of carriers."""
    profile = layout.profile
    # With I and Q swapped, the expected CFO shows as its opposite.
    integers = {
        sign * (expected + each) for each in range(-WIDEST_CFO, WIDEST_CFO + 1) for sign in (1, -1)
    }
    codes = [layout.header_codes[version].tolist() for version in _versions(layout)]
    return lib.Ofdm(
        profile.fft_length, profile.cyclic_prefix, DC_GAP, layout.preamble, sorted(integers), codes
    )


def _versions(layout: Layout) -> tuple[int, ...]:
    """Its own first."""
    return AIR_VERSIONS if layout.version == AIR_VERSIONS[0] else AIR_VERSIONS[::-1]


class Acquisition:
    """Its methods take (T, N) samples.

    Args:
        expected: the integer CFO, around which it searches.
    """

    def __init__(self, layout: Layout, expected: int = 0) -> None:
        self.layout, self.expected = layout, expected
        self._kernel = ofdm_kernel(layout, expected)

    def __reduce__(self) -> tuple:
        return Acquisition, (self.layout, self.expected)

    def synchronize(self, samples: np.ndarray, start: int, fractional_cfo: float) -> Sync | None:
        """Refine a candidate within the samples, or return None if it is not our preamble."""
        found = self._kernel.synchronize(samples, start, fractional_cfo)
        return found and Sync(*found)

    def header(self, samples: np.ndarray, sync: Sync) -> Header | None:
        """Of either air format, from a burst's first samples on; None if none stands out."""
        if not (found := self._kernel.header(samples, sync.cfo, sync.dc, sync.weights)):
            return None
        code, value, mirrored, signal, powers, gains, antennas, *snrs = found
        noise = Noise(powers, gains, antennas)
        return Header(_versions(self.layout)[code], value + 1, mirrored, signal, noise, *snrs)
