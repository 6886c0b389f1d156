"""The noise as a covariance across the antennas, which changes from one sub-band to the next.

A source with echoes has one direction at each frequency, but up to one for each echo over the whole
band. So the covariance is a weighted mean of y y^H over a few neighbouring carriers: as few as will
give it enough cells.
"""

from typing import NamedTuple

import numpy as np

from ..demod.coherence import scaled
from ..format.layout import Layout

# Carriers, at a prefix of F/4, in the narrowest window that a combiner takes.
# The default channel turns by 5° a carrier, which leaves -19 dB of a source outside its direction.
NARROWEST = 3


class NoiseCovariance(NamedTuple):
    """Of interference and noise. Arrays of values are (carriers, symbols, N)."""

    matrices: np.ndarray  # (sub-bands, N, N)
    width: int  # carriers in a sub-band
    cells: np.ndarray  # (sub-bands,) that each matrix is the mean of

    def powers(self) -> np.ndarray:
        """(sub-bands,) at one antenna, on average."""
        return np.einsum("bnn->b", self.matrices).real / self.matrices.shape[-1]

    def loaded(self, powers: np.ndarray | float) -> "NoiseCovariance":
        """With white noise of those powers added, and at least what single precision needs."""
        added = (powers + 1e-5 * self.powers() + 1e-20).astype(np.float32)[:, None, None]
        identity = np.eye(self.matrices.shape[-1], dtype=np.float32)
        return self._replace(matrices=self.matrices + added * identity)

    def solve(self, vectors: np.ndarray) -> np.ndarray:
        """R⁻¹ h for (carriers, N) vectors."""
        found = np.linalg.solve(self.matrices, in_bands(vectors, self.width).swapaxes(1, 2))
        return found.swapaxes(1, 2).reshape(-1, vectors.shape[1])[: len(vectors)]

    def whiten(self, values: np.ndarray) -> np.ndarray:
        """Times R^(-1/2), which changes only the directions that interference comes from."""
        powers, vectors = np.linalg.eigh(self.matrices)
        roots = vectors.conj() / np.sqrt(powers.clip(1e-20))[:, None] @ vectors.swapaxes(1, 2)
        white = in_bands(values, self.width) @ roots
        return white.reshape(-1, *values.shape[1:])[: len(values)]


def in_bands(values: np.ndarray, width: int) -> np.ndarray:
    """(carriers, ..., N) -> (sub-bands, cells, N), with zeros to fill the last."""
    if spare := -len(values) % width:
        values = np.concatenate([values, np.zeros((spare, *values.shape[1:]), values.dtype)])
    return values.reshape(len(values) // width, -1, values.shape[-1])


class CovarianceEstimator:
    """For one burst's (carriers, symbols, N) values.

    Args:
        span: the carriers that it takes to give a covariance enough cells.
    """

    def __init__(self, layout: Layout, values: np.ndarray, span: float) -> None:
        count = len(values)
        span = min(max(span, scaled(layout, 1)), count)
        self._width = max(int(span / 2), 1)
        self._values = in_bands(values, self._width)
        self._conjugates = self._values.conj()
        middles = layout.carriers[np.arange(0, count, self._width)]
        self._window = (1 - abs(middles[:, None] - middles) / span).clip(0).astype(np.float32)

    def __call__(self, weights: np.ndarray) -> NoiseCovariance:
        """Given a (symbols, carriers) weight for each cell."""
        weights = in_bands(weights.T.astype(np.float32)[..., None], self._width)
        sums = (self._values * weights).swapaxes(1, 2) @ self._conjugates
        cells = self._window @ weights.sum(axis=(1, 2)) + np.float32(1e-6)
        means = (self._window / cells[:, None]) @ sums.reshape(len(sums), -1).view(np.float32)
        return NoiseCovariance(means.view(np.complex64).reshape(sums.shape), self._width, cells)
