"""The distribution of T, a subcarrier's log-likelihood ratio of an upper level to a lower one.

Under either level T is a weighted sum of exponentials, one for each eigenmode.
"""

from typing import NamedTuple

import numpy as np
from scipy import special


class Ratio(NamedTuple):
    """Ascending values t, and z with P(T < t) = Φ(z) when each of the two levels is sent."""

    values: np.ndarray
    at_lower: np.ndarray
    at_upper: np.ndarray

    def above(self, grid: np.ndarray) -> np.ndarray:
        """P(T > t) at the lower level."""
        return special.ndtr(-np.interp(grid, self.values, self.at_lower, -np.inf, np.inf))

    def below(self, grid: np.ndarray) -> np.ndarray:
        """P(T < t) at the upper level."""
        return special.ndtr(np.interp(grid, self.values, self.at_upper, -np.inf, np.inf))

    def mirrored(self) -> "Ratio":
        """That of -T, in which the levels change places."""
        return Ratio(-self.values[::-1], -self.at_upper[::-1], -self.at_lower[::-1])


def _normal_quantile(log_ratios: np.ndarray, side: np.ndarray) -> np.ndarray:
    """z with P(T < t) = Φ(z), by Barndorff-Nielsen's saddle-point formula.

    Each row of `log_ratios` is ln(mean under the tilt that centres T on t / true mean) for each
    exponential, and `side` the tilt's sign.
    """
    excess = np.expm1(log_ratios)
    u = np.sqrt((excess**2).sum(axis=-1))
    w = np.sqrt(np.maximum(2 * (excess - log_ratios).sum(axis=-1), 0))
    far = w > 1e-5  # nearer than that, the formula is 0 / 0
    z = side[far] * (w[far] + np.log(u[far] / w[far]) / w[far])
    return np.interp(np.arange(len(w)), np.flatnonzero(far), z) if far.any() else w


def ratio_of(lower: float, upper: float, eigenvalues: np.ndarray) -> Ratio:
    """From the two levels' energies, and the subcarrier's (N,) `snr_eigenvalues`."""
    eigenvalues = eigenvalues[eigenvalues > 0] if eigenvalues.any() else np.array([1e-12])
    log_gains = np.log1p((upper - lower) * eigenvalues / (1 + lower * eigenvalues))
    weights, top = -np.expm1(-log_gains), log_gains.max()
    # Tilts run from far under the lower level's mean (0) to past the upper level's (top).
    step = 0.1 / np.sqrt(((weights / weights.max()) ** 2).sum())
    tilts = np.arange(-4, top + 3.5, step)
    slack = np.maximum(np.exp(-log_gains) - np.exp(-top), 0) if top > 1 else weights.max() - weights
    log_ratios = -np.log((slack + weights * np.exp(-tilts)[:, None]) / weights.max())
    values = np.exp(log_ratios) @ weights - log_gains.sum()
    at_lower = _normal_quantile(log_ratios, np.sign(tilts))
    return Ratio(values, at_lower, _normal_quantile(log_ratios - log_gains, np.sign(tilts - top)))
