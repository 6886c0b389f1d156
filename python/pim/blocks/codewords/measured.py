"""Measured channels as a block."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._common import checks, limits
from ...channel import ReplayedFading, checked_responses, spread_subcarriers
from .channel import FadingBlock


class measured_channel_cc(FadingBlock):
    """Replays K evenly spaced subcarriers of measured channels; see `MeasuredChannel`.

    Input: K complex amplitudes an item.

    Output: K·N complex samples an item, the antenna index fastest.

    Message input `config`: a dictionary with noise_power.
    """

    def __init__(
        self,
        subcarriers: int,
        responses: ArrayLike,
        noise_power: ArrayLike,
        seed: int | None = None,
        hold: int = 1,
    ) -> None:
        length = checks.integer("subcarriers", subcarriers, 1, limits.FFT_LENGTH)
        self._responses = np.array(spread_subcarriers(checked_responses(responses), length))
        self._hold = hold
        super().__init__("pim_measured_channel_cc", length, self._responses.shape[-1], seed)
        self._tune(noise_power=noise_power)

    def _build(self, **settings: Any) -> ReplayedFading:
        return ReplayedFading(self._responses, seed=self._seed, hold=self._hold, **settings)
