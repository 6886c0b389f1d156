"""Subcarriers, grouped by how well they are heard."""

from typing import NamedTuple

import numpy as np
from scipy.cluster import hierarchy

_ALIKE = 1e-6  # a distance between subcarriers that is only rounding
_DEAD = 1e-4  # an SNR under which a subcarrier carries nothing, whatever its value


class Groups(NamedTuple):
    """Each group's typical eigenvalues, (G, N), and its number of subcarriers, (G,)."""

    eigenvalues: np.ndarray
    sizes: np.ndarray


def grouped(eigenvalues: np.ndarray, subcarriers: int, most: int) -> Groups:
    """At most so many groups, from (1 or K, N) `snr_eigenvalues`, by Ward's clustering."""
    if len(eigenvalues) == 1:
        return Groups(eigenvalues, np.array([subcarriers]))
    # Modes far under a subcarrier's mean one have little say in its errors.
    floors = 0.1 * eigenvalues.mean(axis=1, keepdims=True) + _DEAD
    logs = np.log(eigenvalues + floors)
    # The weak subcarriers make the errors, so it is those that must be told apart.
    reference = np.sort(logs.mean(axis=1))[1]
    tree = hierarchy.ward(np.arcsinh(logs - reference))
    cut = max(_ALIKE, tree[-most, 2] if most <= len(tree) else 0)
    labels = hierarchy.fcluster(tree, cut, "distance")
    names, sizes = np.unique(labels, return_counts=True)
    return Groups(np.array([eigenvalues[labels == name].mean(axis=0) for name in names]), sizes)
