"""Counts each detector's errors on codewords whose levels are known."""

from dataclasses import dataclass

import numpy as np

from ..adaptive import AdaptiveDetector
from ..channel import sample_covariance
from ..code import CodeBase, count_errors
from ..detector import Detector, detectors_for
from ..link import signal_covariance
from ..simulation import KINDS, WARM_UP, interval

_BATCH_VALUES = 2**21
_ENERGIES = np.linspace(-0.4, 2, 121)  # the edges of a histogram, over the highest level's


@dataclass(frozen=True)
class MethodErrors:
    """One detector's rates, with the ends of their 95% intervals, as in a simulation's result."""

    method: str
    ser: float
    ser_low: float
    ser_high: float
    ber: float
    ber_low: float
    ber_high: float
    cer: float
    cer_low: float
    cer_high: float
    codewords: int
    codeword_errors: int


class _Tally:
    """One method's sums. Each is (3,): of symbols, bits and codewords."""

    def __init__(self) -> None:
        self._errors, self._squares, self._burst_squares, self._products = np.zeros((4, 3))
        self._codewords = self._bursts = self._size_squares = 0

    def add(self, errors: np.ndarray, sizes: np.ndarray) -> None:
        """(B, 3) errors, in bursts of so many codewords."""
        by_burst = np.add.reduceat(errors, sizes.cumsum() - sizes)
        self._errors += errors.sum(axis=0)
        self._squares += (errors**2).sum(axis=0)
        self._burst_squares += (by_burst**2).sum(axis=0)
        self._products += sizes @ by_burst
        self._codewords, self._bursts = self._codewords + len(errors), self._bursts + len(sizes)
        self._size_squares += int(sizes @ sizes)

    def _rate(self, kind: int, size: int, least: float) -> tuple[float, float, float]:
        """A burst's codewords share its channel, so the wider of two intervals is taken."""
        errors, count, bursts = self._errors[kind], self._codewords, self._bursts
        rate, low, high = interval(errors, self._squares[kind], count, size, least)
        mean = errors / count
        spread = self._burst_squares[kind] - 2 * mean * self._products[kind]
        spread += mean**2 * self._size_squares
        squares = spread * bursts / max(bursts - 1, 1) + errors**2 / count
        _, burst_low, burst_high = interval(errors, squares, count, size, least)
        return float(rate), min(low, burst_low), max(high, burst_high)

    def result(self, method: str, code: CodeBase) -> MethodErrors:
        symbols, bits = KINDS["ml"].least_error(code)
        return MethodErrors(
            method,
            *self._rate(0, code.length, symbols),
            *self._rate(1, code.bits, bits),
            *self._rate(2, 1, 1),
            self._codewords,
            int(self._errors[2]),
        )


class ErrorCount:
    """Runs every detector on batches of bursts, with the statistics of all codewords so far.

    Args:
        shape: (N, N), a covariance to use in their place. It is scaled to their SNR.

    Attributes:
        histograms: (L, bins) of ML's energy estimates, by the level that was sent.
        edges: of those bins.
    """

    def __init__(self, code: CodeBase, antennas: int, shape: np.ndarray | None) -> None:
        self._code, self._shape = code, shape
        self._adaptive = AdaptiveDetector(code, antennas)
        self._tallies = {method: _Tally() for method in (*detectors_for(code), "adaptive")}
        self._waiting: list[tuple[np.ndarray, np.ndarray]] = []
        self._scatter, self._counted = np.zeros((antennas, antennas), complex), 0
        self.bursts = self._waiting_values = 0
        self.edges = _ENERGIES * code.amplitudes[-1] ** 2
        self.histograms = np.zeros((len(code.partition), len(_ENERGIES) - 1))

    def add(self, codewords: np.ndarray, sent: np.ndarray) -> None:
        """One burst's (B, K, N) samples, with noise of unit power, and its (B, K) levels."""
        self._waiting.append((codewords, sent))
        self.bursts, self._waiting_values = self.bursts + 1, self._waiting_values + codewords.size
        if self._waiting_values >= _BATCH_VALUES:
            self._count()

    def covariance(self) -> np.ndarray:
        """(N, N) over the noise, as the codewords show it."""
        self._count()
        count = self._counted * self._code.length
        return signal_covariance(self._scatter / count, count)

    def results(self) -> list[MethodErrors]:
        self._count()
        return [tally.result(method, self._code) for method, tally in self._tallies.items()]

    def _count(self) -> None:
        if not self._waiting:
            return
        sizes = np.array([len(sent) for _, sent in self._waiting])
        y, sent = map(np.concatenate, zip(*self._waiting))
        self._waiting, self._waiting_values = [], 0
        if not self._counted:
            for first in range(0, min(len(y), WARM_UP), 10):
                self._adaptive.learn(y[first : first + 10])
        self._scatter += len(y) * self._code.length * sample_covariance(y, np.complex64)
        self._counted += len(y)
        covariance = self.covariance()
        if self._shape is not None:
            covariance = self._shape * (np.trace(covariance) / np.trace(self._shape)).real
        told = {m: Detector(self._code, covariance, 1.0, m) for m in detectors_for(self._code)}
        for method, tally in self._tallies.items():
            levels = told.get(method, self._adaptive).detect(y)
            tally.add(count_errors(self._code, sent, levels), sizes)
        energies = told["ml"].metrics(y)
        for level, counts in enumerate(self.histograms):
            counts += np.histogram(energies[sent == level], self.edges)[0]
