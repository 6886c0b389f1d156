"""Tells a subcarrier's gain from its data.

A subcarrier may be loud because its channel is, or because the data keep it on a high level. Each
hypothesis is fitted as a mixture over the levels, and gains are believed only where they explain
the energies better than any data could at equal gains.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ...code import CodeBase, nearest_levels, sort_levels
from ..estimation import shrinkage
from .directions import gains_from_directions
from .mixture import LEAST_FADING, Hypothesis, Mixture, mapped_shares, uniform_shares
from .rule import Spread

_FEWEST_CODEWORDS = 12  # with fewer, a subcarrier's gain would only echo its decisions
_WANDER = 0.01  # the variance of a codeword's gain that is allowed for though it was not seen
_WEAK = 0.1  # a subcarrier with less gain says little of its codeword's
_CLEAN = 0.03  # the share of estimates that may lie nearer another level than the one decided
_SHARPER = 0.9  # of the scatter, under which other decisions are better
_PRIOR = 0.1  # of an observation at gain 1, for a subcarrier that was never active
_LONG = 16  # subcarriers, from which on a codeword's mean energy hardly depends on its data
_SILENT = 3  # standard errors of the noise, under which a mean energy is none
_TAIL = 0.7  # the log-normal share of the fading in an hypothesis that has one
_STEADIER = 0.8  # of the fading, under which the loud levels alone tell more than all did
_STILL = 0.1  # the relative variance of a subcarrier's power, under which the channel keeps still
_STUCK = 0.95  # a subcarrier that keeps one level this often cannot show its gain
# Margins in nats a sample, set on simulated channels with and without gains.
_MISFIT = 0.03  # what the wrong distribution alone may be worth, at a fading of 1
_VARIED = 0.1  # by which data that vary beat the hypothesis of a single codeword, at least


class GainControl(NamedTuple):
    """A codeword's gain is a weighted sum of its K estimates, plus an offset, or else the least."""

    weights: np.ndarray
    offset: float
    least: float


class Gains(NamedTuple):
    """What multiplies the energies that were sent."""

    subcarriers: np.ndarray  # (K,), or a single 1 where they do not differ
    trust: float = 0.0  # how much of a change in a codeword's mean energy is its channel's
    fading: float | None = None  # the relative variance that is left, if it was measured

    @property
    def equal(self) -> bool:
        return len(self.subcarriers) == 1

    @property
    def is_static(self) -> bool:
        return (self.fading or 0.0) < _STILL

    def gain_control(self, length: int) -> GainControl:
        weights = np.ones(length) / np.maximum(self.subcarriers, _WEAK)
        weights *= self.trust / (weights * self.subcarriers).sum()
        return GainControl(weights.astype(np.float32), 1 - self.trust, _WEAK)

    def level(self, measured: np.ndarray) -> np.ndarray:
        """(..., 1): the gain of each codeword, from (..., K) estimates."""
        weights, offset, least = self.gain_control(measured.shape[-1])
        return np.maximum(offset + measured @ weights[:, None], least)


EQUAL = Gains(np.ones(1))


def _with_trust(code: CodeBase, gains: Gains, measured: np.ndarray) -> Gains:
    """A Wiener weight, from how much more the codewords' means vary than chance explains."""
    relative = measured / np.maximum(gains.subcarriers, _WEAK)
    moment = np.average(code.amplitudes**4, weights=code.partition)
    chance = max(relative.var() - (moment - 1), 0) / code.length
    common = max(relative.mean(axis=1).var() - chance, 0) / max(1 - moment / code.length, 0.25)
    chance = max(chance - common * moment / code.length, 0)
    return gains._replace(trust=float((common + _WANDER) / (common + _WANDER + chance)))


def equal_gains(code: CodeBase, measured: np.ndarray) -> Gains:
    """For (B, K) estimates whose subcarriers do not differ."""
    return _with_trust(code, EQUAL, measured)


def _beyond_chance(values: np.ndarray) -> bool:
    """Whether the means of (B, K) values differ: a chi-square test at the 1% level."""
    means, freedom = values.mean(axis=0), values.shape[1] - 1
    variance = ((values - means) ** 2).mean() / (len(values) - 1)
    return bool(means.var() * values.shape[1] > chdtri(freedom, 0.01) * variance)


def _looks_random(code: CodeBase, energies: np.ndarray) -> bool:
    """Whether random codewords or random bits explain the means of (B, K) energies."""
    of_bits = code.amplitudes**2 @ mapped_shares(code)
    return not (_beyond_chance(energies) and _beyond_chance(energies - of_bits))


def may_differ(code: CodeBase, measured: np.ndarray) -> bool:
    """Whether the subcarriers of (B, K) estimates differ more than random data explain."""
    if len(measured) < _FEWEST_CODEWORDS:
        return False
    if not _looks_random(code, measured):
        return True
    # What the decisions leave shows far smaller gains, as long as they are right.
    sent = (code.amplitudes**2)[sort_levels(code, measured)]
    return _beyond_chance(sent * (measured - sent * measured.mean(axis=1, keepdims=True)))


class _Decided:
    """Least-squares gains of (B, K) estimates, by the decisions that other gains start."""

    def __init__(self, code: CodeBase, measured: np.ndarray, gains: Gains) -> None:
        self._code, self._measured = code, measured
        for _ in range(2):
            self._steadied = steadied = measured / gains.level(measured)
            self._levels = levels = sort_levels(code, steadied / gains.subcarriers)
            self.sent = sent = (code.amplitudes**2).astype(np.float32).take(levels)
            self._weights = (sent**2).sum(axis=0) + _PRIOR
            self._fitted = (((sent * steadied).sum(axis=0) + _PRIOR) / self._weights).clip(_WEAK**2)
            gains = gains._replace(subcarriers=self._fitted)
        amplitudes = np.sqrt((steadied / self._fitted).clip(0))
        self.astray = (nearest_levels(code, amplitudes) != levels).mean(axis=0)  # (K,)
        self.scatter = float(np.mean((amplitudes - np.sqrt(sent)) ** 2))

    def gains(self, spread: Spread) -> Gains:
        """With no more difference between them than the data show."""
        levels, sent, fitted = self._levels, self.sent, self._fitted
        received = sent * fitted
        squares = (self._steadied - received) ** 2
        left = received**2 * (squares - spread._replace(fading=np.zeros(1)).variance(received))
        fading = max(float(left.sum() / (received**4).sum()), LEAST_FADING)
        real = shrinkage(fitted, float(((sent**2 * squares).sum(axis=0) / self._weights**2).mean()))
        if not real or ((levels == np.median(levels, axis=0)).mean(axis=0) > _STUCK).mean() > 0.5:
            return equal_gains(self._code, self._measured)._replace(fading=fading)
        fitted = fitted.mean() + real * (fitted - fitted.mean())
        return _with_trust(self._code, Gains(fitted, fading=fading), self._measured)


def _evident(code: CodeBase, measured: np.ndarray) -> _Decided | None:
    """The cheap way, if the decisions at equal gains prove clean."""
    found = _Decided(code, measured, equal_gains(code, measured))
    if found.astray.mean() > _CLEAN:
        return None
    if found.astray.max() <= _CLEAN:
        return found
    # A loud subcarrier that random bits keep to the low levels can settle a level too high.
    means = measured.mean(axis=0) / (code.amplitudes**2 @ mapped_shares(code))
    other = _Decided(code, measured, _with_trust(code, Gains(means.clip(_WEAK**2)), measured))
    return other if other.scatter < _SHARPER * found.scatter else found


def sharpened(gains: Gains, relative: np.ndarray, sent: np.ndarray) -> Gains:
    """Better gains, from (B, K) estimates that have had these taken out, and decided energies.

    A finished detector's estimates of the loud levels may fade less than those that gave the gains.
    """
    loud = sent >= 1
    counts = loud.sum(axis=0)
    errors = np.where(loud, relative / np.maximum(sent, 1) - 1, 0)
    errors -= gains.trust * loud * errors.sum(axis=1, keepdims=True) / loud.sum(axis=1)[:, None]
    means = errors.sum(axis=0) / counts.clip(1)
    variance = float(((errors - loud * means) ** 2).sum() / counts.sum())
    if sent.shape[1] < _LONG or variance > _STEADIER * (gains.fading or 0):
        return gains
    prior = max(float(np.mean(means**2 - variance / counts.clip(1))), 0)
    factors = 1 + means * prior * counts / (prior * counts + variance + 1e-30)
    return gains._replace(subcarriers=gains.subcarriers * factors.clip(0.5, 2))


def _fading_left(code: CodeBase, measured: np.ndarray, gains: np.ndarray) -> float:
    """A first guess at the fading, from decisions."""
    relative = measured / gains
    sent = (code.amplitudes**2)[sort_levels(code, relative)]
    errors = (sent * gains * (relative - sent)) ** 2
    return max(errors.sum() / ((sent**2 * gains) ** 2).sum(), LEAST_FADING)


class _Starts:
    """First guesses at the gains of (B, K) estimates, each right for one kind of data."""

    def __init__(self, code: CodeBase, measured: np.ndarray, spread: Spread) -> None:
        self._code, self._measured, self._means = code, measured, measured.mean(axis=0)
        self._energies, self._uniform = code.amplitudes**2, uniform_shares(code)
        self._silent = self._means < _SILENT * np.sqrt(spread.constant / len(measured))

    def _hypothesis(self, gains: np.ndarray, shares: np.ndarray) -> Hypothesis:
        gains = gains.clip(_WEAK**2, _WEAK**-2)
        return Hypothesis(gains, shares, _fading_left(self._code, self._measured, gains))

    def flat(self) -> Hypothesis:
        return self._hypothesis(np.ones(len(self._means)), self._uniform)

    def random(self) -> list[Hypothesis]:
        """For random codewords, and for random bits: a subcarrier's gain is its mean energy."""
        options = self._uniform, mapped_shares(self._code)
        return [self._hypothesis(self._means / (self._energies @ each), each) for each in options]

    def constant(self) -> Hypothesis:
        """For one codeword, sent over and over."""
        levels = sort_levels(self._code, self._means[None])[0]
        sent = self._energies[levels]
        gains = np.where(sent > 0, self._means / np.where(sent > 0, sent, 1), 1)
        return self._hypothesis(gains, np.eye(len(self._energies))[:, levels].clip(1e-3))

    def loudest(self) -> Hypothesis:
        """For data that mostly repeat: a subcarrier's loudest moments are at the top level."""
        peaks = np.quantile(self._measured, 0.97, axis=0).clip(_WEAK**2)
        return self.revived(self._hypothesis(peaks / peaks.mean(), self._uniform))

    def revived(self, hypothesis: Hypothesis) -> Hypothesis:
        """With the subcarriers that were never heard taken as unused, and not as dead."""
        return hypothesis._replace(gains=np.where(self._silent, 1, hypothesis.gains))


def _by_mixture(code: CodeBase, measured: np.ndarray, bias: np.ndarray, spread: Spread) -> Gains:
    equal = equal_gains(code, measured)
    steadied = measured / equal.level(measured) if code.length >= _LONG else measured
    mixture, starts = Mixture(code, steadied, bias, spread), _Starts(code, steadied, spread)

    gains_alone = mixture.fit(max(starts.random(), key=mixture.likelihood), gains=True)
    data_alone = mixture.fit(starts.flat(), shares=True)
    tailed = mixture.fit(data_alone._replace(tail=_TAIL), shares=True)
    without = max(data_alone.merit, tailed.merit)
    # Where random data explain a long code's energies, they are not far from it.
    varied = code.length >= _LONG and gains_alone.merit > without
    others = [] if varied else [data_alone, starts.loudest()]
    both = (mixture.fit(each, True, True) for each in (starts.revived(gains_alone), *others))
    best = max(gains_alone, *both, key=lambda hypothesis: hypothesis.merit)
    if not varied and (
        best.merit < without + _MISFIT * min(best.fading, 1)
        # Under one codeword, gains would only confirm the decisions that equal gains make.
        or (best.shares.max(axis=0) > _STUCK).mean() > 0.5
        or best.merit < mixture.fit(starts.constant(), gains=True).merit + _VARIED
    ):
        return equal._replace(fading=min(best.fading, data_alone.fading))

    if best is not gains_alone:
        best = mixture.mended(mixture.fit(best, gains=True, shares=True))
    return _with_trust(code, Gains(best.gains, fading=best.fading), measured)


def learn_gains(
    code: CodeBase, measured: np.ndarray, bias: np.ndarray, spread: Spread, rows: np.ndarray
) -> Gains:
    """From (B, K) estimates of g·ε, whose bias and spread are (1 or K,), and (K, N) directions."""
    evident = _evident(code, measured)
    if evident and evident.astray.max() <= _CLEAN and _looks_random(code, evident.sent):
        return evident.gains(spread)
    heard = measured.mean(axis=0) > 2 * _SILENT * np.sqrt(spread.constant / len(measured))
    if (first := gains_from_directions(code, measured, rows, heard)) is not None:
        levelled = (measured / first).astype(np.float32)
        scaled = Spread(spread.fading, spread.linear / first, spread.constant / first**2)
        again = _evident(code, levelled)
        rest = again.gains(scaled) if again else _by_mixture(code, levelled, bias / first, scaled)
        if rest.is_static:  # or else the directions mean nothing
            return rest._replace(subcarriers=first * rest.subcarriers)
    return evident.gains(spread) if evident else _by_mixture(code, measured, bias, spread)
