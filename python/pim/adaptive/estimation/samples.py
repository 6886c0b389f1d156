"""Chooses the codewords that an estimate is made from."""

import numpy as np

# Both were set by judgement.
_ENOUGH_SUBCARRIERS = 2048  # to measure a power to about 2%
_OUTLIER = 100  # times the median codeword's energy


def codeword_energies(y: np.ndarray) -> np.ndarray:
    """(B,) energies of (B, K, N) samples."""
    parts = np.ascontiguousarray(y).reshape(len(y), y.shape[1] * y.shape[2]).view(np.float32)
    with np.errstate(all="ignore"):
        return np.einsum("bi,bi->b", parts, parts)


def has_signal(energies: np.ndarray) -> np.ndarray:
    """Whether codewords of these energies are finite and not silent, to single precision."""
    return (energies > 1e-30) & (energies < 1e30)


def usable_codewords(y: np.ndarray) -> np.ndarray:
    """Those that are finite, not silent, and no wild outlier."""
    energies = codeword_energies(y)
    usable = has_signal(energies)
    if usable.any():
        usable &= energies <= _OUTLIER * np.median(energies[usable])
    return np.ascontiguousarray(y if usable.all() else y[usable])


def spread_evenly(numbers: np.ndarray, share: float) -> np.ndarray:
    """True for about that share of consecutive numbers, by the aperiodic golden-ratio sequence."""
    return numbers * ((5**0.5 - 1) / 2) % 1 < share


def thinned(y: np.ndarray, subcarriers: int = _ENOUGH_SUBCARRIERS) -> np.ndarray:
    """Of (B, K, N) codewords, enough to hold so many subcarriers, and at least 32."""
    share = max(subcarriers / y.shape[1], 32) / len(y)
    return y if share >= 1 else y[spread_evenly(np.arange(len(y)), share)]
