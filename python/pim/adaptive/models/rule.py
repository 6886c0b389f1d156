"""From a subcarrier's mode powers to the costs of its levels, for fading that need not be Rayleigh.

Let p be the power of one of a subcarrier's eigenmodes over the noise, and ε the energy sent.
Whatever the fading, p has mean 1 + ελ and variance ε²fλ² + 2ελ + 1, where f is the amount of
fading: the variance of the mode's own power over λ². The step between neighbouring levels is best
told by the weights

    (ε' - ε) λ / (εε'fλ² + (ε + ε')λ + 1).

Rayleigh fading has f = 1, and these are then exactly ML's weights. A steady mode has f = 0 and
gains weight. A subcarrier's gain g multiplies its ε.
"""

from typing import Any, NamedTuple

import numpy as np

from ...code import CodeBase, kernels_for


class Spectrum(NamedTuple):
    """M modes, and last the rest of the antennas' space, whose dimensions share one weight."""

    values: np.ndarray  # (1 or K, M + 1) λ
    rest: int  # how many dimensions the last stands for
    fading: np.ndarray | float = 0.0  # f, one or (1 or K, M + 1)

    @property
    def counts(self) -> np.ndarray:
        return np.append(np.ones(self.values.shape[-1] - 1), self.rest)


class Variance(NamedTuple):
    """An estimate of the energy e has the variance fading·e² + linear·e + constant."""

    fading: Any
    linear: np.ndarray
    constant: np.ndarray

    def at(self, energy: np.ndarray) -> np.ndarray:
        return (self.fading * energy + self.linear) * energy + self.constant

    def take(self, index: Any) -> "Variance":
        return Variance(self.fading[index], self.linear[index], self.constant[index])


class Estimators(NamedTuple):
    """For each of G gains and each step between levels, an unbiased estimate of g·ε."""

    weights: np.ndarray  # (G, L - 1, M + 1)
    bias: np.ndarray  # (G, L - 1) what noise adds to the weighted sum
    variance: Variance  # of (G, L - 1)


def estimators(energies: np.ndarray, gains: np.ndarray, spectrum: Spectrum) -> Estimators:
    """The best ones for (L,) level energies at (G,) gains."""
    received = np.outer(gains, energies)[..., None]
    low, high = received[:, :-1], received[:, 1:]
    values, counts = spectrum.values[:, None], spectrum.counts
    fading = (spectrum.fading * spectrum.values**2)[:, None]
    weights = values / (low * high * fading + (low + high) * values + 1)
    weights /= ((weights * values) @ counts)[..., None]
    variance = Variance(*((weights**2 * term) @ counts for term in (fading, 2 * values, 1)))
    return Estimators(weights, weights @ counts, variance)


def energy_estimator(spectrum: Spectrum) -> Estimators:
    """One estimate for all levels. It takes no mode to fade, and is unbiased in any fading."""
    return estimators(np.array([0.0, 1.0]), np.ones(1), spectrum._replace(fading=0.0))


def projection(
    code: CodeBase,
    gains: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    bias: Any = 0.0,
    coarse: bool = False,
) -> Any:
    """The kernel that takes (B, K, N) samples to (F, B, K) weighted sums of powers, less a bias.

    Args:
        gains: (N,), which scale the antennas first.
        rows: (1 or K, M, N) modes.
        weights: (1 or K, F, M + 1) or (F, M + 1), on the modes and on the rest.
        coarse: whether to multiply in 16 bits, which is faster. It takes one set of modes.
    """
    forms = np.empty((len(rows), weights.shape[-2], weights.shape[-1] + 1))
    forms[..., :-1], forms[..., -1] = weights, -bias
    forms[..., :-2] -= weights[..., -1:]  # the kernel has the whole energy in place of the rest
    if coarse:
        return kernels_for(code).CoarseProjection(code.length, gains, False, rows[0], forms[0])
    return kernels_for(code).Projection(code.length, gains, False, rows, forms)


class Steps(NamedTuple):
    """The log-likelihood ratio of each level to the one under it, as a line in the estimate."""

    slopes: np.ndarray  # (L - 1, K)
    thresholds: np.ndarray  # the same shape, at a codeword's gain of 1


def steps(energies: np.ndarray, gains: np.ndarray, variance: Variance, length: int) -> Steps:
    """For estimates with a (G, L - 1) variance at (G,) gains, where G is 1 or the length K.

    These are the slope and the threshold between two gamma distributions of one shape.
    """
    received = np.outer(gains, energies)
    low, high = received[:, :-1], received[:, 1:]
    below, above = np.sqrt(variance.at(low)), np.sqrt(variance.at(high))
    excess = np.maximum(above / below - 1, 1e-4)
    share = ((1 + excess) * np.log1p(excess) / excess - 1) / excess
    lines = (high - low) / (below * above), low + share * (high - low)
    return Steps(*(np.ascontiguousarray(line.T * np.ones(length), np.float32) for line in lines))
