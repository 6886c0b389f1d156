"""What the native and the reference Detector share: their interface."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, limits
from ..code import CodeBase, checked_code
from .methods import DETECTORS, checked_method
from .posteriors import posteriors
from .whitening import find_whitening


class Decisions(NamedTuple):
    """A batch's results. What was not asked for may be empty."""

    levels: np.ndarray
    reliability: np.ndarray
    metrics: np.ndarray


def checked_samples(y: ArrayLike, code: CodeBase, antennas: int | None) -> np.ndarray:
    """Received codewords, (B, K, N) complex64."""
    return checks.shaped(
        "y", y, np.complex64, codewords=None, subcarriers=code.length, antennas=antennas
    )


class EngineBase(ABC):
    """What a Detector or its block runs, on samples that are checked already."""

    METHODS: tuple[str, ...] = DETECTORS
    _whitener: np.ndarray | None = None  # (1 or K, N, N), which follows the gains

    def __init__(
        self,
        code: CodeBase,
        covariance: ArrayLike,
        noise_power: ArrayLike,
        method: str,
        threads: int,
        interference: ArrayLike | None = None,
    ) -> None:
        self._code = checked_code(code)
        self.method = checked_method(method, code, self.METHODS)
        self._threads = checks.integer("threads", threads, 1, limits.THREADS)
        whitening = find_whitening(code, covariance, noise_power, interference)
        self._gains, self._whitener, self._covariances, self.snr_db = whitening
        self.antennas = len(self._gains)
        self._prepare()

    @property
    def has_interference(self) -> bool:
        """If so, `snr_db` counts it as noise."""
        return self._whitener is not None

    @abstractmethod
    def _prepare(self) -> None:
        """Do all that depends on the statistics alone."""

    @abstractmethod
    def decide(self, y: np.ndarray, reliability: bool = False, metrics: bool = False) -> Decisions:
        """Decide (B, K, N) samples."""

    @abstractmethod
    def costs(self, y: np.ndarray) -> np.ndarray:
        """(B, K, L), up to a constant for each subcarrier."""


class DetectorBase:
    """Decides codewords from the channel's statistics."""

    _Engine: type[EngineBase]
    _kernels: Any  # the compiled ones, or their twins

    def __init__(
        self,
        code: CodeBase,
        covariance: ArrayLike,
        noise_power: ArrayLike,
        method: str = "ml",
        threads: int = 1,
        *,
        interference: ArrayLike | None = None,
    ) -> None:
        self._engine = self._Engine(code, covariance, noise_power, method, threads, interference)
        self._code = code

    @property
    def method(self) -> str:
        """The method's name."""
        return self._engine.method

    @property
    def antennas(self) -> int:
        """N."""
        return self._engine.antennas

    def detect(self, y: ArrayLike) -> np.ndarray:
        """(B, K, N) samples -> (B, K) uint8 levels, each row a codeword.

        A codeword with NaN or Inf in it becomes the first one, with its levels ascending.
        """
        return self._engine.decide(self._samples(y)).levels

    def reliability(self, y: ArrayLike) -> np.ndarray:
        """(B, K, N) samples -> (B,) float32 nats: the decision against the runner-up.

        For ML this is the exact log-likelihood ratio. The sorting methods give the least, over
        neighbouring levels, of the gap between their metrics times Δε / (σ_l σ_{l+1}), where σ_l
        is the metric's standard deviation at level l; that is exact on an isotropic channel. A
        codeword with NaN or Inf in it gets 0.
        """
        return self._engine.decide(self._samples(y), reliability=True).reliability

    def metrics(self, y: ArrayLike) -> np.ndarray:
        """(B, K, N) samples -> (B, K) float32: the estimates of |x_k|² that the method sorts.

        ML sorts nothing, and gives ABQUE's.
        """
        return self._engine.decide(self._samples(y), metrics=True).metrics

    def costs(self, y: ArrayLike) -> np.ndarray:
        """(B, K, N) samples -> (B, K, L) float32 nats, whatever the method.

        The negative log-likelihood of each level at each subcarrier, less that of the subcarrier's
        likeliest level. A subcarrier with NaN or Inf in it costs 0 at every level.
        """
        costs = self._engine.costs(self._samples(y))
        costs = np.where(np.isfinite(costs).all(axis=-1, keepdims=True), costs, 0)
        return (costs - costs.min(axis=-1, keepdims=True)).astype(np.float32, order="C")

    def probabilities(self, y: ArrayLike) -> np.ndarray:
        """(B, K, N) samples -> (B, K, L) float32 posteriors of the levels, whatever the method.

        Every codeword is taken as equally likely, so they add up to 1 over the levels and to the
        partition over the subcarriers. They are exact for two levels, and for a trellis of up to
        100,000 states, prod(K_l + 1); beyond that they come from belief propagation. A subcarrier
        with NaN or Inf in it is an erasure, which gets what the others leave.
        """
        return posteriors(self.costs(y), self._code.partition, self._kernels)

    def __repr__(self) -> str:
        ratio = "SINR" if self._engine.has_interference else "SNR"
        return (
            f"<{type(self).__name__}: {self.method}, partition {self._code.partition}, "
            f"{self.antennas} antennas, {ratio} {self._engine.snr_db:.1f} dB>"
        )

    def _samples(self, y: ArrayLike) -> np.ndarray:
        return checked_samples(y, self._code, self.antennas)
