"""Space-time whitening by multichannel linear prediction.

Stack the latest p + 1 samples of all N antennas as z[t] = (y[t - p], …, y[t]), and factor their
covariance as R = L L^H. The last N rows of L⁻¹ are the prediction-error filter: they take z[t] to
what its past does not foretell of y[t], with unit covariance.

Sources that reach the array through short channels fill only part of the space of z, so the filter
nulls up to N - 1 of them at every frequency, and notches narrow ones even with one antenna. It
comes before the FFT, whose rectangular window would spread a strong source over all carriers and
directions. The same filter serves for the whole of a burst, and so is part of its channel.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack

from ..format.profile import Profile

MOST_ANTENNAS = 64  # that are whitened together; the cost grows as their square
_MOST_TAPS = 32  # over all antennas
# Of each input's power, added to it at least. It is -45 dB, which single precision still resolves.
LEAST_LOADING = 3e-5


def order_for(profile: Profile, antennas: int) -> int:
    """p. The filter lengthens the channel by that much, so it takes at most half of the prefix.

    A source whose echoes last e samples is nulled exactly once p (N - 1) ≥ e.
    """
    return min(profile.cyclic_prefix // 2, _MOST_TAPS) // antennas


def stacked(samples: np.ndarray, order: int) -> np.ndarray:
    """(T - p, (p + 1) N): z[t] for each t from p on, of contiguous (T, N) samples."""
    shape = len(samples) - order, (order + 1) * samples.shape[1]
    return np.ascontiguousarray(as_strided(samples, shape, samples.strides))


def scatter(rows: np.ndarray) -> np.ndarray:
    """(..., D, D): the sums of z z^H over (..., n, D) rows."""
    return rows.swapaxes(-1, -2) @ rows.conj()


def error_filter(covariance: np.ndarray, antennas: int, loading: float) -> np.ndarray:
    """(D, N) taps, to multiply rows of z by, with that share of each input's power added to it.

    An input that gives only zeros gets taps of zero.
    """
    powers = covariance.diagonal().real
    scales = np.where(powers > 1e-30, powers, np.inf) ** -0.5
    matrix = covariance * np.outer(scales, scales).astype(complex)
    np.fill_diagonal(matrix, 1 + loading)
    factor, failed = lapack.zpotrf(matrix, lower=True, overwrite_a=True)
    inverse = np.eye(len(matrix)) if failed else lapack.ztrtri(factor, lower=True)[0]
    return (inverse[-antennas:] * scales).T.astype(np.complex64)
