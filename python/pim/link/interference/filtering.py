"""A burst's carriers, after impulse blanking and a prediction-error filter of its own samples.

The filter hears the burst too. Diagonal loading at the burst's own power makes it leave alone all
that is weaker, and bring all that is stronger down to that level. It is linear and invertible, so
the beamformer that follows loses nothing by it.
"""

from typing import NamedTuple

import numpy as np

from ..conditioning.dc import column_means
from ..format.layout import Layout
from ..noise import TINY, Noise
from ..sync.acquisition import ofdm_kernel
from ..sync.burst import Burst
from . import prediction
from .blanking import blanked

_LEAST_SINR = 0.01  # a header cannot tell a signal under this from none


class Filtered(NamedTuple):
    """The filter is now part of the channel, which stays smooth over the carriers."""

    values: np.ndarray  # (carriers, symbols, N) from the preamble on, with a mean power of 1
    response: np.ndarray  # (carriers or 1, N, N): values = unfiltered values @ response

    def unfiltered(self) -> np.ndarray:
        """The carriers as the antennas have them, but with none of the FFT window's leakage."""
        # An input that gives only zeros has no response, and gets 1 so that the rest is inverted.
        dead = ~self.response.any(axis=(0, 1))
        return self.values @ np.linalg.inv(self.response + np.diag(dead)).astype(np.complex64)


def filtered(layout: Layout, burst: Burst, loading: float = 1.0) -> Filtered:
    """With that share of the burst's power as the loading."""
    profile, sync, header = layout.profile, burst.sync, burst.header
    assert burst.samples is not None
    samples = blanked(
        burst.samples - (dc := np.nan_to_num(sync.dc, posinf=0, neginf=0)), profile.symbol_length
    )
    samples = samples - column_means(samples)
    antennas = samples.shape[1]
    if order := prediction.order_for(profile, antennas):
        covariance = prediction.covariance(samples, order)
        signal = np.maximum(header.signal, _LEAST_SINR * header.noise.powers)
        shares = signal * profile.carriers / profile.fft_length**2
        shares /= covariance.diagonal().real[:antennas] + TINY
        loading = np.clip(loading * shares.mean(), prediction.LEAST_LOADING, 1)
        own = prediction.Background(covariance, antennas, len(samples), loading)
        # The filter's response dies away after its first tap, so it is advanced a little.
        advance, gains = order // 4, np.ones(antennas, np.float32)
        white, samples = own.whiten(samples), np.zeros_like(samples)
        samples[order - advance :][: len(white)] = white
        frequencies = sync.cfo + (-layout.carriers if header.mirrored else layout.carriers)
        response = own.response(frequencies / profile.fft_length, advance)
        response = response.conj() if header.mirrored else response
    else:  # the array alone has room for every echo
        gains = Noise.of(header.noise.powers).gains
        response = np.diag(gains)[None]
    planes = ofdm_kernel(layout).planes(samples, sync.cfo, 0 * dc, header.mirrored, gains, 0)
    values = np.ascontiguousarray(planes.transpose(3, 0, 1, 2)).view(np.complex64)[..., 0]
    scale = 1 / (float(np.linalg.norm(planes.ravel())) / values.size**0.5 + 1e-18)
    return Filtered(values * np.float32(scale), response * scale)
