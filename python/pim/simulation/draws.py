"""A point's codewords and channel, as its methods read them."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._common import lib
from ..channel import Fading
from ..code import Code
from ..detector import find_basis, find_whitening

# From (B, K) levels and the number of their first codeword, to their (forms, B, K) table.
FormSource = Callable[[np.ndarray, int], np.ndarray]


class Told(NamedTuple):
    """What an informed detector is told."""

    covariance: np.ndarray
    noise_power: float
    interference: np.ndarray | None


class Draws(ABC):
    """Codeword i and its fading depend on the seed and on i alone."""

    batch: int  # codewords to work on at once

    def __init__(self, code: Code, seed: int, eigenvalues: np.ndarray, antennas: int) -> None:
        self.code, self.seed, self.eigenvalues, self.antennas = code, seed, eigenvalues, antennas

    def codewords(self, first: int, count: int) -> np.ndarray:
        """(count, K) levels."""
        return lib.draw_codewords(self.code.partition, self.seed, first, count)

    @abstractmethod
    def forms(self, weights: np.ndarray, energies: np.ndarray) -> FormSource:
        """The quadratic forms with these weights, when the levels have these energies."""


class ModeDraws(Draws):
    """Rayleigh fading with one covariance: each eigenmode's power is drawn, and no sample."""

    def __init__(self, code: Code, seed: int, eigenvalues: np.ndarray, antennas: int) -> None:
        super().__init__(code, seed, eigenvalues, antennas)
        self.batch = max(2**16 // code.length, 1)

    def forms(self, weights: np.ndarray, energies: np.ndarray) -> FormSource:
        single = energies.astype(np.float32)
        return lambda levels, first: lib.draw_forms(
            weights[0], self.eigenvalues[0], single.take(levels), self.seed, first
        )


class SampleDraws(Draws):
    """Any channel, through its emulator."""

    def __init__(self, code: Code, seed: int, told: Told, channel: Fading) -> None:
        self.told, whitening = told, find_whitening(code, *told)
        self._gains, self._channel = whitening.gains, channel
        self._basis = find_basis(whitening.covariances, whitening.matrices)
        super().__init__(code, seed, self._basis.eigenvalues, channel.antennas)
        self.batch = max(2**20 // (code.length * self.antennas), 1)

    def received(self, x: np.ndarray, first: int) -> np.ndarray:
        """(B, K, N) samples from (B, K) amplitudes."""
        return self._channel(x.astype(np.complex64, copy=False), first * x.shape[1])

    def forms(self, weights: np.ndarray, energies: np.ndarray) -> FormSource:
        projection = self._basis.projection(self.code.length, self._gains, weights)
        amplitudes = np.sqrt(energies.astype(np.float32))
        return lambda levels, first: projection.apply(self.received(amplitudes.take(levels), first))
