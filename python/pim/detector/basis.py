"""Finds the cheapest way into a covariance's eigenmodes, from the matrix itself.

The kernel skips the zeros and the imaginary parts that a basis lacks, so each structure only has
to show in the basis:

    Hermitian Toeplitz (or any matrix equal to its reversed conjugate)   real once folded   1/2
    the same, and real                                          two real half-size blocks   1/4
    real                                                                             real   1/2
    rank r                                                                         r rows   r/N

Whitening against interference is multiplied into the basis, so that it takes no pass of its own.
"""

from typing import Any, NamedTuple

import numpy as np

from .._common import lib
from ..channel import adjoint, eigenmodes, without_rounding

# Structure must hold to rounding, or using it would change decisions.
STRUCTURE_TOLERANCE = 1e-14


class Basis(NamedTuple):
    """The M modes that carry signal, for each of 1 or K covariances."""

    fold: bool  # whether `rows` apply to folded samples
    rows: np.ndarray  # (1 or K, M, N)
    eigenvalues: np.ndarray  # (1 or K, M)
    whitens: bool = False  # then it has all N modes, and its rows are not orthonormal

    def projection(self, length: int, gains: np.ndarray, weights: np.ndarray) -> Any:
        """The kernel that gives the forms with these (1 or K, forms, M + 2) weights."""
        if self.whitens:
            # The kernel's energy is that before whitening. That after it is the modes' sum.
            weights = weights.copy()
            weights[..., :-2] += weights[..., -2:-1]
            weights[..., -2] = 0
        return lib.Projection(length, gains, self.fold, self.rows, weights)


def fold(antennas: int) -> np.ndarray:
    """The kernel's fold as a matrix: rows n and N-1-n are their sum and -j their difference."""
    matrix = np.eye(antennas, dtype=complex)
    low = np.arange(antennas // 2)
    high = antennas - 1 - low
    matrix[low, high] = 1
    matrix[high, low], matrix[high, high] = -1j, 1j
    return matrix


def _folded_modes(stack: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    antennas = stack.shape[-1]
    folding = fold(antennas)
    norms = np.linalg.norm(folding, axis=1)
    folded = (folding @ stack @ adjoint(folding)).real / np.outer(norms, norms)
    middle = (antennas + 1) // 2
    coupled = np.iscomplexobj(stack)
    blocks = [slice(0, antennas)] if coupled else [slice(0, middle), slice(middle, antennas)]
    values, vectors = np.zeros(stack.shape[:2]), np.zeros(stack.shape)
    for block in blocks:
        values[:, block], vectors[:, block, block] = np.linalg.eigh(folded[:, block, block])
    return without_rounding(values), vectors / norms[:, None]


def _without_dust(rows: np.ndarray) -> np.ndarray:
    """Dust would be denormal in single precision, and slow."""
    return np.where(abs(rows) < 1e-20, 0, rows)


def find_basis(stack: np.ndarray, whitener: np.ndarray | None = None) -> Basis:
    """The basis of (1 or K, N, N) covariances, as they are after any whitener."""
    if whitener is not None:
        values, vectors = eigenmodes(stack)
        return Basis(False, _without_dust(adjoint(vectors) @ whitener), values, whitens=True)
    asymmetry = abs(stack - stack[:, ::-1, ::-1].conj()).max(axis=(1, 2))
    folds = stack.shape[-1] > 1 and bool(
        (asymmetry <= STRUCTURE_TOLERANCE * abs(stack).max(axis=(1, 2))).all()
    )
    values, vectors = _folded_modes(stack) if folds else eigenmodes(stack)
    used = (values > 0).any(axis=0)
    return Basis(folds, _without_dust(adjoint(vectors)[:, used]), values[:, used])
