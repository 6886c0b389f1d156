"""Twins of the preamble search, which is of Schmidl and Cox's kind.

lib/sync/peaks.cc gives the metric and how it differs from theirs.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view


def repetition_by_antenna(y: np.ndarray, lag: int, block: int) -> np.ndarray:
    """(3, blocks, N) of (T, N) samples less their DC: the product at that lag, and the energy."""
    u = y[2:].astype(complex) - y[:-2]
    count = max(len(u) - lag, 0) // block
    early, late = (u[at : at + count * block].reshape(count, block, y.shape[1]) for at in (0, lag))
    products = (early.conj() * late).sum(axis=1)
    energies = (abs(early) ** 2 + abs(late) ** 2).sum(axis=1) / 2
    return np.array([products.real, products.imag, energies])


def find_peaks(
    sums: np.ndarray, first: int, step: int, window: int, together: float, alone: float
) -> list[tuple[int, float, float]]:
    """The sample, the strength over the threshold and the fractional CFO of each peak."""
    if sums.shape[1] < 3 * window:
        return []
    real, imag, energy = sliding_window_view(sums.astype(float), window, axis=1).sum(axis=-1)
    with np.errstate(all="ignore"):
        each = (real + 1j * imag) / energy
        each = np.where(abs(each) < 100, each, 0)
    mean = each.mean(axis=1)
    strengths = np.maximum(abs(mean) / together, abs(each).max(axis=1) / alone)
    return [
        (first + i * step, strengths[i], float(np.angle(mean[i])) / (2 * np.pi))
        for i in range(window, len(strengths) - window)
        if max(1, strengths[i - 1]) < strengths[i] == strengths[i - window : i + window + 1].max()
    ]
