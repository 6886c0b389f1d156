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
from .groups import Groups, grouped
from .ratio import Ratio, ratio_of
from .unequal import wrong_symbols

_MOST_GROUPS = 32  # of subcarriers; the time goes with their number


def _expected_swaps(ratio: Ratio, lower: int, upper: int) -> float:
    """Between `lower` subcarriers of one level and `upper` of the next, all alike."""
    above, below = special.ndtr(-ratio.at_lower), special.ndtr(ratio.at_upper)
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


def ser_of(partition: tuple[int, ...], energies: np.ndarray, groups: Groups) -> float:
    """`predict_ser`, from the levels' energies."""
    if len(groups.sizes) > 1:
        wrong = wrong_symbols(partition, energies, groups)
    else:
        neighbours = zip(itertools.pairwise(energies), itertools.pairwise(partition))
        wrong = 2 * sum(
            _expected_swaps(ratio_of(low, high, groups.eigenvalues[0]), *counts)
            for (low, high), counts in neighbours
        )
    guessing = 1 - np.square(partition).sum() / sum(partition) ** 2
    return float(min(wrong / sum(partition), guessing))


def predict_ser(
    code: CodeBase,
    covariance: ArrayLike,
    noise_power: ArrayLike,
    *,
    interference: ArrayLike | None = None,
) -> float:
    """ML's symbol error rate in Rayleigh fading, with no simulation.

    It is within a factor of 1.5 of simulation; docs/simulation.md says where that was tried.

    Args:
        covariance: (N, N), or (K, N, N) for one a subcarrier.
        noise_power: one number or (N,).
        interference: (N, N) or (K, N, N), as for `Detector`.

    >>> from gnuradio import pim
    >>> f"{predict_ser(pim.Code((8, 8, 8, 8)), pim.covariance.exponential(64, 0.7), 1e-3):.1e}"
    '1.2e-05'
    """
    eigenvalues = snr_eigenvalues(code, covariance, noise_power, interference)
    return ser_of(
        code.partition, code.amplitudes**2, grouped(eigenvalues, code.length, _MOST_GROUPS)
    )
