"""Interference on the paper's channel: y_k = h_k x_k + z_k + i_k, with i_k ~ CN(0, Q_k)."""

from typing import Any

import numpy as np

from .._common import checks, lib
from .fading import Fading, GaussianFading
from .statistics import check_covariance_shape, checked_covariance

# The interference is drawn under the channel's seed with these bits flipped, so that it leaves the
# draws of h and z alone. Any bits would do, but a change would change seeded results.
_SEED_MASK = int.from_bytes(b"interfer", "big")
_MOST_POWER = 1e60  # as for the noise: its samples must fit single precision


def checked_interference(
    interference: Any, antennas: int, subcarriers: int | None
) -> np.ndarray | None:
    """Q as `checked_covariance` gives it, or None if there is none or it is all zeros."""
    if interference is None:
        return None
    array = checks.numeric("interference", interference)
    check_covariance_shape(array.shape, subcarriers, "interference")
    if array.shape[-1] != antennas:
        raise ValueError(
            f"interference of shape {array.shape} does not fit the channel, whose number of "
            f"antennas is {antennas}; give ({antennas}, {antennas}), or one for each subcarrier"
        )
    if _MOST_POWER < (peak := float(abs(array).max())) < np.inf:
        raise ValueError(
            f"interference has a power of {peak:.3g}, past the limit of {_MOST_POWER:g}; "
            "give it in the units of the samples' power"
        )
    matrix = checked_covariance(array, subcarriers, "interference")
    return matrix if matrix.any() else None


class _Interfered(Fading):
    """Another fading, plus i_k. That is itself a Gaussian fading, of a constant 1 with no noise."""

    def __init__(self, fading: Fading, interference: Fading) -> None:
        self._fading, self._interference = fading, interference
        self.antennas = fading.antennas
        self.subcarriers = fading.subcarriers or interference.subcarriers

    def __str__(self) -> str:
        return f"{self._fading}, with interference"

    def fill(self, sent: np.ndarray, position: int, received: np.ndarray) -> None:
        self._fading.fill(sent, position, received)
        received += self._interference(np.ones_like(sent), position)


def with_interference(
    fading: Fading,
    interference: Any,
    seed: int,
    subcarriers: int | None = None,
    kernels: Any = lib,
) -> Fading:
    """The fading that was made with this seed, and the interference if there is any.

    Args:
        subcarriers: K, where the caller knows it and the fading may not.
    """
    matrix = checked_interference(interference, fading.antennas, subcarriers or fading.subcarriers)
    if matrix is None:
        return fading
    return _Interfered(fading, GaussianFading(matrix, 0, seed ^ _SEED_MASK, kernels=kernels))
