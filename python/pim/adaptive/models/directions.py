"""Subcarriers' gains from their directions, which tells gains from data even if the data repeat.

Where an array resolves the echoes, every subcarrier of the band is about equally strong once the
covariance C is whitened away. One along the unit vector u then has the gain of Capon's spectrum,

    g = 1 / (u^H C⁻¹ u),    C = Σ_k g_k u_k u_k^H.

C's own g_k are fitted to decisions, and the two steps alternate.
"""

import numpy as np

from ...channel import adjoint
from ...code import CodeBase, sort_levels

# All were set by judgement.
_ROUNDS = 4
_LOADING = 0.03  # diagonal loading, as a share of C's mean eigenvalue
_PRIOR = 0.1  # of an observation at Capon's gain
_SHARPER = 0.9  # of the error that fitting alone would leave
_MOST_LEVERAGE = 0.5  # of a subcarrier's own power in its gain


def _square_error(code: CodeBase, estimates: np.ndarray) -> float:
    """How far (B, K) estimates of |x|² lie from the nearest codewords, in amplitude."""
    energies = np.maximum(estimates, 0)
    amplitudes = np.sqrt(energies / (energies.mean(axis=1, keepdims=True) + 1e-9))
    return float(np.mean((amplitudes - code.amplitudes[sort_levels(code, amplitudes)]) ** 2))


def _capon(rows: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """1 / (u^H C⁻¹ u) for each of (K, N) rows, with the C that they make at (K,) powers."""
    covariance = (adjoint(rows) * powers) @ rows
    covariance += _LOADING * powers.sum() / len(covariance) * np.eye(len(covariance))
    return 1 / np.einsum("kn,nk->k", rows, np.linalg.solve(covariance, adjoint(rows))).real


def gains_from_directions(
    code: CodeBase, measured: np.ndarray, rows: np.ndarray, active: np.ndarray
) -> np.ndarray | None:
    """(K,) gains, if they bring (B, K) estimates of g·ε clearly nearer to codewords.

    Of the (K, N) rows along the subcarriers' strongest modes, only the `active` ones count.
    """
    active = active & rows.any(axis=1)
    if active.sum() < 2:
        return None
    rows, energies = rows[active].astype(complex), code.amplitudes**2
    gains, powers = np.ones(code.length), measured.mean(axis=0)[active]
    for _ in range(_ROUNDS):
        found = _capon(rows, powers)
        # A subcarrier is part of C, so its gain gives back this share of its power in any case.
        if (leverage := np.mean(powers / found)) > _MOST_LEVERAGE:
            return None
        gains[active] = found / found.mean()
        sent = energies[sort_levels(code, measured / gains)]
        fitted = ((sent * measured).sum(axis=0) + _PRIOR * gains) / ((sent**2).sum(axis=0) + _PRIOR)
        powers = fitted[active].clip(0.01)
    limit = _SHARPER * (1 - leverage) ** 2 * _square_error(code, measured)
    return (
        gains * np.mean(measured / gains) if _square_error(code, measured / gains) < limit else None
    )
