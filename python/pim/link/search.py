"""Finds where a stream repeats as a preamble does. This is all the work that every sample gets."""

import math

import numpy as np

from .._common import lib
from .profile import Profile

# Noise alone passes a threshold in one window of e to this power.
_RARITY = 11
# Under this correlation no burst decodes, and prefixes alone would pass for preambles.
_LEAST_CORRELATION = 0.08


# Where a burst may start, to within about a prefix; its correlation over the threshold; and its
# frequency offset in carriers, less a whole number. Every symbol of a strong burst makes one.
Candidate = tuple[int, float, float]


class Search:
    """Looks for peaks on a grid that is fixed to the stream, so that cuts change nothing."""

    def __init__(self, profile: Profile, antennas: int) -> None:
        size = self._lag = profile.fft_length
        self._block = 8 * max(size // 64, min(size // 32, 4))
        self._window = (size + 2 * profile.cyclic_prefix) // self._block
        self._lookback = -(-2 * profile.symbol_length // self._block)  # a preamble's length
        # Of one antenna's correlation in noise, which taking out DC colours by half.
        variance = 1.5 / (self._window * self._block)
        self._thresholds = (
            max(math.sqrt(variance * _RARITY / antennas), _LEAST_CORRELATION),
            math.sqrt(variance * (_RARITY + math.log(antennas))),
        )
        self._before = 2 * self._lookback + self._window  # the blocks that a peak needs
        # The stream is taken to follow silence, so that a burst at its very start has a peak.
        self._first = -self._window - self._before  # the block that these sums start at
        self._sums = np.zeros((3, self._before - self._window, antennas), np.float32)

    @property
    def position(self) -> int:
        """The first sample that `advance` has to be given."""
        return (self._first + self._sums.shape[1]) * self._block

    @property
    def horizon(self) -> int:
        """No candidate will start before this sample."""
        return (self._first + self._before) * self._block

    @property
    def deaf_to_tones(self) -> int:
        """Before this sample, too little has been heard to tell a tone from a preamble."""
        return self._before * self._block

    def advance(self, samples: np.ndarray) -> list[Candidate]:
        """The new candidates, given the (T, N) samples from `position` on."""
        fresh = lib.repetition_by_antenna(samples, self._lag, self._block)
        sums = np.concatenate([self._sums, fresh], axis=1)
        peaks = lib.find_peaks(sums, self._window, self._lookback, *self._thresholds)
        first, block = self._first, self._block
        found = [((first + at) * block, strength, fraction) for at, strength, fraction in peaks]
        settled = max(sums.shape[1] - self._before - 2 * self._window + 1, 0)
        self._first += settled
        self._sums = sums[:, settled:]
        return found
