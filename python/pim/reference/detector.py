"""The paper's detectors, equation by equation. Samples are first scaled so that P_z = 1.

Sections are those of Vilà-Insa, Martí, Lamarca and Riba, "Low-Complexity Detection of Permutational
Index Modulation for Noncoherent Communications". Section II has the model: y_k = h_k x_k + z_k,
with h_k ~ CN(0, U_k Λ_k U_k^H) and z_k ~ CN(0, P_z I).
"""

import numpy as np

from ..channel import adjoint, eigenmodes
from ..detector import DETECTORS, Decisions, DetectorBase, EngineBase
from . import kernels, solvers

_LARGEST_CODEBOOK = 500_000


class ReferenceEngine(EngineBase):
    """One codeword at a time, in double precision."""

    METHODS = (*DETECTORS, "exhaustive")

    def _prepare(self) -> None:
        values, self._vectors = eigenmodes(self._covariances)
        self._eigenvalues = np.broadcast_to(values, (self._code.length, self.antennas))
        self._energies = self._code.amplitudes**2
        if self.method == "exhaustive":
            if self._code.size > _LARGEST_CODEBOOK or self._code.length > 200:
                raise ValueError(
                    f"exhaustive search takes up to {_LARGEST_CODEBOOK} codewords of up to 200 "
                    "subcarriers; use method 'ml', which makes the same decisions"
                )
            self._codebook = np.array(list(solvers.all_codewords(self._code.partition)), np.uint8)

    def _powers(self, y: np.ndarray) -> np.ndarray:
        """Section III-A: |r_k|² for r_k = U_k^H y_k, (B, K, N)."""
        with np.errstate(invalid="ignore"):
            white = (self._gains * y)[..., None]
            if self._whitener is not None:  # interference, which the paper does not have
                white = self._whitener @ white
            return abs(adjoint(self._vectors) @ white)[..., 0] ** 2

    def _variances(self, energies: np.ndarray | float) -> np.ndarray:
        """Section III-A: the diagonal of C_{r|x} = |x|² Λ + P_z I, (K, N), for one energy or K."""
        return np.reshape(energies, (-1, 1)) * self._eigenvalues + 1

    def costs(self, y: np.ndarray) -> np.ndarray:
        """Section III-A: ML's Σ_n |r_n|² / (ε λ_n + P_z) + ln(ε λ_n + P_z), (B, K, L)."""
        powers = self._powers(y)
        variances = [self._variances(energy) for energy in self._energies]
        return np.stack([(powers / v + np.log(v)).sum(axis=-1) for v in variances], axis=-1)

    def _weights(self, method: str, energies: np.ndarray | float) -> np.ndarray:
        """Section III-D: the diagonal of A_k, (K, N), scaled so that tr(A_k Λ_k) = 1.

        It is proportional to I for ED (Section III-B), Λ⁻¹ for HSNR (Section III-C), and
        Λ C_{r|x}⁻² for ABQUE.
        """
        values = self._eigenvalues
        if method == "ed":
            weights = np.ones_like(values)
        elif method == "hsnr":
            weights = 1 / np.where(values > 0, values, np.inf)
        else:
            weights = values / self._variances(energies) ** 2
        traces = (weights * values).sum(axis=-1, keepdims=True)
        return weights / np.where(traces > 0, traces, np.inf)

    def _metrics(self, method: str, powers: np.ndarray) -> np.ndarray:
        """Section III-D: r^H A r - P_z tr(A) for one codeword, (K,).

        The paper prints it for P_z = 1. ABQUE takes its energies from ED's decision.
        """
        energies: np.ndarray | float = 0.0
        if method == "abque":
            first = solvers.sort_levels(self._metrics("ed", powers), self._code.partition)
            energies = self._energies[first]
        return (self._weights(method, energies) * (powers - 1)).sum(axis=-1)

    def _sort(self, metrics: np.ndarray) -> tuple[np.ndarray, float]:
        """Sections III-B and III-D: the strongest metrics take the highest levels.

        The reliability is Section III-B's LLR on an isotropic channel. Its scaling by the metrics'
        standard deviations, which carries it to other channels, is not in the paper.
        """
        partition = self._code.partition
        terms = [self._weights(self.method, e) * self._variances(e) for e in self._energies]
        deviations = np.sqrt(np.square(terms).sum(axis=-1).mean(axis=-1))
        gaps = solvers.level_gaps(metrics, partition)
        margins = gaps * np.diff(self._energies) / (deviations[:-1] * deviations[1:])
        return solvers.sort_levels(metrics, partition), margins.min()

    def _search(self, costs: np.ndarray) -> tuple[np.ndarray, float]:
        """Section III-A: the codeword of least cost, by trying all or by the Viterbi algorithm.

        Solving it as a transportation problem, and Section III-B's LLR for any covariance, are not
        in the paper.
        """
        if self.method == "exhaustive":
            return solvers.exhaustive(costs, self._codebook)
        solve = solvers.viterbi if self.method == "viterbi" else solvers.transportation
        levels = solve(costs, self._code.partition)
        return levels, solvers.runner_up_margin(costs, levels)

    def decide(self, y: np.ndarray, reliability: bool = False, metrics: bool = False) -> Decisions:
        estimates = np.zeros(y.shape[:2], np.float32)
        levels = solvers.sort_levels(estimates, self._code.partition)
        margins = np.zeros(len(y), np.float32)
        sorting = self.method in ("ed", "hsnr", "abque")
        for i in np.flatnonzero(np.isfinite(y).all(axis=(1, 2))):
            exact = self._metrics(self.method if sorting else "abque", self._powers(y[i]))
            estimates[i] = exact
            levels[i], margins[i] = self._sort(exact) if sorting else self._search(self.costs(y[i]))
        return Decisions(levels, margins, estimates)


class Detector(DetectorBase):
    """The twin of `pim.Detector`. Its extra method, "exhaustive", tries every codeword."""

    _Engine = ReferenceEngine
    _kernels = kernels
