"""What the emulators of subcarriers share: a place in the stream."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from .fading import Fading, GaussianFading
from .interference import with_interference


class EmulatorBase:
    """Runs a fading from its start."""

    def __init__(self, fading: Fading) -> None:
        self.antennas = fading.antennas
        self._fading, self._position = fading, 0

    def __call__(self, x: ArrayLike) -> np.ndarray:
        """(B, K) amplitudes -> (B, K, N) complex64. Each call goes on where the last one ended."""
        length = self._fading.subcarriers
        sent = checks.shaped("x", x, np.complex64, codewords=None, subcarriers=length)
        received = self._fading(sent, self._position)
        self._position += sent.size
        return received

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._fading}, {self._position} subcarriers sent>"


class ChannelBase(EmulatorBase):
    """What the native and the reference Channel share."""

    _KERNELS: Any

    def __init__(
        self,
        covariance: ArrayLike,
        noise_power: ArrayLike,
        seed: int | None = None,
        *,
        rician_factor: float = 0.0,
        line_of_sight: ArrayLike | None = None,
        interference: ArrayLike | None = None,
    ) -> None:
        seed, kernels = checks.seed(seed), self._KERNELS
        fading = GaussianFading(
            covariance, noise_power, seed, rician_factor, line_of_sight, kernels
        )
        super().__init__(with_interference(fading, interference, seed, kernels=kernels))
