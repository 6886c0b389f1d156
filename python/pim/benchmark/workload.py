"""The data that is timed: the paper's setting at 10 dB, unless said."""

from collections.abc import Callable

import numpy as np

from ..channel import BETWEEN_KNOTS, KNOTS_A_PERIOD, Channel, ClarkeGains, exponential, noise_power
from ..code import PAPER_CODE, Code
from ..detector import Detector
from .timing import timed


def unstructured(antennas: int) -> np.ndarray:
    """The paper's eigenvalues, on random eigenvectors."""
    normal = np.random.default_rng(0).normal(size=(antennas, 2 * antennas)).view(complex)
    rotation = np.linalg.qr(normal)[0]
    return rotation @ exponential(antennas, 0.7) @ rotation.conj().T


def still_array(subcarriers: int) -> np.ndarray:
    """(1, K, 64) responses of unit power, made to be like an array's that was measured indoors.

    A line of sight has a few echoes, and the antennas' gains span 12 dB.
    """
    rng = np.random.default_rng(0)
    powers, delays = np.array([1, 0.13, 0.014, 0.003]), np.arange(4)
    waves = np.exp(1j * np.pi * np.outer(rng.uniform(-1, 1, 4), np.arange(64)))
    turns = np.exp(-2j * np.pi * np.outer(np.arange(subcarriers), delays) / subcarriers)
    responses = (turns * np.sqrt(powers)) @ waves * 10 ** rng.uniform(-0.3, 0.3, 64)
    return responses[None] / np.sqrt(np.mean(abs(responses) ** 2))


def moving_array(
    covariance: np.ndarray, period: float, codewords: int, subcarriers: int, seed: int = 1
) -> np.ndarray:
    """(B, K, N) responses of 8 taps that follow Clarke's model. The period is in codewords."""
    powers, delays = np.exp(-np.arange(8) / 3), np.arange(8)
    whole, part = np.divmod(np.arange(codewords) / period * KNOTS_A_PERIOD, 1)
    knots = ClarkeGains(covariance, powers / powers.sum(), seed).knots(0, int(whole[-1]) + 9)
    weights = BETWEEN_KNOTS.weights(part)
    taps = sum(weights[:, i, None, None] * knots[whole.astype(int) + i] for i in range(8))
    turns = np.exp(-2j * np.pi * np.outer(np.arange(subcarriers), delays) / (1.25 * subcarriers))
    return turns.astype(np.complex64) @ np.asarray(taps, np.complex64)


class Workload:
    """One batch, at each stage of the link."""

    def __init__(
        self,
        covariance: np.ndarray | None = None,
        partition: tuple[int, ...] = PAPER_CODE.partition,
        batch: int = 256,
    ) -> None:
        self.code, self.batch = Code(partition), batch
        self.covariance = exponential(64, 0.7) if covariance is None else covariance
        self.noise = noise_power(self.code, self.covariance, 10)
        self.bits = np.random.default_rng(1).integers(0, 2, (batch, self.code.bits), np.uint8)
        self.levels = self.code.encode(self.bits)
        self.x = self.code.modulate(self.levels)
        self.y = Channel(self.covariance, self.noise, 1)(self.x)

    def detector(self, method: str = "ml", threads: int = 1) -> Detector:
        return Detector(self.code, self.covariance, self.noise, method, threads)

    def detection(self, method: str = "ml", threads: int = 1) -> Callable[[], float]:
        """A measurement of the whole detection."""
        detector = self.detector(method, threads)
        return timed(lambda: detector.detect(self.y), self.batch)

    def product(self) -> Callable[[], float]:
        """A measurement of the one matmul that a NumPy detector starts with, into ready memory."""
        rows = self.y.reshape(-1, len(self.covariance))
        basis = np.linalg.eigh(unstructured(rows.shape[1]))[1].astype(np.complex64, order="C")
        out = np.empty_like(rows)
        return timed(lambda: np.matmul(rows, basis, out=out), self.batch)
