"""Coherent detection of a preamble s among others, by its cross-ambiguity function

    A(τ, f) = Σ_d Σ_n |Σ_t y_n[τ + d + t] s*[t] exp(-j 2π f t / F)|²,

where d runs over a cluster of paths, an eighth of a prefix to each side. The delayed
autocorrelation is far cheaper, but it gives one peak for all preambles that overlap, and theirs can
cancel.
"""

import functools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg, ndimage

from ..format.layout import Layout
from ..interference.prediction import scatter
from ..noise import TINY
from .burst import SAME_CFO

_COMPONENTS = 4  # the strongest principal ones of the antennas, which hold that many sources
STEPS = 4  # CFO hypotheses a carrier. The peak is 0.4 wide on each side, so 1.4 dB is lost at most.
# Of the energy, what a peak must explain. Noise gives 0.02 on average, which is the cluster's share
# of the samples, and one of four equal preambles about 0.2.
_LEAST_SHARE = 0.12
_IN_CACHE = 2**16  # values that are transformed at a time
_FINE_CFOS = np.linspace(-0.2, 0.2, 5)


class Peak(NamedTuple):
    start: int  # as in a Sync
    cfo: float


def principal_components(samples: np.ndarray, of: np.ndarray) -> np.ndarray:
    """(T, N) samples along the strongest directions of some (n, N) rows."""
    if samples.shape[1] <= _COMPONENTS:
        return samples
    count = samples.shape[1]
    wanted = count - _COMPONENTS, count - 1
    return samples @ linalg.eigh(scatter(of), subset_by_index=wanted, check_finite=False)[1].conj()


@functools.lru_cache(16)
def _matched(layout: Layout, size: int) -> np.ndarray:
    wave = layout.preamble_wave()
    return (fft.fft(wave, size).conj() / np.linalg.norm(wave)).astype(np.complex64)


def strongest_peak(
    layout: Layout, samples: np.ndarray, cfos: np.ndarray, found: Collection[Peak]
) -> Peak | None:
    """Of the preambles that lie wholly within (T, N) samples, at those multiples of 1 / STEPS.

    What nulling has left of those that were found before does not count.
    """
    profile, rows = layout.profile, principal_components(samples, samples).T
    length, unit = 2 * profile.symbol_length, STEPS * profile.fft_length
    stride, count = -(-len(samples) // unit), len(samples) - length
    spectra, matched = fft.fft(rows, stride * unit), _matched(layout, stride * unit)
    # A CFO is a cyclic shift of the spectra.
    shifts = sliding_window_view(np.tile(spectra, 2), stride * unit, axis=1).swapaxes(0, 1)
    # Each delay is judged against the energy that its preamble would span. Silence has none.
    totals = np.append(0, (rows.real**2 + rows.imag**2).sum(axis=0).cumsum(dtype=float))
    energies = (totals[length:] - totals[:-length])[:count]
    scales = (1 / (np.maximum(energies, 0.1 * energies.max()) + TINY)).astype(np.float32)
    best, peak = _LEAST_SHARE, None
    for some in np.array_split(cfos, -(-len(cfos) // max(_IN_CACHE // spectra.size, 1))):
        shifted = shifts[np.rint(some * STEPS).astype(int) * stride % (stride * unit)]
        paths = fft.ifft(np.multiply(shifted, matched, out=shifted), overwrite_x=True)[..., :count]
        width = profile.cyclic_prefix // 8 * 2 + 1
        powers = (paths.real**2 + paths.imag**2).sum(axis=1)
        sums = (
            ndimage.convolve1d(powers, np.hanning(width + 6)[1:-1], axis=1, mode="constant")
            * scales
        )
        for start, cfo in found:
            sums[abs(some - cfo) < SAME_CFO, max(start, 0) : start + profile.cyclic_prefix + 1] = 0
        row, delay = np.unravel_index(sums.argmax(), sums.shape)
        if sums[row, delay] > best:
            best = sums[row, delay]
            peak = Peak(int(delay) - profile.cyclic_prefix // 2, float(some[row]))
    return peak


@functools.lru_cache(32)
def _basis(layout: Layout, count: int) -> np.ndarray:
    """Q^H, for paths from a quarter of a prefix before the strongest to three eighths after."""
    prefix = layout.profile.cyclic_prefix
    wave = np.pad(layout.preamble_wave(), prefix)
    copies = [wave[prefix - delay :][:count] for delay in range(-prefix // 4, 3 * prefix // 8)]
    return linalg.orth(np.transpose(copies), rcond=0.1).conj().T.astype(np.complex64, order="C")


def fit_span(layout: Layout, span: np.ndarray, cfo: float) -> np.ndarray:
    """C = Q^H Y / √n: the least-squares fit of a preamble to its first n samples Y, less their CFO.

    Q is an orthonormal basis of the preamble's delayed copies, over those samples. So C^T C* is the
    covariance of its burst.
    """
    basis, step = _basis(layout, len(span)), -2 * np.pi * cfo / layout.profile.fft_length
    angles = (step * np.arange(len(span))).astype(np.float32)
    rotation = (np.cos(angles) + 1j * np.sin(angles)) / np.float32(len(span) ** 0.5)
    if span.shape[1] < len(basis):
        return basis @ (span * rotation[:, None])
    return basis * rotation @ span


def span_of(layout: Layout, peak: Peak, more: int = 0) -> slice:
    """The samples that a preamble is fitted to, and so many more."""
    profile = layout.profile
    first = peak.start + profile.cyclic_prefix // 2
    return slice(first, first + 2 * profile.symbol_length - profile.cyclic_prefix // 4 + more)


def fit(layout: Layout, samples: np.ndarray, peak: Peak) -> np.ndarray:
    """The same, for a preamble within (T, N) samples."""
    return fit_span(layout, samples[span_of(layout, peak)], peak.cfo)


def with_fine_cfo(layout: Layout, samples: np.ndarray, peak: Peak) -> Peak:
    """At the vertex of a parabola through the best fits."""
    cfos = peak.cfo + _FINE_CFOS
    sizes = [np.linalg.norm(fit(layout, samples, Peak(peak.start, cfo))) for cfo in cfos]
    best = int(np.clip(np.argmax(sizes), 1, len(cfos) - 2))
    left, top, right = sizes[best - 1 : best + 2]
    shift = np.clip((left - right) / (2 * min(left - 2 * top + right, -TINY)), -1, 1)
    return Peak(peak.start, float(cfos[best] + (cfos[1] - cfos[0]) * shift))
