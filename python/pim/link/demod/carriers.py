"""OFDM demodulation: DC and CFO removal, the FFT, and whitening of the noise."""

from typing import NamedTuple

import numpy as np

from ..format.layout import Layout, ResourceMap
from ..noise import Noise
from ..sync.acquisition import ofdm_kernel
from ..sync.burst import Burst

# An antenna's symbol with this much more power than the header is blanked. It is 25 dB, which no
# fading or step of gain gives, and keeps a wild sample from overflowing the later sums.
_CEILING = 300


class Carriers(NamedTuple):
    """A burst's carriers from the preamble on, with white noise of unit power."""

    planes: np.ndarray  # (symbols, N, 2, carriers): real and imaginary parts
    antennas: int  # that are not left out, as zeros
    powers: np.ndarray | None = None  # (symbols, carriers) over all antennas, if the FFT gave them

    @classmethod
    def of(cls, values: np.ndarray, antennas: int) -> "Carriers":
        """From (symbols, N, carriers) complex values."""
        return cls(np.stack([values.real, values.imag], axis=2), antennas)

    def values(self) -> np.ndarray:
        """(symbols, carriers, N) complex64."""
        return np.ascontiguousarray(self.planes.transpose(0, 3, 1, 2)).view(np.complex64)[..., 0]

    def at(self, grid: ResourceMap) -> np.ndarray:
        """(B, K, N): the samples of the payload's codewords."""
        payload = self.values()[len(grid.known) :]
        return payload.reshape(-1, payload.shape[-1]).take(grid.places, axis=0)


def _arguments(burst: Burst, noise: Noise) -> tuple:
    sync, header = burst.sync, burst.header
    ceiling = _CEILING * (1 + header.best_snr)
    return burst.samples, sync.cfo, sync.dc, header.mirrored, noise.gains, ceiling


def demodulate(layout: Layout, burst: Burst, noise: Noise | None = None) -> Carriers:
    """All whole symbols of its samples, whitened by that noise or else by its header's."""
    noise = noise or burst.header.noise
    planes, powers = ofdm_kernel(layout).planes_and_powers(*_arguments(burst, noise))
    return Carriers(planes, noise.antennas, powers)


def total_powers(layout: Layout, burst: Burst) -> np.ndarray:
    """(symbols, carriers): the carriers' `powers` alone, which takes less time."""
    return ofdm_kernel(layout).powers(*_arguments(burst, burst.header.noise))
