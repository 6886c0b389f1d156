"""Gaussian gains with Clarke's spectrum, whose autocorrelation is J0(2π f_d τ).

White noise is filtered on a coarse grid of knots, and interpolated between them. A knot depends on
the seed and its number alone, so any stretch can be drawn at any time, and none repeats.
"""

import functools

import numpy as np
from scipy import linalg, special

from .fading import triangular_factors, white_noise
from .interpolation import Interpolator

KNOTS_A_PERIOD = 4  # twice Nyquist's rate, so that a short interpolator will do
KNOTS_AROUND = 8  # that a gain is interpolated from
_KNOT_AT_START = KNOTS_AROUND // 2 - 1  # the one that lies on a stream's first sample
BETWEEN_KNOTS = Interpolator(KNOTS_AROUND // 2, beta=6.3)  # flat to -55 dB over half the band
# J0 dies away too slowly for any finite filter, so it is tapered by a Gaussian of this deviation,
# in Doppler periods. That moves it by under 0.01 up to 20 periods, and under 0.03 at any lag.
_TAPER = 40
_FILTER_REACH = 64 * KNOTS_A_PERIOD  # the filter has next to no energy further out
_PATH_STRIDE = 2**44  # draws that are set aside for each path


@functools.lru_cache(maxsize=8)
def _shaping(count: int) -> np.ndarray:
    """The matrix that filters count + 2·_FILTER_REACH white draws into `count` knots."""
    size = 16 * _FILTER_REACH
    periods = np.fft.fftfreq(size, 1 / size) / KNOTS_A_PERIOD
    autocorrelation = special.j0(2 * np.pi * periods) * np.exp(-0.5 * (periods / _TAPER) ** 2)
    root = np.fft.irfft(np.sqrt(np.fft.rfft(autocorrelation).real.clip(0)))
    taps = np.roll(root, _FILTER_REACH)[: 2 * _FILTER_REACH + 1]
    taps /= np.linalg.norm(taps)
    return linalg.convolution_matrix(taps, count + len(taps) - 1, "valid").astype(np.float32)


class ClarkeGains:
    """Independent paths of these (paths,) powers, each with this (N, N) covariance."""

    def __init__(self, covariance: np.ndarray, powers: np.ndarray, seed: int) -> None:
        self._colouring = triangular_factors(covariance)[0].T.astype(np.complex64)
        self._white = white_noise(len(self._colouring), 1, seed)
        self._amplitudes = np.sqrt(powers).tolist()

    def knots(self, first: int, count: int) -> np.ndarray:
        """(count, paths, N) complex64."""
        shaping = _shaping(count)
        silence = np.zeros((shaping.shape[1], 1), np.complex64)
        paths = []
        for path, amplitude in enumerate(self._amplitudes):
            white = self._white(silence, path * _PATH_STRIDE + first)[:, 0]
            shaped = (shaping @ white.view(np.float32)).view(np.complex64)
            paths.append(amplitude * shaped @ self._colouring)
        return np.stack(paths, axis=1)


class RicianGains:
    """Those, plus (paths, N) `direct` ones with a Doppler shift of `shift` times the greatest."""

    def __init__(self, fading: ClarkeGains, direct: np.ndarray, shift: float) -> None:
        self._fading, self._direct, self._shift = fading, direct.astype(np.complex64), shift
        self.antennas = direct.shape[1]

    def knots(self, first: int, count: int) -> np.ndarray:
        """(count, paths, N) complex64."""
        periods = (first + np.arange(count) - _KNOT_AT_START) / KNOTS_A_PERIOD
        turns = np.exp(2j * np.pi * self._shift * periods).astype(np.complex64)
        return self._fading.knots(first, count) + turns[:, None, None] * self._direct
