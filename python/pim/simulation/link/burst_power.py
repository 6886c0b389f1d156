"""The power of a recording's bursts, apart from the floor in its gaps.

Exact zeros are left out. The other samples' power is averaged in blocks, and the blocks' levels in
decibels are split into two classes, at a threshold that lies midway between the classes' means (the
isodata rule). Of several such thresholds, that is taken which has the greatest

    separation = (mean1 - mean0) / (deviation0 + deviation1).

If they are well apart, the lower class is the floor. It lies under the bursts too, so their power
is the difference of the two classes' mean powers. A histogram keeps the memory bounded.
"""

from typing import NamedTuple

import numpy as np

# All by judgement. A block of noise has a deviation of 0.8 dB, and the shortest burst of a built-in
# profile has 25 blocks. One class of Rayleigh-fading levels, cut in two, has a separation under 3.
_BLOCK = 32
_FEWEST_BLOCKS = 16  # in a class, so that a click is no burst
_LEAST_STEP_DB = 6
_LEAST_SEPARATION = 3
_BIN_DB = 0.25
_RANGE_DB = 900  # either way, which holds the square of any single-precision number


class Powers(NamedTuple):
    """Mean powers of a sample. `floor` is 0 if there are no gaps, or they hold exact zeros."""

    bursts: float
    floor: float


class BurstPowerMeter:
    """Takes a one-antenna stream, (T,) samples at a time."""

    def __init__(self) -> None:
        self._levels = np.arange(-_RANGE_DB, _RANGE_DB, _BIN_DB)
        self._counts, self._sums = np.zeros((2, len(self._levels)))
        self._held = np.empty(0)

    def add(self, samples: np.ndarray) -> None:
        powers = np.concatenate([self._held, sample_powers(samples)])
        whole = len(powers) // _BLOCK * _BLOCK
        blocks, self._held = powers[:whole].reshape(-1, _BLOCK).mean(axis=1), powers[whole:]
        bins = np.searchsorted(self._levels, 10 * np.log10(blocks))
        self._counts += np.bincount(bins, minlength=len(self._levels))
        self._sums += np.bincount(bins, blocks, len(self._levels))

    def powers(self) -> Powers:
        """Of all the samples so far."""
        used = self._counts > 0
        counts, levels = self._counts[used], self._levels[used]
        terms = np.array([counts, counts * levels, counts * levels**2, self._sums[used]])
        # (4, 2, thresholds): each term's sum below and above each threshold
        sums = np.stack([terms.cumsum(1)[:, :-1], terms[:, ::-1].cumsum(1)[:, -2::-1]], axis=1)
        means, squares, powers = sums[1:] / sums[0]
        deviations = np.sqrt((squares - means**2).clip(_BIN_DB**2))
        step, middle = means[1] - means[0], means.mean(axis=0)
        possible = (sums[0].min(axis=0) >= _FEWEST_BLOCKS) & (step >= _LEAST_STEP_DB)
        possible &= (levels[:-1] <= middle) & (middle < levels[1:])
        separation = possible * step / deviations.sum(axis=0)
        if separation.max(initial=0) < _LEAST_SEPARATION:
            return Powers(float(self._sums.sum() / max(counts.sum(), 1)), 0.0)
        floor, both = powers[:, separation.argmax()].tolist()
        return Powers(both - floor, floor)


def sample_powers(samples: np.ndarray) -> np.ndarray:
    """Of those that are finite and not zero."""
    return abs(samples[np.isfinite(samples) & (samples != 0)].astype(complex)) ** 2
