"""Estimates the noise and the channel's covariance over many bursts."""

import numpy as np

from ...channel import Statistics, sample_covariance
from ..noise import Noise

_CHANGED = 3.5  # standard deviations, which chance passes at one antenna in 2000 bursts
_NOISE_MEMORY = 200_000  # samples, which give a noise power to 0.2%
_MEMORY = 20_000  # subcarriers that the covariance is mostly from: 300 an antenna, at 64
_NOISE_ERROR = 0.03  # that the unit noise power may be out by; it is empirical
_JUMP = 2  # a change of the SNR by this factor starts the covariance again


def signal_covariance(moments: np.ndarray, count: float) -> np.ndarray:
    """(N, N) E[h h^H], from the mean of so many y y^H with signal and noise of unit power.

    Modes that noise alone could give are left out: those within the Marchenko-Pastur edge.
    """
    values, vectors = np.linalg.eigh(moments)
    edge = (1 + np.sqrt(len(values) / count)) ** 2 + _NOISE_ERROR
    signal = np.where(values > edge, values - 1, 0)
    signal[-1] = max(values[-1] - 1, 1e-3)
    return (vectors * signal) @ vectors.conj().T


class NoiseTracker:
    """Each antenna's noise power, averaged over the bursts since it last changed.

    Were each burst scaled by its own estimate, a static channel would seem to move between bursts.
    The logarithm of a mean of n exponential powers has the variance 1/n, which tests for a change.
    """

    def __init__(self, antennas: int) -> None:
        self._powers, self._counts = np.ones(antennas), np.zeros(antennas)

    def update(self, powers: np.ndarray, count: float) -> Noise:
        """Given one more (N,) estimate, from so many samples."""
        deviation = np.sqrt(1 / count + 1 / (self._counts + 1e-9))
        same = abs(np.log(powers / self._powers)) < _CHANGED * deviation
        self._counts = np.where(same, self._counts.clip(0, _NOISE_MEMORY), 0) + count
        share = count / self._counts
        self._powers = (1 - share) * self._powers + share * powers
        return Noise.of(self._powers)


class CovarianceTracker:
    """An exponentially weighted mean of y y^H, over codewords with noise of unit power."""

    def __init__(self, antennas: int) -> None:
        self._moments, self._weight, self._snr = np.zeros((antennas, antennas)), 0.0, 0.0

    def update(self, codewords: np.ndarray, snr: float) -> None:
        """With one burst's (B, K, N) samples."""
        count = codewords.shape[0] * codewords.shape[1]
        steady = self._snr / _JUMP < snr < self._snr * _JUMP
        self._weight = self._weight * np.exp(-count / _MEMORY) * steady + count
        share = count / self._weight
        self._moments = (1 - share) * self._moments + share * sample_covariance(
            codewords, np.complex64
        )
        self._snr += share * (snr - self._snr)

    def statistics(self) -> Statistics | None:
        if not self._weight:
            return None
        return Statistics(signal_covariance(self._moments, self._weight), 1.0)
