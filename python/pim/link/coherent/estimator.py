"""Linear MMSE estimation of the channel h, from cells y = h x + z whose x is known or nearly so.

Each antenna's h has the same separable prior: a `DelayBasis` over the carriers and, if it moves, a
Doppler spectrum over the symbols. The estimate is the h that minimises

    Σ w |y - h x|² + Σ |c|² / prior,

over its coefficients c, where a cell's weight w is 1 over its noise, and 0 if its x is unknown.
Nothing here is particular to PIM, so pilot-aided QAM can use it too.
"""

import numpy as np

from ..._common import lib
from ..format.layout import PREAMBLE_SYMBOLS, Layout
from .delays import delay_basis, delay_profile, within_prefix
from .doppler import MovingChannel, power

# Of the channel's power. The model is not trusted past this, however low the noise.
_MISMATCH = 1e-3


def _complex(planes: np.ndarray) -> np.ndarray:
    values = np.empty(planes.shape[:-2] + planes.shape[-1:], np.complex64)
    values.real, values.imag = planes[..., 0, :], planes[..., 1, :]
    return values


def _planes(values: np.ndarray) -> np.ndarray:
    return np.stack([values.real, values.imag], axis=-2)


def rough_channel(
    layout: Layout, planes: np.ndarray, sent: np.ndarray, energies: np.ndarray
) -> np.ndarray:
    """(1, N, 2, carriers) from a burst's first few symbols, in which (symbols, carriers) was sent.

    It is least squares on each carrier, projected on the paths of the prefix. `energies` has the
    (carriers,) sums of those sent.
    """
    sums = lib.correlate_symbols(planes[: len(sent)], sent)
    sums *= 1 / energies
    rows = within_prefix(layout, sums.reshape(-1, len(energies)))
    return np.ascontiguousarray(rows).reshape(1, *sums.shape)


class ChannelEstimator:
    """For one burst. Its delay profile is learnt from the preamble.

    Args:
        planes: (symbols, N, 2, carriers) from the preamble on, with noise of unit power.
        preamble: (2, carriers), its x. Like every x here, it is `turned` by the `nominal_turns`.

    Attributes:
        snr: of a carrier of unit energy at one antenna, on average.
    """

    def __init__(self, layout: Layout, planes: np.ndarray, preamble: np.ndarray) -> None:
        self._layout, self._planes = layout, planes
        observed = _complex(lib.correlate_symbols(planes[:PREAMBLE_SYMBOLS], preamble / 2))
        self._noise = 1 + _MISMATCH * float(power(observed).mean())
        profile = delay_profile(layout, observed, self._noise / 2) + 1e-9
        self.snr = float(profile.sum()) / planes.shape[-1]
        self._basis = delay_basis(layout, profile, self._noise)
        self._moving: MovingChannel | None = None

    def weights(self, x: np.ndarray, energies: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
        """For cells with the mean x and those mean energies. What is unknown is noise too."""
        unknown = (energies - power(x)).clip(0)
        return 1 / (np.float32(self._noise) * noise + np.float32(self.snr) * unknown)

    def static(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(1, N, 2, carriers), from the (symbols, carriers) x and their weights.

        Whitening by sub-bands leaves a part of h that no delays make up. Its power is what the fit
        leaves beyond the noise, and each carrier then has a Wiener estimate of its own for it.
        """
        vectors, powers = self._basis
        sums = _complex(lib.correlate_symbols(self._planes, weights * x))
        seen = (weights * power(x)).sum(axis=0)
        gram = vectors.conj().T * seen @ vectors
        found = np.linalg.solve(gram + np.diag(1 / powers), (sums @ vectors.conj()).T)
        smooth = found.T.astype(np.complex64) @ vectors.T
        left = sums - seen * smooth
        rough = max(float((power(left).mean(axis=0) / seen).sum() - len(seen)) / seen.sum(), 0)
        return _planes(smooth + left * (rough / (1 + rough * seen)))[None]

    def moving(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(symbols, N, 2, carriers). Each call learns the Doppler spectrum better for the next."""
        if self._moving is None:
            self._moving = MovingChannel(self._layout, _complex(self._planes), self._basis)
        return _planes(self._moving.fit(x, weights))
