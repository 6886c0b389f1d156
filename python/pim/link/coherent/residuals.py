"""How much noise each cell has. It is taken to be the product of a symbol's and a carrier's share.

So an impulse spoils only its own symbols, and a narrow interferer only its own carriers.
"""

import numpy as np

# A mean of n exponential powers has the relative deviation 1 / √n. One within this many deviations
# of the median is taken to be at the median. It is empirical.
_DEVIATIONS = 1.5


def _excess(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Means over their median, each moved towards it by what chance would explain."""
    ratios = (sums + 1e-12) / (counts + 1e-12)
    ratios /= np.sort(ratios)[len(ratios) // 2]
    chance = 1 + _DEVIATIONS / np.sqrt(counts + 1e-12)
    return np.clip(1, ratios / chance, ratios * chance).astype(np.float32)


def noise_shape(powers: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """(symbols, carriers), about 1 in most cells, from powers that are sums of so many each."""
    rows = np.ones((len(powers), 1), np.float32)
    for _ in range(2):
        columns = _excess((powers / rows).sum(axis=0), counts.sum(axis=0))
        rows = _excess((powers / columns).sum(axis=1), counts.sum(axis=1))[:, None]
    return rows * columns


def combined_noise(
    sizes: np.ndarray, expected: np.ndarray, levels: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The variances of combined cells, from their magnitudes: a `noise_shape`, and (L,) factors.

    An error is circular, so half of it shows in the magnitude, whatever the phase was; and all of
    it on an empty cell. Each level has its own mean, since the channel's error grows with it. A
    symbol's gain does not count, as it moves no phase.

    Args:
        expected: the magnitudes with no noise.
        levels: of each cell, as indices.
    """
    gains = np.einsum("sk,sk->s", sizes, expected) / (
        np.einsum("sk,sk->s", expected, expected) + 1e-9
    )
    is_on = (expected > 0).astype(np.float32)
    errors = (sizes - gains[:, None] * expected) ** 2 + np.float32(1e-6)
    counts = 1 - is_on / 2
    shape = noise_shape(errors, counts)
    flat = levels.ravel()
    means = np.bincount(flat, (errors / shape).ravel()) / (np.bincount(flat, counts.ravel()) + 1e-9)
    return shape, means.astype(np.float32) + np.float32(1e-9)
