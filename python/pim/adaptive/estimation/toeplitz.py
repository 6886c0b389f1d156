"""Linear shrinkage of a covariance towards a Toeplitz matrix, which a uniform linear array has.

A slow channel repeats itself, so thousands of codewords may hold fewer independent draws than the
array has antennas. With T the estimate C averaged along its diagonals, Ledoit and Wolf's rule is

    C + w (T - C),    w = min(1, E‖C - C_h‖² / ‖C - T‖²),

where half the difference between the two halves of the sample stands for the error C - C_h.
"""

import numpy as np
from scipy.linalg import toeplitz

from ...code import CodeBase
from .modes import Modes, modes_of
from .samples import covariance_of


def towards_toeplitz(code: CodeBase, modes: Modes, y: np.ndarray) -> Modes:
    """For the modes of usable (B, K, N) codewords, in the order of their arrival."""
    if len(y) < 2:
        return modes
    size, covariance = y.shape[-1], modes.covariance()
    # Dividing every diagonal by the longest's length keeps the matrix semi-definite.
    target = toeplitz([covariance.trace(-lag) / size for lag in range(size)])
    early, late = (covariance_of(code, half) for half in np.array_split(y, 2))
    error, distance = np.linalg.norm(early - late) / 2, np.linalg.norm(covariance - target)
    weight = (error / distance) ** 2 if error < distance else 1.0
    return modes_of(covariance + weight * (target - covariance), modes.noise)
