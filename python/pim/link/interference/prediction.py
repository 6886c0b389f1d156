"""Space-time whitening by multichannel linear prediction.

Stack the latest p + 1 samples of all N antennas as z[t] = (y[t - p], …, y[t]), and factor their
covariance as R = L L^H. The last N rows of L⁻¹ are the prediction-error filter: they take z[t] to
what its past does not foretell of y[t], with unit covariance.

Sources that reach the array through short channels fill only part of the space of z, so the filter
nulls up to N - 1 of them at every frequency, and notches narrow ones even with one antenna. It
comes before the FFT, whose rectangular window would spread a strong source over all carriers and
directions. The same filter serves for the whole of a burst, and so is part of its channel.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy.linalg import lapack

from ..._common import lib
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


def covariance(samples: np.ndarray, order: int) -> np.ndarray:
    """(D, D): the mean of z z^H over (T, N) samples."""
    sums = lib.stacked_scatter(samples, np.zeros(samples.shape[1], np.complex64), order)
    return sums / np.float32(len(samples) - order)


@dataclass(frozen=True, eq=False)
class Background:
    """What is to be whitened, at up to `MOST_ANTENNAS`, and the filter that does it."""

    covariance: np.ndarray  # R: (D, D), without DC
    antennas: int
    samples: int  # that R is the mean of
    loading: float = LEAST_LOADING  # of each input's power, which is added to it
    basis: np.ndarray | None = None  # (N, N) unitary: with p = 0, what is whitened is y @ basis
    position: int = 0  # in the stream, if it is that of a burst

    @property
    def order(self) -> int:
        return len(self.covariance) // self.antennas - 1

    def plus(self, covariances: list[np.ndarray]) -> "Background":
        return replace(self, covariance=sum(covariances, self.covariance)) if covariances else self

    @functools.cached_property
    def taps(self) -> np.ndarray:
        """(p + 1, N, N), the longest delay first. An input that gives only zeros gets zeros."""
        if (basis := self.basis) is not None:
            turned = replace(self, covariance=basis.T @ self.covariance @ basis.conj(), basis=None)
            return basis @ turned.taps
        powers, antennas = self.covariance.diagonal().real, self.antennas
        scales = np.where(powers > 1e-30, powers, np.inf) ** -0.5
        matrix = self.covariance * np.outer(scales, scales).astype(complex)
        np.fill_diagonal(matrix, 1 + self.loading)
        factor, failed = lapack.zpotrf(matrix, lower=True, overwrite_a=True)
        inverse = np.eye(len(matrix)) if failed else lapack.ztrtri(factor, lower=True)[0]
        taps = np.ascontiguousarray((inverse[-antennas:] * scales).T, np.complex64)
        return taps.reshape(-1, antennas, antennas)

    def prediction_gain(self) -> float:
        """Each input's power over that of its prediction error, as a geometric mean."""
        powers = self.covariance.diagonal().real[-self.antennas :]
        gains = abs(self.taps[-1].diagonal()) ** 2 * powers
        return float(np.exp(np.log(gains.clip(1)).mean()))

    def whiten(self, samples: np.ndarray, dc: np.ndarray | None = None) -> np.ndarray:
        """(T - p, N): the prediction errors of (T, N or more) samples, from the p-th on."""
        dc = np.zeros(self.antennas, np.complex64) if dc is None else dc[: self.antennas]
        return lib.apply_filter(samples[:, : self.antennas], dc, self.taps)

    def response(self, frequencies: np.ndarray, advance: int = 0) -> np.ndarray:
        """(frequencies, N, N), in cycles a sample, of the filter advanced by so many samples."""
        delays = self.order - advance - np.arange(self.order + 1)
        phases = np.exp(-2j * np.pi * np.outer(frequencies, delays))
        return (phases @ self.taps.reshape(len(delays), -1)).reshape(-1, *self.taps.shape[1:])
