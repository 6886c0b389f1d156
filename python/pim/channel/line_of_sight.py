"""The steady part of a Rician channel."""

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from .statistics import eigenmodes, mean_power

# How far the strongest eigenvalue leads the next, as a share of itself.
_TIED, _SLIGHT, _CLEAR = 1e-10, 0.01, 0.1
# A linear array's strongest mode is a half sine, which gives the middle antennas twice their share
# of the power. A planar array's is the product of two. A mode that is more uneven is an accident.
_HALF_SINE_PEAK = 2.05
_DARK = 0.01  # of an antenna's share; those modes leave under a fifth of the array so dark


def _averaged(covariance: np.ndarray) -> np.ndarray:
    return covariance.reshape(-1, *covariance.shape[-2:]).mean(axis=0)


def strongest_mode(covariance: np.ndarray) -> np.ndarray | None:
    """The strongest eigenvector, (N,), or None where a near tie makes it meaningless."""
    matrix = _averaged(covariance)
    values, vectors = eigenmodes(matrix)
    mode = vectors[:, 0] * np.exp(-1j * np.angle(vectors[0, 0]))
    lead = 1 - values[1] / values[0] if len(values) > 1 and values[0] else 1
    if lead >= _CLEAR:
        return mode
    shares, powers = matrix.diagonal().real / matrix.trace().real, abs(mode) ** 2
    peak = _HALF_SINE_PEAK if lead < _SLIGHT else _HALF_SINE_PEAK**2
    uneven = (powers > peak * shares + 1e-12).any() or shares[powers < _DARK * shares].sum() > 0.2
    return None if lead < _TIED or uneven else mode


def _strongest_plane_wave(covariance: np.ndarray) -> np.ndarray:
    """With each antenna's own power; of the beams that tie, the first from broadside."""
    matrix = _averaged(covariance)
    beams = np.fft.fft(np.diag(np.sqrt(matrix.diagonal().real.clip(0))))
    gains = (beams.conj() * (matrix @ beams)).sum(axis=0).real
    return beams[:, np.argmax(gains >= (1 - _SLIGHT) * gains.max())]


def even_line_of_sight(covariance: np.ndarray) -> np.ndarray:
    """(N,) with the strongest mode's phases, which gives all antennas the same Rician factor."""
    if (mode := strongest_mode(covariance)) is None:
        return _strongest_plane_wave(covariance)
    return np.sqrt(_averaged(covariance).diagonal().real.clip(0)) * np.exp(1j * np.angle(mode))


def rician_parts(
    covariance: np.ndarray, rician_factor: float, line_of_sight: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """Split a channel's power into the covariance of its scattered part and its mean, (N,)."""
    factor = checks.number("rician_factor (linear, not dB)", rician_factor, 0)
    antennas = covariance.shape[-1]
    if line_of_sight is None:
        if factor == 0:
            return covariance, np.zeros(antennas)
        mode = strongest_mode(covariance)
        direction = _strongest_plane_wave(covariance) if mode is None else mode
    else:
        direction = checks.shaped("line_of_sight", line_of_sight, complex, antennas=antennas)
    norm = np.linalg.norm(direction)
    if not 0 < norm < np.inf:
        raise ValueError("line_of_sight must be finite and not all zero")
    power = antennas * mean_power(covariance) * factor / (1 + factor)
    return covariance / (1 + factor), direction / norm * np.sqrt(power)
