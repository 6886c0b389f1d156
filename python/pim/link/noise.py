"""The receiver's model of the noise, which every stage after the header shares."""

from typing import NamedTuple

import numpy as np

TINY = np.float32(1e-37)


class Noise(NamedTuple):
    """White Gaussian noise that is independent between the antennas.

    Attributes:
        powers: (N,) on a carrier; 0 at an antenna that gives only zeros.
        gains: (N,) that whiten it: 1/√power, or 0 at an antenna that is not selected.
        antennas: how many are selected.
    """

    powers: np.ndarray
    gains: np.ndarray
    antennas: int

    @classmethod
    def of(cls, powers: np.ndarray) -> "Noise":
        """With every antenna selected that gives anything."""
        gains = (powers > 0) / np.sqrt(powers + TINY)
        return cls(powers, gains.astype(np.float32), np.count_nonzero(gains))
