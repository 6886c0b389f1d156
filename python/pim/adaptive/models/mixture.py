"""Each subcarrier's energies as a mixture over the levels, fitted by expectation-maximisation."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from ...code import CodeBase, level_shares
from .rule import Spread

LEAST_FADING = 1e-3  # no channel keeps stiller, so that costs stay finite at any SNR
_LEAST_GAIN = 1e-3
_ROUNDS = 5  # more change few decisions
# What a fitted number has to earn, in nats. Chance earns 0.5, and a wrong gain does more harm than
# a missed one.
_PRICE_OF_SHARE, _PRICE_OF_GAIN = 0.4, 2.0
_SLIP = 1.5  # a gain that is out by less has not mistaken one level for another
_SLIP_ERRORS = 2.5  # standard errors that make such a mistake worth a trial
_SUSPECTS = 4  # the most subcarriers that get one


class Hypothesis(NamedTuple):
    """One explanation of the energies."""

    gains: np.ndarray  # (K,)
    shares: np.ndarray  # (L, K): how often each subcarrier takes each level
    fading: float  # the variance of an energy over its square, noise aside
    tail: float = 0.0  # the share of that fading which is log-normal
    merit: float = -np.inf  # the log-likelihood a sample, less the price of what was fitted


def uniform_shares(code: CodeBase) -> np.ndarray:
    """(L, K), for codewords that are all equally likely."""
    return np.outer(code.partition, np.ones(code.length)) / code.length


@lru_cache(maxsize=8)
def mapped_shares(code: CodeBase) -> np.ndarray:
    """(L, K) `level_shares`, with no level ruled out."""
    shares = level_shares(code).clip(1e-3)
    return shares / shares.sum(axis=0)


def _tail(fading: float, share: float) -> tuple[np.ndarray, np.ndarray, Any]:
    """Gauss-Hermite scales and chances for a log-normal share of the fading, and what is left."""
    if not share:
        return np.ones(1), np.ones(1), fading
    chances = np.array([1, 4, 1]) / 6
    scales = np.exp(np.sqrt(3 * share * np.log1p(fading)) * np.array([-1, 0, 1]))
    scales /= chances @ scales
    return scales, chances, max((1 + fading) / (chances @ scales**2) - 1, LEAST_FADING)


class Mixture:
    """(B, K) estimates of g·ε which, with their bias put back, are gamma-distributed at a level."""

    def __init__(
        self, code: CodeBase, measured: np.ndarray, bias: np.ndarray, spread: Spread
    ) -> None:
        self._energies, self._bias, self._spread = code.amplitudes[:, None] ** 2, bias, spread
        self._uniform, self._counts = uniform_shares(code), np.array(code.partition)[:, None]
        powers = np.maximum(measured + bias, 1e-3 * bias).T
        self._terms = np.stack([np.log(powers), powers, np.ones_like(powers)], axis=1)
        values = np.ascontiguousarray(measured.T, np.float32)
        self._moments = np.stack([np.ones_like(values), values, values**2], axis=2)

    def _variance(self, received: np.ndarray, fading: Any) -> np.ndarray:
        return self._spread._replace(fading=fading).variance(received)

    def _expect(self, hypothesis: Hypothesis) -> tuple[float, np.ndarray]:
        """The log-likelihood a sample, and the (K, L, B) chances of the levels."""
        scales, weights, fading = _tail(hypothesis.fading, hypothesis.tail)
        received = scales[:, None, None] * self._energies * hypothesis.gains
        mean = received + self._bias
        rate = mean / self._variance(received, fading)
        shape = mean * rate
        priors = np.log(hypothesis.shares * weights[:, None, None])
        lines = np.stack([shape - 1, -rate, shape * np.log(rate) - gammaln(shape) + priors])
        lines = np.ascontiguousarray(lines.reshape(3, -1, len(hypothesis.gains)).T)
        logs = (lines @ self._terms).astype(np.float32)
        peak = logs.max(axis=1, keepdims=True)
        odds = np.exp(np.maximum(logs - peak, -30))
        total = odds.sum(axis=1, keepdims=True)
        odds /= total
        chances = odds.reshape(len(odds), len(scales), -1, odds.shape[-1]).sum(axis=1)
        return float((peak + np.log(total)).mean()), chances

    def likelihood(self, hypothesis: Hypothesis) -> float:
        return self._expect(hypothesis)[0]

    def _composed(self, chances: np.ndarray) -> float:
        """The log-chance, a sample, that (K, L, B) independent levels add up to the partition.

        This is the normal approximation, with a floor on the variance that makes a certainty 0.
        """
        missing = chances.sum(axis=0) - self._counts
        widths = 1 + 2 * np.pi * (chances * (1 - chances)).sum(axis=0)
        logs = -np.pi * missing**2 / widths - np.log(widths) / 2
        return float(logs.mean()) * (len(logs) - 1) / len(chances)

    def _maximise(
        self, old: Hypothesis, chances: np.ndarray, gains: bool, shares: bool
    ) -> Hypothesis:
        """Weighted least squares for the gains and the fading, and counts for the shares."""
        counts, sums, squares = (chances @ self._moments).T.astype(float)
        energies, new = self._energies, old
        precision = 1 / self._variance(energies * old.gains, old.fading)
        if gains:
            # One observation's worth of prior draws a subcarrier that was never active to 1.
            information = (precision * energies**2 * counts).sum(axis=0) + old.gains**-2
            evidence = (precision * energies * sums).sum(axis=0) + old.gains**-2
            new = new._replace(gains=(evidence / information).clip(_LEAST_GAIN))
        if shares:
            seen = counts + 0.1 * self._uniform
            seen *= self._uniform / seen.mean(axis=1, keepdims=True)
            new = new._replace(shares=seen / seen.sum(axis=0))
        received = energies * new.gains
        left = squares - 2 * received * sums + (received**2 - self._variance(received, 0)) * counts
        weights = (precision * received) ** 2
        fading = (weights * left).sum() / (weights * received**2 * counts).sum()
        return new._replace(fading=max(fading, LEAST_FADING))

    def fit(self, hypothesis: Hypothesis, gains: bool = False, shares: bool = False) -> Hypothesis:
        """From that start, with the fading free, and the gains and shares if so told."""
        for _ in range(_ROUNDS - 1):
            hypothesis = self._maximise(hypothesis, self._expect(hypothesis)[1], gains, shares)
        likelihood, chances = self._expect(hypothesis)
        # Bayes' rule brings in that every codeword has each level so many times.
        composed = self._composed(chances) - self._composed(hypothesis.shares.T[..., None])
        price = gains * _PRICE_OF_GAIN + shares * _PRICE_OF_SHARE * (len(self._counts) - 1)
        merit = likelihood + composed - price / chances.shape[-1]
        return self._maximise(hypothesis, chances, gains, shares)._replace(merit=merit)

    def _suspect(self, hypothesis: Hypothesis, cleared: list[int]) -> tuple[int, float] | None:
        """The subcarrier most likely misread, and its true energies over those that were read.

        A codeword's energies add up to K, so what is missing from that sum follows its own.
        """
        energies = self._energies[:, 0] @ self._expect(hypothesis)[1]
        energies -= energies.mean(axis=1, keepdims=True)
        missing, sizes = -energies.sum(axis=0), (energies**2).sum(axis=1) + 1e-9
        ratios = (1 + energies @ missing / sizes).clip(0.02)
        usual = np.median(ratios)
        errors = abs(ratios - usual) * np.sqrt(sizes) / (missing.std() + 1e-9)
        errors *= abs(np.log(ratios / usual)) > np.log(_SLIP)
        errors[cleared] = 0
        worst = int(errors.argmax())
        return (worst, ratios[worst] / usual) if errors[worst] > _SLIP_ERRORS else None

    def _relabelled(self, hypothesis: Hypothesis, subcarrier: int, ratio: float) -> Hypothesis:
        """With that subcarrier's energies read as `ratio` times as high."""
        gains, shares, amplitudes = (
            hypothesis.gains.copy(),
            hypothesis.shares.copy(),
            self._energies**0.5,
        )
        moved = abs(amplitudes * ratio**0.5 - amplitudes.T).argmin(axis=1)
        gains[subcarrier] /= ratio
        shares[:, subcarrier] = np.bincount(moved, shares[:, subcarrier], len(shares)).clip(0.01)
        return hypothesis._replace(gains=gains, shares=shares / shares.sum(axis=0))

    def mended(self, hypothesis: Hypothesis) -> Hypothesis:
        """A better hypothesis, if this one takes some subcarriers' levels for others.

        A subcarrier that uses only one active level fits any, and no small step leads to another.
        """
        active = self._energies[self._energies > 0]
        tried: list[int] = []
        ratios = np.unique([active[-1] / active[0], *(active[1:] / active[:-1])[:2]])
        while (
            len(active) > 1
            and len(tried) < _SUSPECTS
            and (suspect := self._suspect(hypothesis, tried))
        ):
            subcarrier, ratio = suspect
            tried.append(subcarrier)
            options = ratios if ratio > 1 else 1 / ratios
            starts = [self._relabelled(hypothesis, subcarrier, each) for each in options]
            trials = [self.fit(start, gains=True, shares=True) for start in starts]
            hypothesis = max([hypothesis, *trials], key=lambda each: each.merit)
        return hypothesis
