"""Finds where a stream repeats as a preamble does. This is all the work that every sample gets."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._common import lib
from .profile import Profile


class Candidate(NamedTuple):
    """Where a burst may start."""

    start: int  # to within about a prefix
    strength: float  # the normalised correlation; SNR / (1 + SNR) for a preamble
    fraction: float  # the frequency offset in carriers, less a whole number


def _moving_sums(values: np.ndarray, width: int) -> np.ndarray:
    """Each on its own, so that no huge or NaN value reaches past its windows."""
    sums = values[width - 1 :].copy()
    for first in range(width - 1):
        sums += values[first : first + len(sums)]
    return sums


class Search:
    """Looks for peaks on a grid that is fixed to the stream, so that cuts change nothing."""

    def __init__(self, profile: Profile, antennas: int) -> None:
        self._lag, self._block = profile.fft_length, profile.fft_length // 64 * 8
        self._window = (profile.fft_length + 2 * profile.cyclic_prefix) // self._block
        self._threshold = float(np.clip(1.6 / np.sqrt(antennas), 0.1, 0.3))
        # The stream is taken to follow silence, so that a burst at its very start has a peak.
        self._first = -2 * self._window  # the block that these sums start at
        self._products = np.zeros(0, np.complex64)
        self._energies = np.zeros(0, np.float32)

    @property
    def position(self) -> int:
        """The first sample that `advance` has to be given."""
        return (self._first + len(self._energies)) * self._block

    @property
    def horizon(self) -> int:
        """No candidate will start before this sample."""
        return (self._first + self._window) * self._block

    def advance(self, samples: np.ndarray) -> list[Candidate]:
        """The new candidates, given the (T, N) samples from `position` on."""
        products, energies = lib.repetition(samples, self._lag, self._block)
        products = self._products = np.concatenate([self._products, products])
        energies = self._energies = np.concatenate([self._energies, energies])
        width = self._window
        if (settled := len(energies) - 3 * width + 1) <= 0:
            return []
        with np.errstate(all="ignore"):
            sums, totals = (_moving_sums(values, width) for values in (products, energies))
            strengths = abs(sums) / totals
            strengths[~np.isfinite(strengths)] = 0
        highest = ndimage.maximum_filter1d(strengths, 2 * width + 1)
        inner = strengths[width:-width]
        peaks = (inner > self._threshold) & (inner == highest[width:-width])
        peaks &= inner > strengths[width - 1 : -width - 1]
        at = np.flatnonzero(peaks) + width
        columns = (self._first + at) * self._block, strengths[at], np.angle(sums[at]) / (2 * np.pi)
        found = list(map(Candidate, *(column.tolist() for column in columns)))
        self._first += settled
        self._products, self._energies = products[settled:], energies[settled:]
        return found
