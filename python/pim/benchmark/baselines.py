"""What a careful user would write in NumPy and SciPy."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from .workload import Workload


class NumpyLink:
    """The paper's channel and detectors, batched, in single precision."""

    def __init__(self, load: Workload) -> None:
        self._code, self._rng = load.code, np.random.default_rng(1)
        values, vectors = np.linalg.eigh(load.covariance)
        self._colouring = (vectors * np.sqrt(values / 2)).T.astype(np.complex64, order="C")
        self._noise_scale = np.float32(np.sqrt(load.noise / 2))
        self._basis = vectors.conj().astype(np.complex64, order="C")
        self._hsnr_weights = (1 / values).astype(np.float32)
        self._slots = np.repeat(np.arange(len(load.code.partition)), load.code.partition)

    def _white(self, count: int) -> np.ndarray:
        shape = count, 2 * len(self._basis)
        return self._rng.standard_normal(shape, np.float32).view(np.complex64)

    def channel(self, x: np.ndarray) -> np.ndarray:
        """(B, K) -> (B·K, N)"""
        y = self._white(x.size) @ self._colouring
        y *= x.reshape(-1, 1)
        noise = self._white(x.size)
        noise *= self._noise_scale
        y += noise
        return y

    def simulate(self, count: int) -> int:
        """Symbol errors of HSNR, the cheapest detector that uses the covariance."""
        levels = self._rng.permuted(np.tile(self._slots, (count, 1)), axis=1)
        modes = self.channel(self._code.amplitudes.astype(np.float32)[levels]) @ self._basis
        metrics = (modes.real**2 + modes.imag**2) @ self._hsnr_weights
        order = metrics.reshape(count, -1).argsort(axis=1)
        return int((np.take_along_axis(levels, order, axis=1) != self._slots).sum())

    def assign(self, costs: np.ndarray) -> np.ndarray:
        """One codeword from its (K, L) costs."""
        return self._slots[linear_sum_assignment(costs[:, self._slots])[1]]
