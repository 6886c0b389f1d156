"""The estimate of a channel that moves, which learns its Doppler spectrum from the burst.

    h[s, k] = t[s, k] Σ_q Σ_d cos_q[s] b_d[k] c[q, d],

where cos_q is of the DCT over the symbols, b_d is of the delay basis, and c[q, d] has the variance
spectrum[q] · powers[d]. The turns t take out what all paths share, the oscillators' phase and the
clocks' drift, which would otherwise widen both the spectrum and the delays.
"""

import numpy as np
from scipy import fft

from ..format.layout import Layout
from .delays import DelayBasis
from .tracking import turned, widest_drift

# The spectrum starts as flat up to this share of the symbol rate, and falls as f⁻⁸ beyond it. The
# pilots of 8 taps allow about twice as much. All of these constants are empirical.
_WIDEST_DOPPLER = 0.08
_MARGIN = 6  # symbols on each side of a burst, which keep the DCT's mirror images away from it
_MOST_STEPS = 30  # of conjugate gradients
_SETTLED = 0.02  # the residual's energy for each coefficient that is determined, over the noise
_COHERENT = 4  # symbols that are added up in the search for the drift
_NEIGHBOURS = np.array([1, 2, 1], np.float32)  # over which the spectrum is smoothed


def power(values: np.ndarray) -> np.ndarray:
    return values.real**2 + values.imag**2


class MovingChannel:
    """Of one burst's (symbols, N, carriers) values y."""

    def __init__(self, layout: Layout, values: np.ndarray, basis: DelayBasis) -> None:
        self._layout, self._values, self._vectors = layout, values, basis.vectors
        self._powers, symbols = basis.powers.astype(np.float32), len(values)
        self._length = fft.next_fast_len(symbols + 2 * _MARGIN, real=True)
        self._burst = slice(_MARGIN, _MARGIN + symbols)
        shifts = np.arange(self._length // 2, dtype=np.float32) / (2 * self._length)
        spectrum = 1 / (1 + (shifts / _WIDEST_DOPPLER) ** 8)
        self._spectrum = spectrum * (self._length / spectrum.sum())
        self._found = np.zeros((len(shifts), values.shape[1], len(self._powers)), np.complex64)
        self._turns: np.ndarray | None = None

    def fit(self, x: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(symbols, N, carriers) of h. Its common phase and its spectrum inform the next fit."""
        layout, vectors = self._layout, self._vectors
        if self._turns is None:
            slopes = self._drift(weights * x) * np.arange(len(x))
            self._turns = np.array([0 * slopes, slopes], np.float32)
        t = turned(layout, np.ones_like(x), self._turns)
        grams = vectors.T * (weights * power(x))[:, None] @ vectors.conj()  # one for each symbol
        determined = self._solve(grams, self._on_delays(self._values, weights * x * t))
        series = self._in_time(self._found)
        channel = (series[self._burst].reshape(-1, len(self._powers)) @ vectors.T).reshape(
            self._values.shape
        )

        steps = np.einsum("snd,snd->s", series[1:], series[:-1].conj())
        common = np.append(np.float32(0), np.angle(steps).cumsum())
        self._turns[0] += common[self._burst]
        self._found = self._in_doppler(series * np.exp(-1j * common)[:, None, None])
        # MacKay's update, as for the delays.
        heard = np.convolve(
            (power(self._found).mean(axis=1) / self._powers).sum(axis=1), _NEIGHBOURS
        )
        self._spectrum = (heard / np.convolve(determined, _NEIGHBOURS))[1:-1] + np.float32(1e-6)
        return channel * t[:, None]

    def _on_delays(self, values: np.ndarray, x: np.ndarray) -> np.ndarray:
        """(symbols, N, D): the matched filter of each b_d x."""
        return values @ (x[:, :, None] * self._vectors).conj()

    def _drift(self, x: np.ndarray) -> float:
        """The one that keeps the most power on the preamble's delays, in radians a symbol."""
        layout, widest = self._layout, widest_drift(self._layout)
        # One is tried for each step of the delays' resolution that the timing may drift by.
        if not (count := int(widest * len(x) * np.ptp(layout.carriers) / (2 * np.pi))):
            return 0
        starts = np.arange(0, len(x), _COHERENT)
        sums = np.add.reduceat(self._values * x.conj()[:, None], starts)
        drifts, ones = np.linspace(-widest, widest, 2 * count + 1), np.ones_like(sums[:, 0])
        turns = (turned(layout, ones, np.outer([0, each], starts)) for each in drifts)
        scores = [power(self._on_delays(sums, t)).sum(axis=(0, 1)) @ self._powers for t in turns]
        return float(drifts[np.argmax(scores)])

    def _in_time(self, found: np.ndarray) -> np.ndarray:
        """With the margins."""
        parts = fft.idct(found.view(np.float32), n=self._length, axis=0, norm="ortho")
        return parts.view(np.complex64)

    def _in_doppler(self, series: np.ndarray) -> np.ndarray:
        parts = fft.dct(series.view(np.float32), axis=0, norm="ortho")
        return parts[: len(self._found)].view(np.complex64)

    def _solve(self, grams: np.ndarray, sums: np.ndarray) -> np.ndarray:
        """The normal equations, by conjugate gradients with their diagonal as the preconditioner.

        It returns how many coefficients of each q the data determine, and the prior does not.
        """
        found, burst = self._found, self._burst
        prior = self._spectrum[:, None, None] * self._powers
        seen = np.einsum("sdd->d", grams).real / np.float32(self._length)
        variances = 1 / (seen + 1 / prior)
        determined = (seen * variances).sum(axis=(1, 2))
        padded = np.zeros((self._length, *sums.shape[1:]), np.complex64)

        def normal(coefficients: np.ndarray) -> np.ndarray:
            np.matmul(self._in_time(coefficients)[burst], grams, out=padded[burst])
            return self._in_doppler(padded) + coefficients / prior

        padded[burst] = sums
        residual = self._in_doppler(padded) - normal(found)
        direction, last = np.zeros_like(found), np.inf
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
        return determined
