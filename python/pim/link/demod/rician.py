"""Soft demapping where the noise differs from carrier to carrier, and from symbol to symbol.

A cell at a level of energy ε has the magnitude r of a Rice distribution, with the amplitude
a = √(G[k] ε) and the noise power v = σ[k] τ[t]:

    -ln p(r | ε) = (r - a)² / v + ln v - ln(exp(-x) I₀(x)),    x = 2 r a / v.

G, σ and τ are fitted to the burst by expectation-maximisation. A symbol that a burst of noise has
struck gets a large τ, and a carrier under a narrow signal a large σ, so both are erased by degrees.
"""

import numpy as np
from scipy import ndimage, special

from ..format.layout import Layout, ResourceMap
from .coherence import static
from .combining import Energies
from .costs import Costs, posteriors

# As in the other two demappers: the variance of a learnt amplitude, over its square; and the nats
# past which a cost grows only as its logarithm, here for noise that is less Gaussian.
_GAIN_ERROR, _TAIL, _MOST_DEVIATION = 0.004, 10, 5
_ITERATIONS = 2  # four gained nothing on 4 transmitters at 8 antennas
_LEAST_SCALE = 0.1  # of τ, which one symbol's few empty carriers tell only roughly
# A symbol's mean energy over the usual, from which on the rest is noise. Its data vary it by 10%.
_TOO_LOUD, _TOO_QUIET = 1.5, 0.3


def _with_neighbours(values: np.ndarray) -> np.ndarray:
    return ndimage.convolve1d(values, [0.25, 0.5, 0.25], mode="nearest")


class RicianDemapper:
    """For one burst. It keeps τ from one call to the next, as its beamformer improves."""

    def __init__(self, layout: Layout, grid: ResourceMap) -> None:
        self._levels, self._grid = layout.energies, grid
        self._scales = np.ones((grid.symbols, 1), np.float32)
        # The median of the empty cells is this one among a carrier's, from the weakest up.
        self._rank = int(grid.priors[:, 0].mean() * grid.symbols / 2)

    def __call__(self, energies: np.ndarray) -> tuple[Costs, np.ndarray]:
        """Costs and posteriors, of (all symbols, carriers) energies with a mean of 1."""
        grid, levels = self._grid, self._levels
        known, payload = np.split(energies, [len(grid.known)])
        magnitudes = np.sqrt(payload)[:, None]
        weakest = np.partition(payload, self._rank, axis=0)[self._rank] / np.float32(np.log(2))
        noise = _with_neighbours(weakest) + np.float32(1e-5)
        gains = (1 - noise).clip(0.2) * len(energies) / grid.expected
        # Only half of the noise moves the magnitude of a carrier that is on.
        dimensions = np.where(levels > 0, 2, 1).astype(np.float32)[:, None]
        for _ in range(_ITERATIONS):
            signals = gains * levels[:, None]
            amplitudes = np.sqrt(signals)
            variances = (self._scales * noise)[:, None] + np.float32(_GAIN_ERROR) * signals
            errors = (magnitudes - amplitudes) ** 2
            table = _TAIL * np.log1p(errors / (_TAIL * variances))
            table += np.log(variances / special.i0e(2 * magnitudes * amplitudes / variances))
            table -= table.min(axis=1, keepdims=True)
            beliefs = posteriors(table, grid.priors)

            residuals = (beliefs * errors * dimensions).sum(axis=1)
            noise = _with_neighbours((residuals / self._scales).mean(axis=0)) + 1e-5 * gains
            loudness = (payload / (noise + gains)).mean(axis=1)
            excess = loudness - _TOO_LOUD
            scales = np.maximum(
                (residuals / noise).mean(axis=1), excess * (1 + np.median(gains / noise))
            )
            scales[loudness < _TOO_QUIET * np.median(loudness)] = 1 / _LEAST_SCALE**6
            self._scales = scales.clip(_LEAST_SCALE)[:, None]
            heard = np.sqrt((payload - self._scales * noise / 2).clip(0)) / self._scales
            match = (np.sqrt(levels) @ beliefs * heard).sum(axis=0) + np.sqrt(
                grid.known * known
            ).sum(axis=0)
            sent = (levels @ beliefs / self._scales).sum(axis=0) + grid.known.sum(axis=0)
            gains = (match / sent) ** 2 + np.float32(1e-6)
        # A carrier whose mean level no transmitter would send has some other signal on it.
        excess = (levels @ (beliefs - grid.priors)).sum(axis=0)
        variance = (levels**2 @ grid.priors - (levels @ grid.priors) ** 2).mean(axis=0)
        taken = excess**2 > _MOST_DEVIATION**2 * (variance * grid.symbols + 1)
        table[..., taken], beliefs[..., taken] = 0, grid.priors[..., taken]
        entropy = float(special.entr(beliefs).sum(axis=1).mean())
        return Costs(table, entropy, static(grid), Energies(energies / noise, 1)), beliefs
