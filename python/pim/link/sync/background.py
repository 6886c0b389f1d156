"""The background of a burst: the covariance of all else that is on the air."""

from typing import NamedTuple

import numpy as np

from ..format.layout import PREAMBLE_SYMBOLS, Layout
from ..interference import prediction
from ..interference.blanking import blanked
from . import matched_filter
from .burst import Burst


class Background(NamedTuple):
    """Of the stacked samples of up to `MOST_ANTENNAS`, less their DC."""

    covariance: np.ndarray  # R: (D, D)
    antennas: int
    loading: float = prediction.LEAST_LOADING

    def plus(self, covariances: list[np.ndarray]) -> "Background":
        return self._replace(covariance=sum(covariances, self.covariance))

    def taps(self) -> np.ndarray:
        """(D, N), of its prediction-error filter."""
        return prediction.error_filter(self.covariance, self.antennas, self.loading)


def background_of(layout: Layout, burst: Burst) -> Background:
    """From what its preamble's fit leaves. Bursts that follow each other leave no idle samples."""
    assert burst.samples is not None
    size, antennas = layout.profile.symbol_length, min(len(burst.sync.dc), prediction.MOST_ANTENNAS)
    samples = burst.samples[: (PREAMBLE_SYMBOLS + 1) * size] - burst.sync.dc
    order = prediction.order_for(layout.profile, antennas)
    samples = np.pad(blanked(samples, size)[:, :antennas], ((order, 0), (0, 0)))
    left = matched_filter.residual(layout, prediction.stacked(samples, order), burst.sync.cfo)
    return Background(prediction.scatter(left) / len(left), antennas)
