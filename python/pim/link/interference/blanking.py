"""Impulse blanking."""

import numpy as np

# Over the upper quartile of a symbol's powers. Gaussian samples pass it once in 4¹² = 2·10⁷.
_THRESHOLD = 12
_LARGEST = 1e24  # power, whose sums stay finite in single precision


def blanked(samples: np.ndarray, symbol_length: int) -> np.ndarray:
    """(T, N) whole symbols, with zeros for samples that stand far out of theirs, or are not finite.

    The result may be the very same array.
    """
    parts = samples.view(np.float32)
    powers = (np.square(parts) @ np.ones(parts.shape[1], np.float32)).reshape(-1, symbol_length)
    rank, highest = 3 * symbol_length // 4, powers.max(axis=1, keepdims=True)
    if highest.max() <= _LARGEST and (powers < highest / _THRESHOLD).sum(axis=1).max() <= rank:
        return samples  # the same test, with no sorting
    quartiles = np.partition(powers, rank, axis=1)[:, rank, None]
    kept = (powers <= np.fmin(_THRESHOLD * quartiles, _LARGEST)).reshape(-1, 1)
    return samples if kept.all() else np.where(kept, samples, np.complex64(0))
