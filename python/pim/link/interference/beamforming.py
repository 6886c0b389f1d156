"""Blind max-SINR combining, with PIM's empty carriers as its training.

Each cell of carrier k holds y = h[k] x + n, where n is interference and noise with the covariance
R₀[k]. The combiner of highest SINR is w = R₀⁻¹ h. A quarter to a half of a burst's cells are empty,
and hold n alone, so each of the two unknowns can be learnt once the other is roughly known:

    z = w^H y,    p = P(the cell is empty | |z|),
    R₀ = Σ p y y^H / Σ p,    h = Σ (1 - p) y z*.

The first h is the preamble's, and the first R₀ is the covariance of all cells, so the first w is
Capon's beamformer with diagonal loading. The preamble also keeps w from settling on another burst.

The constants were set on the cases of docs/interference.md, with other seeds than its figures'.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..demod.coherence import scaled
from ..demod.costs import Costs
from ..demod.rician import RicianDemapper
from ..format.layout import Layout
from ..sync.burst import Burst
from .covariance import NARROWEST, CovarianceEstimator, NoiseCovariance

_ROUNDS = 8
_PROGRESS = 0.97  # of the least entropy so far, that a round must leave for another to follow
_PREAMBLE_WIDTH = 6  # carriers on each side that the first h is averaged over; 3 loses more bursts
_CELLS_AN_ANTENNA = 2  # in R₀, at which its errors cost 3 dB (Reed, Mallett and Brennan's rule)
# Diagonal loading, over the burst's power at one antenna; for Capon's beamformer, over that at all
# of them. Without it, errors in h would make w null the burst itself.
_LOADING = 0.3


class Beam(NamedTuple):
    """One round's result."""

    costs: Costs
    noise: NoiseCovariance  # R₀, with its loading


@functools.lru_cache(16)
def _undoing(layout: Layout) -> np.ndarray:
    """(carriers, 2, 1): what takes each period's values to half of h."""
    profile = layout.profile
    # The second window lies half a prefix before a period, and the first another prefix earlier.
    angles = np.pi * layout.carriers * profile.cyclic_prefix / profile.fft_length
    turns = np.exp(1j * np.outer(angles, [3, 1]))
    return (turns * layout.preamble.conj()[:, None] / 2).astype(np.complex64)[..., None]


def preamble_channel(layout: Layout, burst: Burst, values: np.ndarray) -> np.ndarray:
    """(carriers, N): h from the two periods, with the delay of its centroid taken out."""
    profile, undoing = layout.profile, _undoing(layout)
    cfo = -burst.sync.cfo if burst.header.mirrored else burst.sync.cfo
    between = np.complex64(np.exp(-2j * np.pi * cfo * profile.symbol_length / profile.fft_length))
    width = scaled(layout, _PREAMBLE_WIDTH) + 1
    places = layout.carriers - layout.carriers[0] + width
    band = np.zeros((places[-1] + 1 + width, values.shape[2] + 1), np.complex64)
    band[places, :-1] = values[:, 0] * undoing[:, 0] + values[:, 1] * (between * undoing[:, 1])
    band[places, -1] = 1
    parts = band.view(np.float32)
    for origin in (0, width % 2 - 1):  # two moving means make a triangular window
        ndimage.uniform_filter1d(parts, width, 0, parts, "constant", origin=origin)
    sums = band[places]
    return sums[:, :-1] * (1 / sums[:, -1:].real)


def _signal_power(total: NoiseCovariance, channel: np.ndarray) -> float:
    """The burst's, in all antennas: that of h along w, which leaves out what has leaked into h."""
    power = np.median((abs(channel) ** 2).sum(axis=1))
    for _ in range(2):
        weights = total.loaded(_LOADING * power).solve(channel)
        along = (weights.conj() * channel).real.sum(axis=1)
        power = np.median(along**2 / ((abs(weights) ** 2).sum(axis=1) + 1e-20))
    return float(power)


def beams(layout: Layout, burst: Burst, values: np.ndarray) -> Iterator[Beam]:
    """Of (carriers, symbols, N) values, for as long as they improve."""
    grid, (_, symbols, antennas) = layout.resource_map(burst.header.length), values.shape
    span = _CELLS_AN_ANTENNA * antennas / (1 + grid.symbols * grid.priors[:, 0].mean())
    estimate, demapper = (
        CovarianceEstimator(layout, values, max(span, scaled(layout, NARROWEST))),
        RicianDemapper(layout, grid),
    )
    # A loud symbol counts as a usual one, or a burst of noise from all sides would fill R₀.
    powers = (abs(values) ** 2).mean(axis=(0, 2))
    shares = (1 / np.fmax(powers / np.median(powers), 1))[:, None]

    channel = preamble_channel(layout, burst, values)
    total = estimate(shares.repeat(len(values), axis=1))
    signal = _signal_power(total, channel)
    noise, least = total.loaded(_LOADING * signal), np.inf
    for index in range(_ROUNDS if antennas > 1 else 2):
        outputs = (values @ noise.solve(channel).conj()[..., None])[..., 0].T
        outputs /= np.sqrt(np.mean(shares * abs(outputs) ** 2, axis=0)) + np.float32(1e-18)
        costs, beliefs = demapper(abs(outputs) ** 2)
        assert costs.entropy is not None
        if not np.isfinite(costs.entropy):
            return
        yield Beam(costs, noise)
        if index > 1 and costs.entropy > _PROGRESS * least:
            return
        least = min(least, costs.entropy) if index else np.inf
        empty = np.concatenate([grid.known == 0, beliefs[:, 0]])
        channel = ((shares * (1 - empty) * outputs.conj()).T[:, None] @ values)[:, 0] / symbols
        noise = estimate(shares * empty)
        noise = noise.loaded(_LOADING * np.minimum(noise.powers(), signal / antennas))
