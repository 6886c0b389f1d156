"""ML's symbol error rate in Rayleigh fading, with no simulation.

An error swaps subcarriers of two levels. Write T for a subcarrier's log-likelihood ratio of the
upper level to the lower: a weighted sum of exponentials under either. The union bound counts every
pair whose T are out of order, and so counts one deep fade many times over. Here a subcarrier of
the upper level is wrong only if more of the lower level lie above it than of its own lie below.
"""

import itertools

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..code import CodeBase
from ..detector import snr_eigenvalues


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


def _distributions(lower: float, upper: float, eigenvalues: np.ndarray) -> np.ndarray:
    """(3, points): values t, and the normal quantiles of T there at the lower and upper level."""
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
    return np.array(
        [values, at_lower, _normal_quantile(log_ratios - log_gains, np.sign(tilts - top))]
    )


def _tails(lower: float, upper: float, eigenvalues: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """P(T > t | lower) and P(T < t | upper) for ascending t, averaged over the subcarriers."""
    curves = [_distributions(lower, upper, values) for values in eigenvalues]
    grid = np.sort(np.concatenate([curve[0] for curve in curves]))[:: (len(curves) + 1) // 2]
    above = [special.ndtr(-np.interp(grid, t, z, right=np.inf)) for t, z, _ in curves]
    below = [special.ndtr(np.interp(grid, t, z, left=-np.inf)) for t, _, z in curves]
    return np.mean(above, axis=0), np.mean(below, axis=0)


def _expected_swaps(above: np.ndarray, below: np.ndarray, lower: int, upper: int) -> float:
    """Between `lower` subcarriers of one level and `upper` of the next."""
    mass = np.diff(below, prepend=0).clip(0)
    above, below = (np.sqrt(p * np.append(p[0], p[:-1])) for p in (above, below))
    matters = mass * above > 1e-9 * (mass * above).max()
    mass, above, below = mass[matters, None], above[matters, None], below[matters, None]
    peers = np.arange(min(lower, upper))
    exactly = np.exp(
        special.xlogy(peers, below)
        + special.xlog1py(upper - 1 - peers, -below)
        - special.betaln(peers + 1, upper - peers)
    )  # `upper` times the binomial probability that so many peers lie below
    return float((mass * exactly * special.bdtrc(peers, lower, above)).sum())


def ser_of(partition: tuple[int, ...], energies: np.ndarray, eigenvalues: np.ndarray) -> float:
    """`predict_ser`, from the levels' energies and `snr_eigenvalues`."""
    swaps = sum(
        _expected_swaps(*_tails(low, high, eigenvalues), *counts)
        for (low, high), counts in zip(itertools.pairwise(energies), itertools.pairwise(partition))
    )
    guessing = 1 - np.square(partition).sum() / sum(partition) ** 2
    return float(min(2 * swaps / sum(partition), guessing))


def predict_ser(code: CodeBase, covariance: ArrayLike, noise_power: ArrayLike) -> float:
    """ML's symbol error rate in Rayleigh fading, with no simulation.

    docs/simulation.md gives its accuracy.

    Args:
        covariance: (N, N), or (K, N, N) for one a subcarrier.
        noise_power: one number or (N,).

    >>> from gnuradio import pim
    >>> f"{predict_ser(pim.Code((8, 8, 8, 8)), pim.covariance.exponential(64, 0.7), 1e-3):.1e}"
    '1.2e-05'
    """
    eigenvalues = snr_eigenvalues(code, covariance, noise_power)
    return ser_of(code.partition, code.amplitudes**2, eigenvalues)
