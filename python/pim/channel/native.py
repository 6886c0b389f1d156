"""The paper's channel."""

from .._common import lib
from .base import ChannelBase


class Channel(ChannelBase):
    """The paper's channel: y_k = h_k x_k + z_k, with h_k ~ CN(0, C_k) and z_k ~ CN(0, P_z I).

    A seed gives the same output however the codewords are cut into calls, and the same h at any
    noise power.

    Args:
        covariance: (N, N), or (K, N, N) for one a subcarrier; it may be singular.
        noise_power: P_z, one number or (N,); it may be 0.
        seed: None draws a new one.
        rician_factor: the power of a steady component over that of the fading one (linear). The
            total stays that of `covariance`.
        line_of_sight: (N,) the steady component, at any scale. The default is the covariance's
            strongest eigenvector. Where a tie or near tie leaves that to chance, as with
            uncorrelated antennas, it is a plane wave that gives each antenna its own power.
        interference: Q, (N, N) or (K, N, N). It adds i_k ~ CN(0, Q_k), drawn anew for every
            subcarrier, and leaves the seed's h and z as they are. It may be singular.

    >>> import numpy as np
    >>> Channel(np.eye(4), 0.1, seed=1)(np.ones((10, 32))).shape
    (10, 32, 4)
    """

    _KERNELS = lib
