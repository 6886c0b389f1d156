"""Linear forms in a subcarrier's mode powers, and the kernel that evaluates them."""

from typing import Any, NamedTuple

import numpy as np

from ...code import CodeBase, kernels_for


class LinearForms(NamedTuple):
    """F weighted sums. A leading axis of K gives each subcarrier its own."""

    on_modes: np.ndarray  # (..., F, M) weights on the modes' powers
    on_energy: np.ndarray | float = 0.0  # (..., F) weights on the energy in all antennas
    constant: np.ndarray | float = 0.0  # (..., F)

    def joined(self) -> "LinearForms":
        """G sets of forms, each with all three fields, as one set."""
        return LinearForms(*(np.concatenate(np.asarray(field)) for field in self))

    def kernel(self, code: CodeBase, length: int, gains: np.ndarray, rows: np.ndarray) -> Any:
        """What takes (B, length, N) samples to (F, B, length), for modes (1 or length, M, N)."""
        *_, forms, modes = self.on_modes.shape
        packed = np.empty((len(rows), forms, modes + 2))
        packed[..., :modes], packed[..., modes], packed[..., modes + 1] = self
        return kernels_for(code).Projection(length, gains, False, rows, packed)
