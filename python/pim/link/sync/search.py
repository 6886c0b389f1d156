"""The preamble search, which is of Schmidl and Cox's kind. It is all that every sample gets.

The preamble repeats after one FFT length F, for F + 2P samples, where P is the prefix. With
u[t] = y[t + 2] - y[t], which has no DC, each antenna's delayed autocorrelation over that window is

    c[d] = Σ u*[t] u[t + F] / Σ (|u[t]|² + |u[t + F]|²) / 2,    t = d … d + F + 2P - 1.

At a preamble |c| is SNR / (1 + SNR), and its phase is 2π times the CFO. A peak of the antennas'
mean c, or of any one antenna's, is a candidate if noise alone would seldom give it. lib/sync/ has
the sums.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._common import lib
from ..format.profile import DC_GAP, Profile
from .acquisition import WIDEST_CFO

# Noise alone passes a threshold in one window of e to this power, or about once in 10⁷ samples.
_RARITY = 11
# This is an SNR of -10 dB. No payload decodes there, and prefixes alone would pass for preambles.
_LEAST_CORRELATION = 0.08
# From one block's energy to the next's. Noise at one antenna passes it about once in 10⁹ blocks of
# 32.
_ONSET = 6


class Candidate(NamedTuple):
    """Where a burst may start. The cyclic prefixes of a strong burst make weak ones too."""

    start: int  # to within about a prefix
    strength: float  # |c| over its threshold
    fractional_cfo: float


# A candidate's fields. Most are a burst's prefixes, and are dropped before they are worth a name.
RawCandidate = tuple[int, float, float]


class Search:
    """Looks for peaks on a grid that is fixed to the stream, so that cuts change nothing.

    A profile that fills a small part of the band is searched at a lower rate, after an
    integrate-and-dump filter, so that the noise of the rest does not count.

    Args:
        expected: the integer CFO around which bursts may be.
        origin: the first sample, which is taken to follow silence.
    """

    def __init__(self, profile: Profile, antennas: int, expected: int, origin: int = 0) -> None:
        self._decimation, self._origin = _decimation(profile, expected), origin
        size = self._lag = profile.fft_length // self._decimation
        self._block = 8 * max(size // 64, min(size // 32, 4))
        self._step = self._block * self._decimation  # a block, in samples of the stream
        self._window = (profile.fft_length + 2 * profile.cyclic_prefix) // self._step
        # In noise c is complex Gaussian, so P(|c|² > x) = exp(-x / variance). The differences u are
        # correlated by -1/2 at a lag of 2, which raises the variance by 1 + 2 (1/2)².
        variance = 1.5 / (self._window * self._block)
        self._thresholds = (
            max(math.sqrt(variance * _RARITY / antennas), _LEAST_CORRELATION),
            math.sqrt(variance * (_RARITY + math.log(antennas))),
        )
        self._first = -2 * self._window  # the block that these sums start at
        self._sums = np.zeros((3, 1, antennas), np.float32)

    @property
    def position(self) -> int:
        """The first sample that `advance` has to be given."""
        return self._origin + (self._first + self._sums.shape[1]) * self._step

    @property
    def horizon(self) -> int:
        """No candidate will start before this sample."""
        return self._origin + (self._first + self._window) * self._step

    def advance(self, samples: np.ndarray) -> tuple[list[RawCandidate], list[int]]:
        """The new candidates and onsets of power, given the (T, N) samples from `position` on.

        An onset lies up to an FFT length and a block after the sample that is given for it.
        """
        if (factor := self._decimation) > 1:
            end = len(samples) // factor * factor
            samples = functools.reduce(np.add, (samples[at:end:factor] for at in range(factor)))
        fresh, kept = (
            lib.repetition_by_antenna(samples, self._lag, self._block),
            self._sums.shape[1],
        )
        sums = np.concatenate([self._sums, fresh], axis=1)
        first, step = self._origin + self._first * self._step, self._step
        found = lib.find_peaks(sums, first, step, self._window, *self._thresholds)
        rises = lib.find_onsets(sums[2, kept - 1 :], _ONSET)
        settled = max(sums.shape[1] - 3 * self._window + 1, 0)
        self._first += settled
        self._sums = sums[:, settled:]
        onsets = (first + (kept - 1 + at) * step for at in rises)
        return found, [onset for onset in onsets if onset > self._origin]


def _decimation(profile: Profile, expected: int) -> int:
    """The most that leaves the carriers in the band at any CFO, and an FFT of 64 or more."""
    size, needed = profile.fft_length, profile.carriers + 2 * (DC_GAP + abs(expected) + WIDEST_CFO)
    return max(
        d for d in range(1, size // 64 + 1) if size % d == 0 and (d == 1 or size >= d * needed)
    )
