"""ML's costs in time linear in N, for a real covariance whose inverse is tridiagonal.

The fading is then a Markov chain along the array, as in the paper's exponential model. A Kalman
filter for each level whitens the samples, and its innovations give that level's likelihood.
"""

from typing import NamedTuple

import numpy as np

from .basis import STRUCTURE_TOLERANCE

# With fewer modes than this, projecting on them is as quick.
_FEWEST_MODES = 8
# The filter's rounding grows with the spread of the antennas' SNRs.
_WIDEST_SPREAD = 100
# It also rounds each cost whole, where the projection rounds only their differences. So the
# received powers of neighbouring levels must differ by this share.
_LEAST_CONTRAST = 0.01


class Filters(NamedTuple):
    """The arguments of the recursion kernel."""

    steps: np.ndarray  # (N,)
    feedback: np.ndarray  # (L, N)
    weights: np.ndarray  # (L, N)
    constants: np.ndarray  # (L,)


def _chain_steps(covariance: np.ndarray) -> np.ndarray | None:
    """The a_n of h_n = a_n h_{n-1} + w_n with independent w_n, if the fading is such a chain."""
    powers = np.diag(covariance)
    steps = np.diag(covariance, -1) / powers[:-1]
    misfit = np.tril(covariance[1:] - steps[:, None] * covariance[:-1])
    return np.r_[0, steps] if abs(misfit).max() <= STRUCTURE_TOLERANCE * powers.max() else None


def find_filters(stack: np.ndarray, energies: np.ndarray, modes: int) -> Filters | None:
    """Filters for whitened (1 or K, N, N) covariances, if they are exact and the quicker way."""
    if len(stack) > 1 or np.iscomplexobj(stack) or modes < _FEWEST_MODES:
        return None
    powers = np.diag(stack[0])
    received = 1 + energies * powers.mean()
    if (np.diff(received) < _LEAST_CONTRAST * received[1:]).any():
        return None
    if powers.max() > _WIDEST_SPREAD * powers.min() or (steps := _chain_steps(stack[0])) is None:
        return None

    fresh = np.maximum(powers - steps**2 * np.roll(powers, 1), 0)
    variances, unknown = np.empty((len(energies), len(powers))), np.zeros(len(energies))
    for n, step in enumerate(steps):
        predicted = step**2 * unknown + energies * fresh[n]
        variances[:, n] = 1 + predicted
        unknown = predicted / variances[:, n]
    constants = np.log(variances / variances[-1]).sum(axis=1)
    return Filters(steps, steps / np.roll(variances, 1, axis=1), 1 / variances, constants)
