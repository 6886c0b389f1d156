"""What the native and the reference Channel share: the channel's description and position."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from .statistics import adjoint, checked_covariance, checked_noise, eigenmodes, mean_power


def rician_parts(
    covariance: np.ndarray, rician_factor: float, line_of_sight: ArrayLike | None
) -> tuple[np.ndarray, np.ndarray]:
    """Split a channel's power into the covariance of its scattered part and its mean, (N,)."""
    factor = checks.number("rician_factor (linear, not dB)", rician_factor, 0)
    antennas = covariance.shape[-1]
    if line_of_sight is None:
        if factor == 0:
            return covariance, np.zeros(antennas)
        direction = eigenmodes(covariance.reshape(-1, antennas, antennas).mean(axis=0))[1][:, 0]
        direction = direction * np.exp(-1j * np.angle(direction[0]))
    else:
        direction = checks.shaped("line_of_sight", line_of_sight, complex, antennas=antennas)
    norm = np.linalg.norm(direction)
    if not 0 < norm < np.inf:
        raise ValueError("line_of_sight must be finite and not all zero")
    power = antennas * mean_power(covariance) * factor / (1 + factor)
    return covariance / (1 + factor), direction / norm * np.sqrt(power)


def triangular_factors(covariance: np.ndarray) -> np.ndarray:
    """F with F F^H = C, lower triangular, (1 or K, N, rank). Unlike Cholesky, C may be singular."""
    values, vectors = eigenmodes(covariance.reshape(-1, *covariance.shape[-2:]))
    rank = max(int((values > 0).sum(axis=-1).max()), 1)
    roots = (vectors * np.sqrt(values)[:, None, :])[:, :, :rank]
    factors = adjoint(np.asarray(np.linalg.qr(adjoint(roots), mode="r")))
    # The signs are the linear algebra library's choice; a seed must not depend on it.
    signs = np.where(np.diagonal(factors, axis1=1, axis2=2).real < 0, -1, 1)
    return factors * signs[:, None, :]


class Fading(ABC):
    """y_k = h_k x_k + z_k, with h_k and z_k Gaussian and drawn anew for every subcarrier."""

    def __init__(
        self,
        covariance: ArrayLike,
        noise_power: ArrayLike,
        seed: int | None = None,
        *,
        rician_factor: float = 0.0,
        line_of_sight: ArrayLike | None = None,
    ) -> None:
        matrix = checked_covariance(covariance)
        self.antennas: int = matrix.shape[-1]
        self._subcarriers = len(matrix) if matrix.ndim == 3 else None
        self._noise_rms = np.sqrt(checked_noise(noise_power, self.antennas, allow_zero=True))
        scattered, self._mean = rician_parts(matrix, rician_factor, line_of_sight)
        self._factors = triangular_factors(scattered)
        self._seed = checks.seed(seed)
        self._position = 0  # subcarriers so far

    def __call__(self, x: ArrayLike) -> np.ndarray:
        """(B, K) amplitudes -> (B, K, N) complex64. Each call goes on where the last one ended."""
        sent = checks.shaped("x", x, np.complex64, codewords=None, subcarriers=self._subcarriers)
        received = np.empty((*sent.shape, self.antennas), np.complex64)
        self._fade(sent, self._position, received)
        self._position += sent.size
        return received

    @abstractmethod
    def _fade(self, sent: np.ndarray, position: int, received: np.ndarray) -> None:
        """Fill (B, K, N) from (B, K), which comes after `position` subcarriers."""
