"""Values between the samples of a band-limited signal."""

import numpy as np
from scipy import special

REACH = 12  # samples on each side that a signal's interpolated value is made of
MOST_DELAY = 1024  # samples, of a path or of an antenna
_FINEST = 4096  # fractions of a sample that are told apart


def windowed_sinc(distances: np.ndarray, reach: int = REACH, beta: float = 5.5) -> np.ndarray:
    """Under Kaiser's window. By default it is flat to -50 dB over 85% of the band."""
    window = special.i0(beta * np.sqrt((1 - (distances / reach) ** 2).clip(0))) / special.i0(beta)
    return np.where(abs(distances) < reach, np.sinc(distances) * window, 0)


def delay_filters(delays: np.ndarray) -> np.ndarray:
    """(lags, delays) float32. If any of the delays is a fraction, all are `REACH` longer."""
    reach = REACH if (delays % 1).any() else 0
    lags = np.arange(int(delays.max()) + 2 * reach + 1)
    return windowed_sinc(lags[:, None] - reach - delays).astype(np.float32)


class Interpolator:
    """`windowed_sinc` as a table."""

    def __init__(self, reach: int = REACH, beta: float = 5.5) -> None:
        distances = np.arange(1 - reach, reach + 1) - np.linspace(0, 1, _FINEST + 1)[:, None]
        self._table = windowed_sinc(distances, reach, beta).astype(np.float32)

    def weights(self, fractions: np.ndarray) -> np.ndarray:
        """(T, 2·reach), of samples 1 - reach to reach, for (T,) places from 0 to 1."""
        return self._table[np.rint(fractions * _FINEST).astype(int)]
