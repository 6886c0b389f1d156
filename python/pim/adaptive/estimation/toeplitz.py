"""Mends a covariance that was learnt from few independent draws of the channel.

A slow channel repeats itself, so thousands of codewords may hold fewer draws than the array has
antennas. The estimate is then drawn towards a Toeplitz matrix, which a uniform line of antennas
has, by as much of their distance as the estimate's own error explains (Ledoit and Wolf's weight).
The two halves of the sample show that error.
"""

import numpy as np
from scipy.linalg import toeplitz

from ...channel import sample_covariance
from .modes import Modes


def towards_toeplitz(modes: Modes, y: np.ndarray) -> Modes:
    """For the modes of usable (B, K, N) codewords, in the order of their arrival."""
    if len(y) < 2:
        return modes
    size, covariance = y.shape[-1], modes.covariance()
    # Dividing every diagonal by the longest's length keeps the matrix semi-definite.
    target = toeplitz([covariance.trace(-lag) / size for lag in range(size)])
    early, late = (sample_covariance(half, np.complex64) for half in np.array_split(y, 2))
    error, distance = np.linalg.norm(early - late) / 2, np.linalg.norm(covariance - target)
    weight = (error / distance) ** 2 if error < distance else 1.0

    live = np.flatnonzero(modes.noise)
    blend = (covariance + weight * (target - covariance)) * np.outer(modes.gains, modes.gains)
    values, basis = np.linalg.eigh(blend[np.ix_(live, live)])
    vectors = np.zeros_like(modes.vectors)
    vectors[live] = basis[:, ::-1]
    return modes._replace(vectors=vectors, eigenvalues=values[::-1].clip(0))
