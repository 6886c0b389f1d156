"""Detectors that are given the channel's statistics."""

from typing import Any

import numpy as np

from .._common import lib
from .base import Decisions, DetectorBase, EngineBase
from .basis import find_basis
from .markov import find_filters
from .screen import find_screen
from .weights import method_forms


class NativeEngine(EngineBase):
    """A front end and a decider for each method that is asked for."""

    def _prepare(self) -> None:
        self._basis = find_basis(self._covariances, self._whitener)
        self._kernels: dict[str, tuple[Any, Any]] = {}
        self._screen = None
        self._kernel(self.method)

    def _kernel(self, method: str) -> tuple[Any, Any]:
        """A method's front end and decider."""
        if method not in self._kernels:
            energies = self._code.amplitudes**2
            forms = method_forms(method, energies, self._basis.eigenvalues, self.antennas)
            self._kernels[method] = (
                self._front_end(method, forms.weights),
                forms.decider(self._code),
            )
        return self._kernels[method]

    def _front_end(self, method: str, weights: np.ndarray) -> Any:
        code, basis = self._code, self._basis
        if basis.whitens:  # the shortcuts below need noise that is white in the samples themselves
            return basis.projection(code.length, self._gains, weights)
        if method == "ed":
            basis, weights = basis._replace(fold=False, rows=basis.rows[:, :0]), weights[..., -2:]
        elif method in ("ml", "viterbi"):
            filters = find_filters(self._covariances, code.amplitudes**2, basis.rows.shape[1])
            if filters:
                return lib.Recursion(code.length, self._gains, *filters)
            if self.method == "ml" and (screen := find_screen(code, basis, weights)):
                self._screen = screen.kernel(code.length, self._gains)
        return basis.projection(code.length, self._gains, weights)

    def decide(self, y: np.ndarray, reliability: bool = False, metrics: bool = False) -> Decisions:
        kernels = self._kernel(self.method)
        result = Decisions(
            *lib.detect(*kernels, y, self._threads, reliability, metrics, self._screen)
        )
        if metrics and self.method in ("ml", "viterbi"):
            estimates = lib.detect(*self._kernel("abque"), y, self._threads, False, True)[2]
            return result._replace(metrics=estimates)
        return result

    def costs(self, y: np.ndarray) -> np.ndarray:
        return self._kernel("ml")[0].apply(y).transpose(1, 2, 0)


class Detector(DetectorBase):
    """Decides codewords from the covariance and the noise power, with no pilots.

    Args:
        code: the transmitter's Code.
        covariance: C_h, (N, N), or (K, N, N) for one a subcarrier; it may be singular.
        noise_power: P_z, one positive number or (N,).
        method: "ml" is exact maximum likelihood at any size. "viterbi" makes the same decisions
            on the paper's trellis. "abque", "hsnr" and "ed" sort the paper's energy estimates.
        threads: how many share a batch. The decisions do not depend on it.
        interference: Q, (N, N) or (K, N, N): the covariance of Gaussian interference, which adds to
            the noise and may be singular. Every method then works on the whitened samples, and ML
            is still exact.

    >>> from gnuradio import pim
    >>> code, C = pim.Code((2, 1, 1)), pim.covariance.exponential(64, 0.7)
    >>> y = pim.Channel(C, 0.01, seed=1)(code.modulate([[2, 0, 1, 0]]))
    >>> pim.Detector(code, C, 0.01).detect(y).tolist()
    [[2, 0, 1, 0]]
    """

    _Engine = NativeEngine
    _kernels = lib
