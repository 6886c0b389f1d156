"""Twins of two kernels that the C++ library offers for streams."""

import numpy as np

from .search import repetition_by_antenna


def repetition(y: np.ndarray, lag: int, block: int) -> tuple[np.ndarray, np.ndarray]:
    """For each block of (T, N) samples less their DC: the product at that lag, and the energy."""
    real, imag, energies = repetition_by_antenna(y, lag, block).sum(axis=-1)
    return real + 1j * imag, energies


def cut_windows(
    y: np.ndarray, count: int, length: int, distance: int, dc: np.ndarray, frequency: float
) -> np.ndarray:
    """(count, length, N) windows of (T, N) samples, less DC and that many cycles a sample."""
    times = np.arange(length)
    windows = y[distance * np.arange(count)[:, None] + times]
    return (windows - dc) * np.exp(-2j * np.pi * frequency * times)[:, None]
