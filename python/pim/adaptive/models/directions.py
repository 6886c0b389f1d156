"""Each subcarrier's own directions, and what they say of its gain.

Where an array resolves the echoes, every subcarrier of the band is about equally strong once the
covariance C is whitened away. One along the unit vector u then has a gain near 1 / (u^H C⁻¹ u).
That holds whatever is sent on it, so it tells gains from data even when the data repeat.
"""

import numpy as np

from ...channel import adjoint
from ...code import CodeBase, sort_levels

_ROUNDS = 3  # of deciding, and fitting C again
_LOADING = 0.03  # of C's mean eigenvalue, added to each
_PRIOR = 0.1  # of an observation at the foretold gain
_SHARPER = 0.9  # of the scatter that fitting alone would leave
_MOST_ECHOED = 0.5  # of a subcarrier's own power in its gain


def _orthonormal(vectors: np.ndarray) -> np.ndarray:
    """A basis of each of a stack of (N, r) matrices."""
    if vectors.shape[-1] > 1:
        return np.linalg.qr(vectors)[0]
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30)


def own_modes(white: np.ndarray, rank: int) -> np.ndarray:
    """Rows (K, rank, N) for (K, B, N) samples, by subspace iteration from the loudest ones."""
    parts = white.view(np.float32)
    loudest = np.argsort(-np.einsum("kbn,kbn->kb", parts, parts), axis=1)[:, :rank]
    basis = _orthonormal(adjoint(white[np.arange(len(white))[:, None], loudest]))
    for _ in range(2):
        basis = _orthonormal(adjoint(adjoint(white @ basis) @ white))
    inside = white @ basis
    return (basis @ np.linalg.eigh(adjoint(inside) @ inside)[1][..., ::-1]).swapaxes(1, 2)


def _scatter(code: CodeBase, estimates: np.ndarray) -> float:
    """How far (B, K) estimates of |x|² lie from the nearest codewords, in amplitude."""
    energies = np.maximum(estimates, 0)
    amplitudes = np.sqrt(energies / (energies.mean(axis=1, keepdims=True) + 1e-9))
    return float(np.mean((amplitudes - code.amplitudes[sort_levels(code, amplitudes)]) ** 2))


def _whitened_away(rows: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """1 / (u^H C⁻¹ u) for each of (K, N) rows, with the C that they make at (K,) powers."""
    covariance = (adjoint(rows) * powers) @ rows
    covariance += _LOADING * powers.sum() / len(covariance) * np.eye(len(covariance))
    return 1 / np.einsum("kn,nk->k", rows, np.linalg.solve(covariance, adjoint(rows))).real


def gains_from_directions(
    code: CodeBase, measured: np.ndarray, rows: np.ndarray, heard: np.ndarray
) -> np.ndarray | None:
    """(K,) gains, if they bring (B, K) estimates of g·ε clearly nearer to codewords.

    Of the (K, N) rows along the subcarriers' strongest modes, only those that were `heard` count.
    """
    heard = heard & rows.any(axis=1)
    if heard.sum() < 2:
        return None
    rows, energies = rows[heard].astype(complex), code.amplitudes**2
    gains, powers = np.ones(code.length), measured.mean(axis=0)[heard]
    for _ in range(_ROUNDS + 1):
        found = _whitened_away(rows, powers)
        # A subcarrier is part of C, so its gain gives back this share of its power in any case.
        if (echoed := np.mean(powers / found)) > _MOST_ECHOED:
            return None
        gains[heard] = found / found.mean()
        sent = energies[sort_levels(code, measured / gains)]
        fitted = ((sent * measured).sum(axis=0) + _PRIOR * gains) / ((sent**2).sum(axis=0) + _PRIOR)
        powers = fitted[heard].clip(0.01)
    if _scatter(code, measured / gains) < _SHARPER * (1 - echoed) ** 2 * _scatter(code, measured):
        return gains * np.mean(measured / gains)
    return None
