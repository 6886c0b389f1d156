"""Chooses the codewords that an estimate is made from."""

import numpy as np

from ...code import CodeBase, kernels_for

# All were set by judgement.
CONSECUTIVE = 9  # codewords that show how like its own past a subcarrier is
_ALIKE = 1.3  # times the likeness of unrelated samples: three standard errors for 32 subcarriers
_FEW = 8  # antennas or subcarriers, with which likeness tells little
_ENOUGH_SUBCARRIERS = 2048  # to measure a power to about 2%
_OUTLIER = 100  # times the median codeword's energy


def codeword_energies(y: np.ndarray) -> np.ndarray:
    """(B,) energies of (B, K, N) samples."""
    parts = np.ascontiguousarray(y).reshape(len(y), y.shape[1] * y.shape[2]).view(np.float32)
    with np.errstate(all="ignore"):
        return np.einsum("bi,bi->b", parts, parts)


def covariance_of(code: CodeBase, y: np.ndarray) -> np.ndarray:
    """The (N, N) mean of y y^H over (..., N) samples, from products in single precision."""
    return kernels_for(code).sample_covariance(y.reshape(-1, y.shape[-1]))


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


def _energies(y: np.ndarray) -> np.ndarray:
    parts = y.view(np.float32)
    return np.einsum("bkn,bkn->bk", parts, parts).astype(float)


def may_be_more_alike(y: np.ndarray, later: np.ndarray, unrelated: np.ndarray) -> bool:
    """Whether (B, K, N) samples may be more like the later ones than like the unrelated ones.

    Likeness is the mean of |u^H v|² over pairs of unit vectors.
    """

    def likeness(other: np.ndarray) -> float:
        products = abs(np.einsum("bkn,bkn->bk", conjugate, other)).astype(float) ** 2
        return np.mean(products / (_energies(other) * own + 1e-200))

    conjugate, own = y.conj(), _energies(y)
    return min(y.shape[1:]) <= _FEW or bool(likeness(later) > _ALIKE * likeness(unrelated))


def is_memoryless(y: np.ndarray) -> bool:
    """Whether a sample's first, consecutive codewords are no more like each other than its last."""
    first, second, last = y[: CONSECUTIVE - 1], y[1:CONSECUTIVE], y[1 - CONSECUTIVE :]
    return len(y) >= 2 * CONSECUTIVE and not may_be_more_alike(first, second, last)


def spread_evenly(numbers: np.ndarray, share: float) -> np.ndarray:
    """True for about that share of consecutive numbers, by the aperiodic golden-ratio sequence."""
    multiples = numbers * ((5**0.5 - 1) / 2)
    return multiples - np.floor(multiples) < share


def thinned(y: np.ndarray, subcarriers: int = _ENOUGH_SUBCARRIERS) -> np.ndarray:
    """Of (B, K, N) codewords, enough to hold so many subcarriers, and at least 32."""
    share = max(subcarriers / y.shape[1], 32) / len(y)
    return y if share >= 1 else y[spread_evenly(np.arange(len(y)), share)]
