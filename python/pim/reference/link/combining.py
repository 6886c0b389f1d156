"""The twin of blind maximal-ratio combining (MRC). lib/demod/blind_mrc.cc gives the model."""

import numpy as np

_TINY = 1e-20


def _along(direction: np.ndarray, y: np.ndarray) -> np.ndarray:
    """(M,) components of (N, M) samples along (N, M) directions."""
    return (direction.conj() * y).sum(axis=0) / np.sqrt((abs(direction) ** 2).sum(axis=0) + _TINY)


def blind_mrc(planes: np.ndarray, reach: int) -> np.ndarray:
    """(T, N, 2, M) real and imaginary parts -> (T, M) energies.

    Each is the energy along the channel estimate that the same carrier's other symbols within
    `reach` give. A `reach` of 0 is square-law combining.
    """
    y = planes[:, :, 0] + 1j * planes[:, :, 1].astype(float)
    total = (abs(y) ** 2).sum(axis=1)
    if reach == 0 or y.shape[1] == 1:
        return total.astype(np.float32)

    # Oja's rule tracks each direction, and so brings the symbols' unknown phases into line.
    forgetting = 1 if reach >= len(y) else 1 - 1 / reach
    aligned, direction = np.empty_like(y), np.zeros_like(y[0])
    for t in range(len(y)):
        weights = _along(direction, y[t]).conj() if t else np.sqrt(total[0]) / 2
        aligned[t] = y[t] * (weights + 1e-3)  # so that a direction can start from silence
        direction = forgetting * direction + aligned[t]

    # A symbol is left out of its own direction, or its noise would pass for signal.
    around = [aligned[max(t - reach, 0) : t + reach + 1].sum(axis=0) for t in range(len(y))]
    found = [_along(sums - own, row) for sums, own, row in zip(around, aligned, y)]
    return (abs(np.array(found)) ** 2).astype(np.float32)


def blind_mrc_across(planes: np.ndarray, reach: int) -> np.ndarray:
    """The same, with the estimate from the same symbol's other carriers."""
    return blind_mrc(planes.transpose(3, 1, 2, 0), reach).T
