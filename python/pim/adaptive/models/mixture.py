"""Each subcarrier's energy estimates as a gamma mixture over the levels, fitted by EM.

With its bias b put back, an estimate on subcarrier k has the density

    Σ_l π_lk Gamma(mean g_k ε_l + b, variance f (g_k ε_l)² + the noise's part).

The E step gives each sample's posterior over the levels. The M step fits the gains g and the fading
f by weighted least squares, and the priors π by counting.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from ...code import CodeBase, level_shares
from .rule import Variance

# All were set by judgement, on simulated channels with and without gains.
LEAST_FADING = 1e-3  # no channel is steadier, so that costs stay finite at any SNR
_ROUNDS = 5  # more change few decisions
# Penalties for a fitted number, in nats. Chance earns 0.5, and a wrong gain does more harm than a
# missed one.
_PRIOR_PENALTY, _GAIN_PENALTY = 0.4, 2.0
_SLIP = 1.5  # a gain that is out by less has not mistaken one level for another
_SLIP_ERRORS = 2.5  # standard errors that make such a mistake worth a trial
_SUSPECTS = 4  # the most subcarriers that get one


class Fit(NamedTuple):
    """The mixture's parameters."""

    gains: np.ndarray  # (K,) g
    priors: np.ndarray  # (L, K) π: how often each subcarrier takes each level
    fading: float  # f
    score: float = -np.inf  # the penalised log-likelihood a sample


def uniform_priors(code: CodeBase) -> np.ndarray:
    """(L, K), for codewords that are all equally likely."""
    return np.outer(code.partition, np.ones(code.length)) / code.length


@lru_cache(maxsize=8)
def mapped_priors(code: CodeBase) -> np.ndarray:
    """(L, K), for random bits, with no level ruled out."""
    priors = level_shares(code).clip(1e-3)
    return priors / priors.sum(axis=0)


class Mixture:
    """For (B, K) estimates of g·ε, whose bias and variance are (1 or K,)."""

    def __init__(
        self, code: CodeBase, measured: np.ndarray, bias: np.ndarray, variance: Variance
    ) -> None:
        self._energies, self._bias = code.amplitudes[:, None] ** 2, bias
        self._noise = variance._replace(fading=0.0)
        self._uniform, self._counts = uniform_priors(code), np.array(code.partition)[:, None]
        powers = np.maximum(measured + bias, 1e-3 * bias).T
        self._terms = np.stack([np.log(powers), powers, np.ones_like(powers)], axis=1)
        values = np.ascontiguousarray(measured.T, np.float32)
        self._moments = np.stack([np.ones_like(values), values, values**2], axis=2)

    def expect(self, fit: Fit) -> tuple[float, np.ndarray]:
        """The log-likelihood a sample, and the (K, L, B) posteriors."""
        received = self._energies * fit.gains
        mean = received + self._bias
        rate = mean / (fit.fading * received**2 + self._noise.at(received))
        shape = mean * rate
        constant = shape * np.log(rate) - gammaln(shape) + np.log(fit.priors)
        logs = (np.stack([shape - 1, -rate, constant]).T.copy() @ self._terms).astype(np.float32)
        peak = logs.max(axis=1, keepdims=True)
        odds = np.exp(np.maximum(logs - peak, -30))
        total = odds.sum(axis=1, keepdims=True)
        return float((peak + np.log(total)).mean()), odds / total

    def _maximise(self, old: Fit, posteriors: np.ndarray, gains: bool, priors: bool) -> Fit:
        counts, sums, squares = (posteriors @ self._moments).T.astype(float)
        energies, new, received = self._energies, old, self._energies * old.gains
        precision = 1 / (old.fading * received**2 + self._noise.at(received))
        if gains:
            # One observation's worth of prior draws a subcarrier that was never active to 1.
            information = (precision * energies**2 * counts).sum(axis=0) + old.gains**-2
            evidence = (precision * energies * sums).sum(axis=0) + old.gains**-2
            new = new._replace(gains=(evidence / information).clip(1e-3))
        if priors:
            seen = counts + 0.1 * self._uniform
            seen *= self._uniform / seen.mean(axis=1, keepdims=True)
            new = new._replace(priors=seen / seen.sum(axis=0))
        received = energies * new.gains
        left = squares - 2 * received * sums + (received**2 - self._noise.at(received)) * counts
        weights = (precision * received) ** 2
        fading = (weights * left).sum() / (weights * received**2 * counts).sum()
        return new._replace(fading=max(fading, LEAST_FADING))

    def _composition(self, chances: np.ndarray) -> float:
        """The log-chance, a sample, that (K, L, B) independent levels add up to the partition.

        This is the normal approximation, with a floor on the variance that makes a certainty 0.
        """
        missing = chances.sum(axis=0) - self._counts
        widths = 1 + 2 * np.pi * (chances * (1 - chances)).sum(axis=0)
        logs = -np.pi * missing**2 / widths - np.log(widths) / 2
        return float(logs.mean()) * (len(logs) - 1) / len(chances)

    def fit(self, fit: Fit, gains: bool = False, priors: bool = False) -> Fit:
        """From that start, with the fading free, and the gains and priors if so told."""
        for _ in range(_ROUNDS):
            likelihood, posteriors = self.expect(before := fit)
            fit = self._maximise(fit, posteriors, gains, priors)
        # Bayes' rule brings in that every codeword has each level so many times.
        likelihood += self._composition(posteriors) - self._composition(before.priors.T[..., None])
        penalty = gains * _GAIN_PENALTY + priors * _PRIOR_PENALTY * (len(self._counts) - 1)
        return fit._replace(score=likelihood - penalty / posteriors.shape[-1])

    def _suspect(self, fit: Fit, cleared: list[int]) -> tuple[int, float] | None:
        """The subcarrier most likely misread, and its true energies over those that were read.

        A codeword's energies add up to K, so what is missing from that sum follows its own.
        """
        energies = self._energies[:, 0] @ self.expect(fit)[1]
        energies -= energies.mean(axis=1, keepdims=True)
        missing, sizes = -energies.sum(axis=0), (energies**2).sum(axis=1) + 1e-9
        ratios = (1 + energies @ missing / sizes).clip(0.02)
        ratios /= (usual := np.median(ratios))
        errors = abs(ratios - 1) * usual * np.sqrt(sizes) / (missing.std() + 1e-9)
        errors *= abs(np.log(ratios)) > np.log(_SLIP)
        errors[cleared] = 0
        worst = int(errors.argmax())
        return (worst, ratios[worst]) if errors[worst] > _SLIP_ERRORS else None

    def _refit(self, fit: Fit, subcarrier: int, ratio: float) -> Fit:
        """From a start with that subcarrier's energies read as `ratio` times as high."""
        gains, priors, amplitudes = fit.gains.copy(), fit.priors.copy(), self._energies**0.5
        moved = abs(amplitudes * ratio**0.5 - amplitudes.T).argmin(axis=1)
        gains[subcarrier] /= ratio
        priors[:, subcarrier] = np.bincount(moved, priors[:, subcarrier], len(priors)).clip(0.01)
        return self.fit(Fit(gains, priors / priors.sum(axis=0), fit.fading), True, True)

    def relabelled(self, fit: Fit) -> Fit:
        """A better fit, if this is a local optimum that takes some levels for others.

        A subcarrier that uses only one active level fits any, and no EM step leads to another.
        """
        active = self._energies[self._energies > 0]
        ratios = np.unique([active[-1] / active[0], *(active[1:] / active[:-1])[:2]])
        tried: list[int] = []
        while len(active) > 1 and len(tried) < _SUSPECTS and (found := self._suspect(fit, tried)):
            subcarrier, ratio = found
            tried.append(subcarrier)
            trials = [self._refit(fit, subcarrier, each) for each in ratios ** np.sign(ratio - 1)]
            fit = max([fit, *trials], key=lambda each: each.score)
        return fit
