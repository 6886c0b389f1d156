"""The channel over the carriers: bases for the sums of paths that it can be.

A path of delay d gives carrier k the phasor a_d[k] = exp(-j 2π k d / F). Delays count from the
middle of the cyclic prefix, where the timing estimate puts the paths.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..format.layout import Layout

_REACH = 0.75  # prefixes on each side: half for the echoes, and the rest for a whitening filter
_OVERSAMPLING = 1.25  # of the grid of delays, so that its paths can make up any between them
_WIDEST_BAND = 128  # carriers that are projected together, which bounds the cost for each
_ITERATIONS = 4  # of sparse Bayesian learning; this and the two below are empirical
_NEGLIGIBLE = 0.5  # of one carrier's noise: a path or a mode with less power on all of them
_SHARED = 0.1  # of a path's power, that each neighbour is taken to have too


class DelayBasis(NamedTuple):
    """h = vectors @ c, with independent coefficients c."""

    vectors: np.ndarray  # (carriers, D), orthonormal
    powers: np.ndarray  # (D,) of the coefficients


def _step(layout: Layout) -> float:
    return layout.profile.fft_length / float(np.ptp(layout.carriers) + 1) / _OVERSAMPLING


def _paths(layout: Layout, reach: float) -> np.ndarray:
    """(carriers, D): those of the grid that lie within so many samples."""
    count = int(np.ceil(reach / _step(layout)))
    delays = np.arange(-count, count + 1) * _step(layout)
    return np.exp(-2j * np.pi * np.outer(layout.carriers, delays) / layout.profile.fft_length)


@functools.lru_cache(16)
def _prefix_bases(layout: Layout) -> np.ndarray:
    """(bands, carriers in each, D), real and orthonormal, for bands that may end past the last."""
    paths = _paths(layout, layout.profile.cyclic_prefix / 2)
    bands = 1 << (-(-len(paths) // _WIDEST_BAND) - 1).bit_length()  # a usual divisor
    parts = np.pad(np.hstack([paths.real, paths.imag]), ((0, -len(paths) % bands), (0, 0)))
    vectors, sizes, _ = np.linalg.svd(parts.reshape(bands, -1, parts.shape[1]), False)
    kept = sizes > 0.1 * sizes[:, :1]
    return (vectors * kept[:, None])[..., : kept.sum(axis=1).max()].astype(np.float32)


def within_prefix(layout: Layout, rows: np.ndarray) -> np.ndarray:
    """(rows, carriers) projected on the paths that fit the prefix, which it keeps to -25 dB.

    The rows may be overwritten.
    """
    bases, (count, carriers) = _prefix_bases(layout), rows.shape
    if spare := -carriers % len(bases):
        rows = np.hstack([rows, np.zeros((count, spare), np.float32)])
    by_band = rows.reshape(count, len(bases), -1).swapaxes(0, 1)
    np.matmul(by_band @ bases, bases.swapaxes(1, 2), out=by_band)
    return rows[:, :carriers]


@functools.lru_cache(16)
def _grid(layout: Layout) -> tuple[np.ndarray, np.ndarray]:
    """Its paths, of unit norm, and their Gram matrix."""
    paths = _paths(layout, _REACH * layout.profile.cyclic_prefix) / np.sqrt(len(layout.carriers))
    return paths.astype(np.complex64), paths.conj().T @ paths


def delay_profile(layout: Layout, observed: np.ndarray, noise: float) -> np.ndarray:
    """The power p of each path of the grid, from (N, carriers) channels with that much noise.

    It is sparse Bayesian learning with MacKay's update. With the posterior mean c and variance v of
    a path's gain, p becomes mean |c|² / (1 - v / p), where the mean is over the antennas.
    """
    paths, gram = _grid(layout)
    matched = (observed.conj() @ paths).conj().T / noise
    powers = (abs(matched * noise) ** 2).mean(axis=1, dtype=float)
    for _ in range(_ITERATIONS):
        kept = np.flatnonzero(powers >= min(_NEGLIGIBLE * noise, powers.max()))
        prior = powers[kept] + 1e-6 * noise
        posterior = np.linalg.inv(gram[np.ix_(kept, kept)] / noise + np.diag(1 / prior))
        determined = (1 - posterior.diagonal().real / prior).clip(1e-6)
        powers = np.zeros(len(gram))
        powers[kept] = (abs(posterior @ matched[kept]) ** 2).mean(axis=1) / determined
    return powers


def delay_basis(layout: Layout, powers: np.ndarray, noise: float) -> DelayBasis:
    """The Karhunen-Loève basis of that profile."""
    paths, gram = _grid(layout)
    powers = np.convolve(powers, [_SHARED, 1, _SHARED], "same")
    kept = np.flatnonzero(powers)
    roots = np.sqrt(powers[kept])
    values, modes = np.linalg.eigh(gram[np.ix_(kept, kept)] * np.outer(roots, roots))
    strong = values >= min(_NEGLIGIBLE * noise, values[-1])
    mixes = roots[:, None] * modes[:, strong] / np.sqrt(values[strong])
    return DelayBasis(paths[:, kept] @ mixes.astype(np.complex64), values[strong])
