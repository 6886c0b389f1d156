"""Twins of the tests for a signal that no burst accounts for: lib/sync/monitor.cc."""

import numpy as np

_LENGTH, _ANTENNAS = 64, 4


def colour(y: np.ndarray) -> float:
    """The portmanteau statistic of the first 72 of (T, N) samples."""
    count = min(y.shape[1], _ANTENNAS)
    rows = y[: _LENGTH + 8, np.arange(count) * y.shape[1] // count].astype(complex)
    dc = rows.mean(axis=0)
    energies = (abs(rows[:_LENGTH] - dc) ** 2).sum(axis=0)
    alive = (energies > 1e-30 + 1e-9 * abs(dc) ** 2) & (energies < 1e30)
    rows = (rows - dc) * np.where(alive, energies, np.inf) ** -0.5
    r = [abs(rows[:_LENGTH].conj().T @ rows[lag:][:_LENGTH]) ** 2 for lag in range(4)]
    neighbours = r[0].trace(1) + r[1].trace(1) + r[1].trace(-1)
    return _LENGTH * (sum(each.trace() for each in r[1:]) + neighbours)


def coloured_probes(y: np.ndarray, distance: int, count: int, threshold: float) -> list[int]:
    """Of so many probes, that far apart, those whose colour is over the threshold."""
    return [i for i in range(count) if colour(y[i * distance :]) > threshold]


def find_onsets(energies: np.ndarray, ratio: float) -> list[int]:
    """Where half of the antennas' (blocks, N) energies rise by more than that, or are NaN."""
    risen = ~(energies[1:] <= ratio * energies[:-1])
    return (1 + np.flatnonzero(2 * risen.sum(axis=1) >= energies.shape[1])).tolist()
