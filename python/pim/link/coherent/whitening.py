"""The phase layer's interference rejection. With the amplitudes decoded, the empty cells are known.

Their covariance R, in each sub-band, is that of the interference and the noise. MRC of the carriers
times R^(-1/2) is then the combiner of highest SINR.
"""

import numpy as np

from ..demod.carriers import Carriers
from ..demod.coherence import scaled
from ..format.layout import Layout
from ..interference.covariance import NARROWEST, CovarianceEstimator
from .doppler import power

# Both are as for the amplitudes' beamformer. The loading is a share of the burst's power at one
# antenna or, if that is less, of R's.
_CELLS_AN_ANTENNA = 2
_LOADING = 0.3


def whitened(layout: Layout, values: np.ndarray, energies: np.ndarray) -> Carriers:
    """Of (carriers, symbols, N) values, given the (symbols, carriers) energies that were sent."""
    antennas, powers = values.shape[2], power(values).mean(axis=2).T
    # A profile whose lowest level is not 0 has only the header's.
    empty = energies == 0
    loudness = powers.mean(axis=1, keepdims=True)
    # A loud symbol counts as a usual one.
    shares = empty / np.fmax(loudness / np.median(loudness), 1)
    span = _CELLS_AN_ANTENNA * antennas / empty.sum(axis=0).mean()
    noise = CovarianceEstimator(layout, values, max(span, scaled(layout, NARROWEST)))(shares)
    signal = max(float(np.median(powers[~empty]) - np.median(powers[empty])), 0)
    white = noise.loaded(_LOADING * np.minimum(noise.powers(), signal)).whiten(values)
    white = white.transpose(1, 2, 0)
    level = np.average(power(white).mean(axis=1), weights=shares)
    return Carriers.of(white / np.float32(np.sqrt(level) + 1e-18), antennas)
