"""Channels that keep no place in their stream, so that any stretch can be drawn at any time."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, lib
from .line_of_sight import rician_parts
from .statistics import adjoint, checked_covariance, checked_noise, eigenmodes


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
    """y_k = h_k x_k + z_k, where h_k and z_k depend on the subcarrier's position alone."""

    antennas: int
    subcarriers: int | None  # None if codewords may have any length

    def __call__(self, sent: np.ndarray, position: int) -> np.ndarray:
        """(B, K, N) from (B, K) complex64, which comes after `position` subcarriers."""
        received = np.empty((*sent.shape, self.antennas), np.complex64)
        self.fill(sent, position, received)
        return received

    @abstractmethod
    def fill(self, sent: np.ndarray, position: int, received: np.ndarray) -> None:
        """The same, into memory that is ready."""


class GaussianFading(Fading):
    """h_k and z_k are drawn anew for every subcarrier. `Channel` gives the arguments."""

    def __init__(
        self,
        covariance: ArrayLike,
        noise_power: ArrayLike,
        seed: int | None,
        rician_factor: float = 0.0,
        line_of_sight: ArrayLike | None = None,
        kernels: Any = lib,
    ) -> None:
        matrix = checked_covariance(covariance)
        self.antennas = matrix.shape[-1]
        self.subcarriers = len(matrix) if matrix.ndim == 3 else None
        noise = checked_noise(noise_power, self.antennas, allow_zero=True)
        scattered, mean = rician_parts(matrix, rician_factor, line_of_sight)
        factors = triangular_factors(scattered)
        self._groups = len(factors)
        self._noise, self._factor, self._seed = noise.mean(), rician_factor, checks.seed(seed)
        self._kernel = kernels.Fading(self._groups, factors, mean, np.sqrt(noise), self._seed)

    def __str__(self) -> str:
        rician = f"Rician factor {float(self._factor):g}, " if self._factor else ""
        return f"{self.antennas} antennas, {rician}noise power {self._noise:.3g}, seed {self._seed}"

    def fill(self, sent: np.ndarray, position: int, received: np.ndarray) -> None:
        out = received.reshape(-1, self._groups, self.antennas)
        self._kernel.apply(sent.reshape(-1, self._groups), position // self._groups, out)


def white_noise(antennas: int, noise_power: ArrayLike, seed: int | None) -> Fading:
    """z_k alone."""
    return GaussianFading(np.zeros((antennas, antennas)), noise_power, seed)
