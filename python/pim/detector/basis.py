"""Finds the cheapest way into a covariance's eigenmodes, from the matrix itself.

The kernel skips the zeros and the imaginary parts that a basis lacks, so each structure only has
to show in the basis:

    Hermitian Toeplitz (or any matrix equal to its reversed conjugate)   real once folded   1/2
    the same, and real                                          two real half-size blocks   1/4
    real                                                                             real   1/2
    rank r                                                                         r rows   r/N
"""

from typing import NamedTuple

import numpy as np

from ..channel import adjoint, eigenmodes, without_rounding

# Structure must hold to rounding, or using it would change decisions.
STRUCTURE_TOLERANCE = 1e-14


class Basis(NamedTuple):
    """The M modes that carry signal, for each of 1 or K covariances."""

    fold: bool  # whether `rows` apply to folded samples
    rows: np.ndarray  # (1 or K, M, N)
    eigenvalues: np.ndarray  # (1 or K, M)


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


def find_basis(stack: np.ndarray) -> Basis:
    """The basis of (1 or K, N, N) covariances."""
    asymmetry = abs(stack - stack[:, ::-1, ::-1].conj()).max(axis=(1, 2))
    folds = stack.shape[-1] > 1 and bool(
        (asymmetry <= STRUCTURE_TOLERANCE * abs(stack).max(axis=(1, 2))).all()
    )
    values, vectors = _folded_modes(stack) if folds else eigenmodes(stack)
    used = (values > 0).any(axis=0)
    rows = adjoint(vectors)[:, used]
    # Dust would be denormal in single precision, and slow.
    return Basis(folds, np.where(abs(rows) < 1e-20, 0, rows), values[:, used])
