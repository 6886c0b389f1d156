"""The preamble search, which is of Schmidl and Cox's kind. It is all that every sample gets.

The preamble repeats after one FFT length F, for F + 2P samples, where P is the prefix. With
u[t] = y[t + 2] - y[t], which has no DC, each antenna's delayed autocorrelation over that window is

    c[d] = Σ u*[t] u[t + F] / Σ (|u[t]|² + |u[t + F]|²) / 2,    t = d … d + F + 2P - 1.

At a preamble |c| is SNR / (1 + SNR), and its phase is 2π times the CFO. A peak of the antennas'
mean c, or of any one antenna's, is a candidate if noise alone would seldom give it. lib/sync/ has
the sums, and takes a steady tone's part out of c.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._common import lib
from ..format.profile import Profile

# Noise alone passes a threshold in one window of e to this power, or about once in 10⁷ samples.
_RARITY = 11
# This is an SNR of -10 dB. No payload decodes there, and prefixes alone would pass for preambles.
_LEAST_CORRELATION = 0.08


class Candidate(NamedTuple):
    """Where a burst may start. The cyclic prefixes of a strong burst make weak ones too."""

    start: int  # to within about a prefix
    strength: float  # |c| over its threshold
    fractional_cfo: float


class Search:
    """Looks for peaks on a grid that is fixed to the stream, so that cuts change nothing."""

    def __init__(self, profile: Profile, antennas: int) -> None:
        size = self._lag = profile.fft_length
        self._block = 8 * max(size // 64, min(size // 32, 4))
        self._window = (size + 2 * profile.cyclic_prefix) // self._block
        self._lookback = -(-2 * profile.symbol_length // self._block)  # a preamble's length
        # In noise c is complex Gaussian, so P(|c|² > x) = exp(-x / variance). The differences u are
        # correlated by -1/2 at a lag of 2, which raises the variance by 1 + 2 (1/2)².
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
    def warm_up(self) -> int:
        """Before this sample, too little has been heard to tell a tone from a preamble."""
        return self._before * self._block

    def advance(self, samples: np.ndarray) -> list[Candidate]:
        """The new candidates, given the (T, N) samples from `position` on."""
        fresh = lib.repetition_by_antenna(samples, self._lag, self._block)
        sums = np.concatenate([self._sums, fresh], axis=1)
        peaks = lib.find_peaks(sums, self._window, self._lookback, *self._thresholds)
        first, block = self._first, self._block
        found = [Candidate((first + at) * block, strength, cfo) for at, strength, cfo in peaks]
        settled = max(sums.shape[1] - self._before - 2 * self._window + 1, 0)
        self._first += settled
        self._sums = sums[:, settled:]
        return found
