"""From a subcarrier's mode powers to the costs of its levels, for fading that need not be Rayleigh.

Let p be the powers of a subcarrier's eigenmodes over the noise, and ε the energy sent. Whatever
the fading, p has mean 1 + ελ and covariance ε²V + diag(2ελ + 1), where V is the covariance of the
channel's own mode powers. The step between neighbouring levels is best told by the weights

    (ε' - ε) [εε'V + diag((ε + ε')λ + 1)]⁻¹ λ.

Rayleigh fading has V = diag(λ²), and these are then exactly ML's weights. A steady mode has a small
V and gains weight. A subcarrier's gain g multiplies its ε.
"""

from typing import Any, NamedTuple

import numpy as np

from .forms import LinearForms

UNKNOWN = np.empty((0, 0))  # the V of a channel with no mode whose fading was measured


class Spectrum(NamedTuple):
    """M modes, and last the rest of the antennas' space, whose dimensions share one weight."""

    values: np.ndarray  # (1 or K, M + 1) λ
    rest: int  # how many dimensions the last stands for
    fading: float = 1.0  # the variance of a mode's power over λ², where V does not say
    v: np.ndarray = UNKNOWN  # of the first modes
    excess: np.ndarray | float = 1.0  # (1 or K, 1, M + 1) factors on that variance

    @property
    def counts(self) -> np.ndarray:
        return np.append(np.ones(self.values.shape[-1] - 1), self.rest)


class Spread(NamedTuple):
    """An estimate of the energy e has the variance fading·e² + linear·e + constant."""

    fading: np.ndarray
    linear: np.ndarray
    constant: np.ndarray

    def variance(self, energy: np.ndarray) -> np.ndarray:
        return (self.fading * energy + self.linear) * energy + self.constant

    def take(self, index: Any) -> "Spread":
        return Spread(self.fading[index], self.linear[index], self.constant[index])


class Estimators(NamedTuple):
    """For each of G gains and each step between levels, an unbiased estimate of g·ε."""

    weights: np.ndarray  # (G, L - 1, M + 1)
    bias: np.ndarray  # (G, L - 1) what noise adds to the weighted sum
    spread: Spread  # of (G, L - 1)

    def forms(self) -> LinearForms:
        """The rest's power is the energy less that of the modes."""
        return LinearForms(
            self.weights[..., :-1] - self.weights[..., -1:], self.weights[..., -1], -self.bias
        )


def estimators(energies: np.ndarray, gains: np.ndarray, spectrum: Spectrum) -> Estimators:
    """The best ones for (L,) level energies at (G,) gains."""
    received = np.outer(gains, energies)[..., None]
    low, high = received[:, :-1], received[:, 1:]
    values, counts, v, known = (
        spectrum.values[:, None],
        spectrum.counts,
        spectrum.v,
        len(spectrum.v),
    )
    fading, noise = spectrum.fading * spectrum.excess * values**2, (low + high) * values + 1
    weights = values / (low * high * fading + noise)
    if known:
        matrices = (low * high)[..., None] * v + noise[..., :known, None] * np.eye(known)
        wanted = np.broadcast_to(values[..., :known, None], (*matrices.shape[:-1], 1))
        weights[..., :known] = np.linalg.solve(matrices, wanted)[..., 0]
    weights /= ((weights * values) @ counts)[..., None]

    squares, measured = weights**2 * counts, weights[..., :known]
    spread = Spread(
        fading=(squares * fading)[..., known:].sum(axis=-1)
        + ((measured @ v) * measured).sum(axis=-1).clip(0),
        linear=2 * (squares * values).sum(axis=-1),
        constant=squares.sum(axis=-1),
    )
    return Estimators(weights, weights @ counts, spread)


class Steps(NamedTuple):
    """The log-likelihood ratio of each level to the one under it, as a line in the estimate."""

    slopes: np.ndarray  # (L - 1, K)
    thresholds: np.ndarray  # the same shape, at a codeword's gain of 1


def steps(energies: np.ndarray, gains: np.ndarray, spread: Spread, length: int) -> Steps:
    """For estimates with a (G, L - 1) spread at (G,) gains, where G is 1 or the length K.

    These are the slope and the threshold between two gamma distributions of one shape.
    """
    received = np.outer(gains, energies)
    low, high = received[:, :-1], received[:, 1:]
    below, above = np.sqrt(spread.variance(low)), np.sqrt(spread.variance(high))
    excess = np.maximum(above / below - 1, 1e-4)
    share = ((1 + excess) * np.log1p(excess) / excess - 1) / excess
    lines = (high - low) / (below * above), low + share * (high - low)
    return Steps(*(np.ascontiguousarray(line.T * np.ones(length), np.float32) for line in lines))
