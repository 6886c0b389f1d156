"""Twins of the preamble search, which is of Schmidl and Cox's kind.

lib/sync/peaks.cc gives the metric, how it differs from theirs, and the origins of the constants.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

_CHANCE, _BEATS, _MOST_CORRELATION = 0.15, 0.3, 1.2


def repetition_by_antenna(y: np.ndarray, lag: int, block: int) -> np.ndarray:
    """(3, blocks, N) of (T, N) samples less their DC: the product at that lag, and the energy."""
    u = y[2:].astype(complex) - y[:-2]
    count = max(len(u) - lag, 0) // block
    early, late = (u[at : at + count * block].reshape(count, block, y.shape[1]) for at in (0, lag))
    products = (early.conj() * late).sum(axis=1)
    energies = (abs(early) ** 2 + abs(late) ** 2).sum(axis=1) / 2
    return np.array([products.real, products.imag, energies])


def _correlations(sums: np.ndarray, window: int, lookback: int) -> np.ndarray:
    """(windows, N), each less the tone that both earlier windows have."""
    real, imag, energy = sliding_window_view(sums.astype(float), window, axis=1).sum(axis=-1)
    count = len(energy) - 2 * lookback
    twice, once, now = (
        (real + 1j * imag)[back * lookback :][:count] / energy[2 * lookback :] for back in range(3)
    )
    earlier = np.where(abs(once) < abs(twice), once, twice)
    share = 1 - _CHANCE**2 / abs(earlier) ** 2
    tone, rest = share * abs(earlier), now - share * earlier
    is_tone = (share > 0) & (abs(earlier) ** 2 < _MOST_CORRELATION)
    steady = is_tone & (abs(rest) < _MOST_CORRELATION - tone)
    found = np.where(steady, rest / (1 - (1 - _BEATS) * tone), now)
    return np.where(abs(found) < 100, found, 0)


def find_peaks(
    sums: np.ndarray, window: int, lookback: int, together: float, alone: float
) -> list[tuple[int, float, float]]:
    """The block, the strength over the threshold and the fractional CFO of each peak."""
    if sums.shape[1] < 2 * lookback + 3 * window:
        return []
    with np.errstate(all="ignore"):
        each = _correlations(sums, window, lookback)
    mean = each.mean(axis=1)
    strengths = np.maximum(abs(mean) / together, abs(each).max(axis=1) / alone)
    return [
        (i + 2 * lookback, strengths[i], float(np.angle(mean[i])) / (2 * np.pi))
        for i in range(window, len(strengths) - window)
        if max(1, strengths[i - 1]) < strengths[i] == strengths[i - window : i + window + 1].max()
    ]
