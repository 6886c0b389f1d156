"""The channel emulator as a block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._common import checks, limits
from ...channel import Fading, GaussianFading, with_interference
from ..base import THROTTLED_ITEMS, Arrays, item
from ..settings import Covariance, Tunable, statistics_arguments


class FadingBlock(Tunable):
    """Runs a channel whose draws go on from the same place when its parameters change."""

    _OUTPUT_ITEMS = THROTTLED_ITEMS

    def __init__(self, name: str, subcarriers: int, antennas: int, seed: int | None) -> None:
        self._subcarriers, self._antennas = subcarriers, antennas
        self._seed, self._position = checks.seed(seed), 0
        ports = [item(np.complex64, subcarriers)], [item(np.complex64, subcarriers * antennas)]
        super().__init__(name, *ports)

    def set_noise_power(self, noise_power: ArrayLike) -> None:
        """Change the noise power."""
        self._change(noise_power=noise_power)

    def _process(self, inputs: Arrays, outputs: Arrays) -> None:
        sent = inputs[0]
        self._engine.fill(sent, self._position, outputs[0].reshape(*sent.shape, -1))
        self._position += sent.size


class GivenFadingBlock(FadingBlock):
    """Runs a fading that is ready, and never changes."""

    def __init__(self, subcarriers: int, fading: Fading) -> None:
        super().__init__("pim_fading", subcarriers, fading.antennas, seed=0)
        self._engine = fading


class ChannelBlock(FadingBlock):
    """Emulates y_k = h_k x_k + z_k; see `Channel` for the parameters.

    Input: K complex amplitudes an item.

    Output: K·N complex samples an item, the antenna index fastest.

    Message input `config`: a dictionary with any of covariance, noise_power, rician_factor,
    line_of_sight and interference.

    `covariance` may be the name of a statistics file, which may then supply the noise power too.
    """

    _KERNELS: Any

    def __init__(
        self,
        subcarriers: int,
        covariance: Covariance,
        noise_power: ArrayLike | None = None,
        seed: int | None = None,
        *,
        rician_factor: float = 0.0,
        line_of_sight: ArrayLike | None = None,
        interference: ArrayLike | None = None,
    ) -> None:
        length = checks.integer("subcarriers", subcarriers, 1, limits.FFT_LENGTH)
        matrix, noise_power = statistics_arguments(covariance, noise_power, length)
        super().__init__("pim_simo_channel_cc", length, matrix.shape[-1], seed)
        self._tune(
            covariance=matrix,
            noise_power=noise_power,
            rician_factor=rician_factor,
            line_of_sight=line_of_sight,
            interference=interference,
        )

    def set_covariance(self, covariance: Covariance) -> None:
        """Change the covariance, but not the number of antennas."""
        self._change(covariance=covariance)

    def set_rician_factor(self, rician_factor: float) -> None:
        """Change the steady component's share of the power."""
        self._change(rician_factor=rician_factor)

    def set_line_of_sight(self, line_of_sight: ArrayLike | None) -> None:
        """Change the steady component's direction."""
        self._change(line_of_sight=line_of_sight)

    def set_interference(self, interference: ArrayLike | None) -> None:
        """Change the interference's covariance. None, or zeros, is no interference."""
        self._change(interference=interference)

    def _build(self, interference: Any = None, **settings: Any) -> Fading:
        fading = GaussianFading(seed=self._seed, kernels=self._KERNELS, **settings)
        return with_interference(fading, interference, self._seed, self._subcarriers, self._KERNELS)
