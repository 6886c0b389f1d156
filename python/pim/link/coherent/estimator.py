"""Linear MMSE estimation of the channel h, from cells y = h x + z whose x is known or nearly so.

Each antenna's h has the same separable prior: a `DelayBasis` over the carriers and, if it moves, a
Doppler spectrum over the symbols. The estimate is the h that minimises

    Σ w |y - h x|² + Σ |c|² / prior,

over its coefficients c, where a cell's weight w is 1 over its noise, and 0 if its x is unknown.
Nothing here is particular to PIM, so pilot-aided QAM can use it too.
"""

import numpy as np
from scipy import fft

from ..._common import lib
from ..format.layout import PREAMBLE_SYMBOLS, Layout
from .delays import delay_basis, delay_profile, within_prefix
from .tracking import WIDEST_DRIFT

# Of the channel's power. The model is not trusted past this, however low the noise.
_MISMATCH = 1e-3
# The Doppler spectrum starts as flat up to this share of the symbol rate, and falls as f⁻⁸ beyond.
_WIDEST_DOPPLER = 0.08
_MARGIN = 6  # symbols on each side of a burst, which keep the DCT's mirror images away from it
_MOST_STEPS, _SETTLED = 30, 0.02  # of conjugate gradients; the residual's energy for a coefficient


def _complex(planes: np.ndarray) -> np.ndarray:
    values = np.empty(planes.shape[:-2] + planes.shape[-1:], np.complex64)
    values.real, values.imag = planes[..., 0, :], planes[..., 1, :]
    return values


def _planes(values: np.ndarray) -> np.ndarray:
    return np.stack([values.real, values.imag], axis=-2)


def _power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


def rough_channel(layout: Layout, planes: np.ndarray, sent: np.ndarray, energies: np.ndarray) -> np.ndarray:
    """(1, N, 2, carriers) from a burst's first few symbols, in which (symbols, carriers) was sent.

    It is least squares on each carrier, projected on the paths of the prefix. `energies` has the
    (carriers,) sums of those sent.
    """
    sums = lib.correlate_symbols(planes[: len(sent)], sent)
    sums /= energies
    return np.ascontiguousarray(within_prefix(layout, sums.reshape(-1, len(energies)))).reshape(
        1, *sums.shape
    )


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
        self._noise = 1 + _MISMATCH * float(_power(observed).mean())
        self._profile = delay_profile(layout, observed, self._noise / 2) + 1e-9
        self.snr = float(self._profile.sum()) / planes.shape[-1]
        self._static = delay_basis(layout, self._profile, self._noise, 0)
        self._moving: _MovingChannel | None = None

    def weights(self, x: np.ndarray, energies: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
        """For cells with the mean x and those mean energies. What is unknown is noise too."""
        unknown = (energies - _power(x)).clip(0)
        return 1 / (np.float32(self._noise) * noise + np.float32(self.snr) * unknown)

    def static(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(1, N, 2, carriers), from the (symbols, carriers) x and their weights."""
        vectors, powers = self._static
        sums = _complex(lib.correlate_symbols(self._planes, weights * x))
        gram = vectors.conj().T * (weights * _power(x)).sum(axis=0) @ vectors
        found = np.linalg.solve(gram + np.diag(1 / powers), (sums @ vectors.conj()).T)
        return _planes(found.T.astype(np.complex64) @ vectors.T)[None]

    def moving(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(symbols, N, 2, carriers). Each call learns the Doppler spectrum better for the next."""
        if self._moving is None:
            drift = WIDEST_DRIFT * len(x) * self._layout.profile.symbol_length
            basis = delay_basis(self._layout, self._profile, self._noise, drift)
            self._moving = _MovingChannel(_complex(self._planes), *basis)
        return _planes(self._moving.fit(x, weights))


class _MovingChannel:
    """h[s] = Σ_q cos_q(s) c[q] on the delay basis, where cos_q is of the DCT over the symbols.

    The normal equations are solved by conjugate gradients, preconditioned by their diagonal. The
    power of each q then takes MacKay's update, as that of each delay did.
    """

    def __init__(self, values: np.ndarray, vectors: np.ndarray, powers: np.ndarray) -> None:
        self._values, self._vectors, self._powers = values, vectors, powers.astype(np.float32)
        self._length = fft.next_fast_len(len(values) + 2 * _MARGIN, real=True)
        self._burst = slice(_MARGIN, _MARGIN + len(values))
        shifts = np.arange(self._length // 2, dtype=np.float32) / (2 * self._length)
        spectrum = 1 / (1 + (shifts / _WIDEST_DOPPLER) ** 8)
        self._spectrum = spectrum * (self._length / spectrum.sum())
        self._found = np.zeros((len(shifts), values.shape[1], len(powers)), np.complex64)

    def _in_time(self, found: np.ndarray) -> np.ndarray:
        parts = fft.idct(found.view(np.float32), n=self._length, axis=0, norm="ortho")
        return parts[self._burst].view(np.complex64)

    def _in_doppler(self, series: np.ndarray) -> np.ndarray:
        parts = np.zeros((self._length, *series.shape[1:]), np.complex64)
        parts[self._burst] = series
        parts = fft.dct(parts.view(np.float32), axis=0, norm="ortho", overwrite_x=True)
        return parts[: len(self._found)].view(np.complex64)

    def fit(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(symbols, N, carriers)"""
        vectors, energies = self._vectors, weights * _power(x)
        grams = vectors.T * energies[:, None] @ vectors.conj()  # one for each symbol
        sums = self._values @ ((weights * x.conj())[:, :, None] * vectors.conj())
        prior = self._spectrum[:, None, None] * self._powers
        seen = np.einsum("sdd->d", grams).real / np.float32(self._length)
        variances, found = 1 / (seen + 1 / prior), self._found

        def normal(coefficients: np.ndarray) -> np.ndarray:
            return self._in_doppler(self._in_time(coefficients) @ grams) + coefficients / prior

        residual = self._in_doppler(sums) - normal(found)
        direction, last = np.zeros_like(found), np.inf
        determined = seen * variances
        for _ in range(_MOST_STEPS):
            step = variances * residual
            energy = float(np.vdot(residual, step).real)
            if not energy > _SETTLED * determined.sum() * found.shape[1]:
                break
            direction, last = step + energy / last * direction, energy
            change = normal(direction)
            size = energy / float(np.vdot(direction, change).real)
            found += size * direction
            residual -= size * change

        heard = (_power(found).mean(axis=1) / self._powers).sum(axis=1)
        near = np.array([1, 2, 1], np.float32)
        learnt = np.convolve(heard, near, "same") / np.convolve(
            determined.sum(axis=(1, 2)), near, "same"
        )
        self._spectrum = learnt + np.float32(1e-6)
        series = self._in_time(found)
        return (series.reshape(-1, series.shape[2]) @ vectors.T).reshape(self._values.shape)
