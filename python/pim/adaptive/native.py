"""A detector that learns its channel as it goes."""

from ..code import Code
from .base import AdaptiveDetectorBase


class AdaptiveDetector(AdaptiveDetectorBase):
    """Decides codewords with no statistics given, from the first one on.

    It learns the covariance, each antenna's noise power, whether the modes fade or are steady, and
    each subcarrier's gain. In Rayleigh fading it becomes ML, and it follows a channel that moves
    with Kalman filters. Decisions depend on the codewords so far, and not on how they were cut
    into calls.

    Args:
        code: the transmitter's Code.
        antennas: N.
        memory: no codeword has any influence this many codewords later. An abrupt change of
            channel or gain is noticed, and the past forgotten, within a few dozen.

    >>> import numpy as np
    >>> from gnuradio import pim
    >>> code = pim.Code((8, 8, 8, 8))
    >>> levels = code.encode(np.random.default_rng(0).integers(0, 2, (500, code.bits)))
    >>> y = pim.Channel(pim.covariance.exponential(64, 0.7), 0.1, seed=1)(code.modulate(levels))
    >>> adaptive = AdaptiveDetector(code, antennas=64)
    >>> bool((adaptive.detect(y) != levels).mean() < 1e-3), round(adaptive.snr_db)
    (True, 10)
    """

    _Code = Code
