"""Estimates the noise and the channel's covariance over many bursts."""

import numpy as np

from ...channel import Statistics, sample_covariance
from ..noise import Noise

_CHANGED = 4.5  # standard deviations, which chance passes at one antenna in 10⁵ bursts
_NOISE_MEMORY = 200_000  # samples, which give a noise power to 0.2%
_MEMORY = 20_000  # subcarriers that the covariance is mostly from: 300 an antenna, at 64
_NOISE_ERROR = 0.03  # that the unit noise power may be out by; it is empirical
_JUMP = 2  # a change of the SNR by this factor starts the covariance again


def signal_covariance(moments: np.ndarray, count: float) -> np.ndarray:
    """(N, N) E[h h^H], from the mean of so many y y^H with signal and noise of unit power.

    This is eigenvalue clipping, which keeps the trace and so the SNR. The modes within the
    Marchenko-Pastur edge cannot be told apart. They share their power evenly if it is clearly more
    than the noise, and otherwise give it to the others.
    """
    values, vectors = np.linalg.eigh(moments)
    signal, bulk = values - 1, values <= (1 + np.sqrt(len(values) / count)) ** 2 + _NOISE_ERROR
    total, bulk[-1] = max(signal.sum(), 1e-3), False
    if bulk.any():
        signal[bulk] = level if (level := signal[bulk].mean()) > _NOISE_ERROR else 0
    signal[-1] = max(signal[-1], 1e-3)
    return (vectors * (signal * total / signal.sum())) @ vectors.conj().T


class NoiseTracker:
    """Each antenna's noise power, averaged over the bursts since it last changed.

    Were each burst scaled by its own estimate, a static channel would seem to move between bursts.
    The logarithm of a mean of n exponential powers has the variance 1/n, which tests for a change.

    Attributes:
        cells: (N,) how many each average is of.
    """

    def __init__(self, antennas: int) -> None:
        self._powers, self.cells = np.ones(antennas), np.zeros(antennas)
        self._correction = np.ones(antennas)

    def update(self, powers: np.ndarray, count: float) -> Noise:
        """Given one more (N,) estimate, from so many samples."""
        deviation = np.sqrt(1 / count + 1 / (self.cells + 1e-9))
        same = abs(np.log(powers / self._powers)) < _CHANGED * deviation
        self.cells = np.where(same, self.cells.clip(0, _NOISE_MEMORY), 0) + count
        share = count / self.cells
        before, self._powers = self._powers, (1 - share) * self._powers + share * powers
        self._correction = np.where(same, np.sqrt(before / self._powers), 1)
        return Noise.of(self._powers)

    def take_correction(self) -> np.ndarray:
        """(N,) what the latest estimate makes of samples that the one before had whitened."""
        found, self._correction = self._correction, np.ones(len(self._correction))
        return found


class CovarianceTracker:
    """An exponentially weighted mean of y y^H, over codewords with noise of unit power."""

    def __init__(self, antennas: int) -> None:
        self._moments, self._weight, self.snr = np.zeros((antennas, antennas)), 0.0, 0.0

    def update(self, codewords: np.ndarray, snr: float, correction: np.ndarray) -> None:
        """With one burst's (B, K, N) samples, and the `NoiseTracker`'s correction of the others."""
        self._moments = self._moments * np.outer(correction, correction)
        count = codewords.shape[0] * codewords.shape[1]
        steady = self.snr / _JUMP < snr < self.snr * _JUMP
        self._weight = self._weight * np.exp(-count / _MEMORY) * steady + count
        share = count / self._weight
        self._moments = (1 - share) * self._moments + share * sample_covariance(
            codewords, np.complex64
        )
        self.snr += share * (snr - self.snr)

    def statistics(self) -> Statistics | None:
        if not self._weight:
            return None
        return Statistics(signal_covariance(self._moments, self._weight), 1.0)
