"""The packet receiver's sample-rate kernels."""

import numpy as np


def repetition(y: np.ndarray, lag: int, block: int) -> tuple[np.ndarray, np.ndarray]:
    """For each block of (T, N) samples less their DC: the product at that lag, and the energy."""
    u = y[2:].astype(complex) - y[:-2]
    count = max(len(u) - lag, 0) // block
    early, late = (
        u[first : first + count * block].reshape(count, block * y.shape[1]) for first in (0, lag)
    )
    return (early.conj() * late).sum(axis=1), (abs(early) ** 2 + abs(late) ** 2).sum(axis=1) / 2


def cut_windows(
    y: np.ndarray, count: int, length: int, distance: int, dc: np.ndarray, frequency: float
) -> np.ndarray:
    """(count, length, N) windows of (T, N) samples, less DC and that many cycles a sample."""
    times = np.arange(length)
    windows = y[distance * np.arange(count)[:, None] + times]
    return (windows - dc) * np.exp(-2j * np.pi * frequency * times)[:, None]
