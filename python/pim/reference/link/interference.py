"""Twins of the kernels in lib/interference/, which gives their equations."""

import numpy as np


def _stacked(y: np.ndarray, dc: np.ndarray, order: int) -> np.ndarray:
    centred = y.astype(complex) - dc
    return np.hstack([centred[lag:][: len(y) - order] for lag in range(order + 1)])


def _joined(planes: np.ndarray) -> np.ndarray:
    return planes[..., 0, :] + 1j * planes[..., 1, :].astype(float)


def stacked_scatter(y: np.ndarray, dc: np.ndarray, order: int) -> np.ndarray:
    """(D, D): the sum of z z^H over the stacked rows of (T, N) samples."""
    rows = _stacked(y, dc, order)
    return rows.T @ rows.conj()


def apply_filter(y: np.ndarray, dc: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """(T - p, M), for (p + 1, N, M) taps with the longest delay first."""
    return _stacked(y, dc, len(taps) - 1) @ taps.reshape(-1, taps.shape[2])


def per_tone_outputs(
    planes: np.ndarray,
    edges: np.ndarray,
    taps: np.ndarray,
    rotations: np.ndarray,
    channel: np.ndarray,
) -> np.ndarray:
    """(symbols, 2, carriers): MRC of the filtered carriers, by the sliding DFT."""
    window, h = _joined(planes)[:, : taps.shape[1]], _joined(channel)
    filtered = taps[-1].T @ window
    for delay in range(1, len(taps)):
        window = _joined(rotations) * window + edges[:, delay - 1, :, None]
        filtered = filtered + taps[-1 - delay].T @ window
    z = (filtered * h.conj()).sum(axis=1) / np.sqrt((abs(h) ** 2).sum(axis=0) + 1e-30)
    return np.stack([z.real, z.imag], axis=1)


def regression_sums(planes: np.ndarray, outputs: np.ndarray, sent: np.ndarray) -> np.ndarray:
    """(N, 3, carriers): the two parts of Σ y x*, and Σ |y|² over the empty cells."""
    y, z = _joined(planes), _joined(outputs)
    x = z * np.sqrt(sent.clip(0) / (abs(z) ** 2 + 1e-30))
    products = (y * x.conj()[:, None]).sum(axis=0)
    powers = (abs(y) ** 2 * (sent == 0)[:, None]).sum(axis=0)
    return np.stack([products.real, products.imag, powers], axis=1)
