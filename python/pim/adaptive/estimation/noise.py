"""The noise power by maximum likelihood, with the means to tell how sure it is.

A subcarrier's modes are grouped in a few bands. Given its level ε, the power in a band of n modes
is taken to be gamma-distributed, with the moments that hold in any fading:

    mean n (s + P_z),    variance n (f s² + 2 s P_z + P_z²),    s = ε λ u (1 + β d_k).

Each band has its own power λ and amount of fading f (0 is steady, and 1 is Rayleigh). The shadowing
u is log-normal with a variance σ², and d_k is the pattern of the subcarriers' gains. The level is
unknown, so the density is a mixture; one more component, of Rayleigh fading at the mean power,
takes outliers. All of P_z, σ², β, λ and f are fitted together, so that the error of P_z grows
wherever another fading would explain the same powers with another noise.

The modes and the pattern are cross-fitted: each half of the codewords uses those of the other half,
which cannot have fitted its noise.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import gammaln

from ...channel import eigenmodes, sample_covariance
from ...code import CodeBase, sort_levels
from .modes import NOISE_FLOOR, subcarrier_modes

_NODES, _WEIGHTS = np.sqrt(3) * np.array([-1, 0, 1]), np.array([1, 4, 1]) / 6  # Gauss-Hermite
_WIDTH = 4.5  # standard errors to either side in the SNR's confidence interval
# The gamma distribution is exact for noise and for Rayleigh modes only. Measured on steady and
# Rician channels at one antenna, it biases P_z by up to 0.09 of the standard deviation that one
# sample has from its unknown level and fading. More antennas have less.
_BIAS = 0.09
# These were set by judgement.
_SHADOWING = 0.3  # the standard deviation of σ²'s prior, which is σ = 2.4 dB
_REPEATS = 0.3  # the correlation of the halves' patterns, under which there is none
_PATTERN = 0.2  # nats a sample that a pattern must gain
_OUTLIERS = 0.01  # the prior of their component
_CONVERGED = 0.02  # nats
_MOST_STEPS = 40


class NoiseFit(NamedTuple):
    power: float
    influence: np.ndarray  # (B / 2,) what each pair of codewords adds to its error
    model_variance: float  # what the priors and the approximation add, however many there are
    lowest: np.ndarray  # (B K,) posterior chances of the lowest level
    likelihood: float  # nats a sample, less a constant


def _band_powers(halves: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (2, K, B, M) powers of (2, K, B, N) samples in M bands, and the bands' sizes.

    The bands are the strongest mode and four quarters of the array's; or, if that is likelier,
    as on a static channel, each subcarrier's own strongest mode and the rest.
    """
    size = halves.shape[-1]
    edges = np.unique(np.ceil([0, 1, *(size * np.arange(1, 5) / 4)]).astype(int))
    bases = [eigenmodes(sample_covariance(half, np.complex64))[1] for half in halves[::-1]]
    along = halves.reshape(2, -1, size) @ np.array(bases, np.complex64).conj()
    pooled = np.add.reduceat(abs(along.reshape(halves.shape)) ** 2, edges[:-1], axis=-1)
    options = [(pooled, np.diff(edges))]
    if size > 1:
        rows = np.array([subcarrier_modes(half, 1) for half in halves[::-1]])
        along = halves @ rows.swapaxes(2, 3)
        rest = (abs(halves - along * rows.conj()) ** 2).sum(axis=-1, keepdims=True)
        options.append((np.concatenate([abs(along) ** 2, rest], axis=-1), np.array([1, size - 1])))
    return min(options, key=lambda o: np.log(o[0].mean(axis=(0, 1, 2)) / o[1] + 1e-30) @ o[1])


def _gain_pattern(code: CodeBase, energies: np.ndarray) -> np.ndarray:
    """(2 K,) d_k from (2, K, B) energies, or a single 0 if the halves do not agree on any.

    A gain is the median of its strong levels' energies over the decided ones, which a few wrong
    decisions do not move.
    """
    patterns = []
    for half in energies[::-1]:
        relative = half.T / max(half.mean(), 1e-9)
        gains = relative.mean(axis=0).clip(NOISE_FLOOR)
        for _ in range(3):
            sent = (code.amplitudes**2)[sort_levels(code, relative / gains)]
            ratios: np.ndarray = np.ma.masked_array(relative / sent.clip(1), mask=sent < 1)
            gains = np.ma.median(ratios, axis=0).filled(1).clip(NOISE_FLOOR)
        patterns.append(gains / gains.mean() - 1)
    both = np.concatenate(patterns)
    return both if 2 * patterns[0] @ patterns[1] > _REPEATS * both @ both else np.zeros(1)


class _Likelihood:
    """Of the parameters (P_z, σ², β, λ..., f...), for (2, K, B, M) powers."""

    def __init__(
        self, code: CodeBase, powers: np.ndarray, sizes: np.ndarray, pattern: np.ndarray
    ) -> None:
        self._energies, self._sizes, self._pattern = code.amplitudes**2, sizes, pattern
        self._log_priors = np.log(
            np.append(np.outer(code.partition, _WEIGHTS), _OUTLIERS * code.length)
        )
        grouped = powers.reshape(len(pattern), -1, len(sizes)).swapaxes(1, 2)
        self._terms = np.concatenate([np.log(grouped), grouped, np.ones_like(grouped[:, :1])], 1)
        # Weak Gaussian priors hold what the data leave free, such as the fading of an empty band.
        self.centre = np.concatenate([[0, 0, 1], np.zeros(len(sizes)), np.ones(len(sizes))])
        self.precision = np.concatenate([[0, _SHADOWING**-2, 0.01], 0 * sizes, 1 / sizes])

    def _lines(self, parameters: np.ndarray) -> np.ndarray:
        """Each component's log-density is linear in the terms. These are its coefficients."""
        (noise, shadowing, scale), (power, fading) = parameters[:3], parameters[3:].reshape(2, -1)
        shadows = np.exp(_NODES * np.sqrt(shadowing))
        levels = np.outer(self._energies, shadows / (shadows @ _WEIGHTS))
        energies = np.outer((1 + scale * self._pattern).clip(NOISE_FLOOR), levels)
        signal = np.column_stack([energies, np.ones(len(energies))])[..., None] * power
        fading = np.vstack([np.tile(fading, (levels.size, 1)), np.maximum(fading, 1)])
        rate = (signal + noise) / ((fading * signal + 2 * noise) * signal + noise**2)
        shape = self._sizes * (signal + noise) * rate
        constant = (shape * np.log(rate) - gammaln(shape)).sum(axis=-1) + self._log_priors
        return np.concatenate([shape, -rate, constant[..., None]], axis=-1)

    def expect(self, parameters: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-posterior, less a constant, and each sample's posterior over the components."""
        logs = self._lines(parameters) @ self._terms
        peak = logs.max(axis=1, keepdims=True)
        odds = np.exp(np.maximum(logs - peak, -50), dtype=np.float32)
        total = odds.sum(axis=1, keepdims=True)
        prior = self.precision @ (parameters - self.centre) ** 2 / 2
        return float((peak + np.log(total)).sum() - prior), odds / total

    def scores(self, parameters: np.ndarray, posteriors: np.ndarray) -> np.ndarray:
        """(parameters, samples): the gradient of each sample's log-likelihood."""
        lines, steps = self._lines(parameters), np.diag(1e-5 * parameters.clip(1e-3))
        slopes = np.array([(self._lines(parameters + s) - lines) / s.sum() for s in steps])
        scores = np.zeros((len(lines), len(steps), self._terms.shape[-1]))
        for slope, posterior in zip(slopes.transpose(2, 1, 0, 3), posteriors.swapaxes(0, 1)):
            scores += slope @ (self._terms * posterior[:, None])
        return np.hstack(list(scores))


def _fit(code: CodeBase, powers: np.ndarray, sizes: np.ndarray, pattern: np.ndarray) -> NoiseFit:
    """By BHHH steps: Newton's, with the scores' outer products for the information."""
    (_, length, pairs, _), size = powers.shape, sizes.sum()
    means = powers.mean(axis=(0, 1, 2)) / sizes
    floor, noise = NOISE_FLOOR * means @ sizes / size, min(1, 0.99 * means.min())
    model = _Likelihood(code, powers, sizes, pattern)
    parameters = np.concatenate(
        [[max(noise, floor), 0.02, 0.8], means - noise, np.ones(len(sizes))]
    )
    value, posteriors = model.expect(parameters)
    for _ in range(_MOST_STEPS):
        scores = model.scores(parameters, posteriors)
        information = scores @ scores.T + np.diag(model.precision)
        information += np.diag(1e-10 * information.diagonal() + 1e-30)
        root = np.linalg.cholesky(information).T
        gradient = scores.sum(axis=1) - model.precision * (parameters - model.centre)
        # No parameter falls under a fifth of itself in one step, which keeps them all positive.
        least = np.append(max(parameters[0] / 5, floor), parameters[1:] / 5)
        target = root @ (parameters - least) + np.linalg.solve(root.T, gradient)
        step = least + nnls(root, target)[0] - parameters
        for _ in range(8):
            trial = model.expect(parameters + step)
            if (gain := trial[0] - value) > 0:
                parameters, (value, posteriors) = parameters + step, trial
                break
            step /= 2
        if gain < _CONVERGED:
            break
    sensitivity = np.linalg.inv(information)[0]
    influence = (sensitivity @ scores).reshape(-1, pairs).sum(axis=0)
    noise, count = parameters[0], scores.shape[1]
    unknown = max(count * sensitivity[0] - noise**2 * length / code.partition[0] / size, 0)
    variance = sensitivity**2 @ model.precision + (_BIAS / size / _WIDTH) ** 2 * unknown
    if gain >= _CONVERGED:  # it would have gone on, for five steps by judgement
        variance += (5 * step[0]) ** 2
    lowest = posteriors[:, : len(_NODES)].sum(axis=1).reshape(2, length, pairs).transpose(2, 0, 1)
    variance = variance if noise > 1.1 * floor else np.inf
    return NoiseFit(noise, influence, variance, lowest.ravel(), value / count)


def fit_noise(code: CodeBase, white: np.ndarray) -> NoiseFit:
    """For an even number of (B, K, N) codewords whose noise is equal, and of a power near 1."""
    powers, sizes = _band_powers(
        white.reshape(-1, 2, *white.shape[1:]).transpose(1, 2, 0, 3).copy()
    )
    powers = powers.astype(float).clip(1e-9)
    equal = _fit(code, powers, sizes, np.zeros(1))
    if not (pattern := _gain_pattern(code, powers.sum(axis=-1))).any():
        return equal
    unequal = _fit(code, powers, sizes, pattern)
    gain, shares = unequal.likelihood - equal.likelihood, np.array(code.partition) / code.length
    if gain < _PATTERN:  # the shadowing stands in for a slight one
        return equal
    if gain > -shares @ np.log(shares):
        return unequal
    # Data that repeat give a pattern too, which gains up to the levels' entropy. Either fit may
    # then be right, so the interval reaches from the one to the other.
    apart = (equal.power - unequal.power) / _WIDTH
    return unequal._replace(model_variance=unequal.model_variance + apart**2)
