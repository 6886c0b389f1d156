"""Tells a subcarrier's gain from its data.

An energy estimate in codeword b on subcarrier k has the mean a_b g_k ε_bk. A subcarrier may be
strong because g_k is, or because the data keep it on a high level. Both are fitted as mixtures over
the levels, and gains are believed only where they explain the estimates better than any data could
at equal gains. The codeword's gain a_b is tracked by a Wiener estimate from its own mean energy.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from ...code import CodeBase, nearest_levels, sort_levels
from ..estimation import shrinkage
from .directions import gains_from_directions
from .mixture import LEAST_FADING, Fit, Mixture, mapped_priors, uniform_priors
from .rule import Variance

# All were set by judgement, on simulated channels with and without gains.
LONG = 16  # subcarriers, from which on a codeword's mean energy hardly depends on its data
_FEWEST_CODEWORDS = 12  # with fewer, a subcarrier's gain would only echo its decisions
_WANDER = 0.01  # the variance of a_b that is allowed for though it was not seen
_WEAK = 0.1  # a subcarrier with less gain says little of a_b
_CLEAN = 0.03  # the share of estimates that may lie nearer another level than the one decided
_PRIOR = 0.1  # of an observation at gain 1, for a subcarrier that was never active
_ACTIVE = 6  # standard errors of the noise, over which a mean energy is a signal
_STATIC = 0.1  # the amount of fading under which a channel is static
_MISFIT = 0.03  # nats a sample that a wrong distribution alone may be worth, at a fading of 1
_VARIED = 0.1  # nats a sample by which data that vary beat a single repeated codeword


class GainControl(NamedTuple):
    """a_b is a weighted sum of a codeword's K estimates, plus an offset, or else the least."""

    weights: np.ndarray
    offset: float
    least: float


class Gains(NamedTuple):
    """What multiplies the energies that were sent."""

    subcarriers: np.ndarray  # (K,) g, or a single 1 where they do not differ
    tracking: float = 0.0  # the Wiener weight of a codeword's mean energy in a_b
    fading: float | None = None  # the amount that is left, if it was measured

    @property
    def equal(self) -> bool:
        return len(self.subcarriers) == 1

    @property
    def is_static(self) -> bool:
        return (self.fading or 0.0) < _STATIC

    def gain_control(self, length: int) -> GainControl:
        weights = np.ones(length) / np.maximum(self.subcarriers, _WEAK)
        weights *= self.tracking / (weights * self.subcarriers).sum()
        return GainControl(weights.astype(np.float32), 1 - self.tracking, _WEAK)

    def of_codewords(self, measured: np.ndarray) -> np.ndarray:
        """(..., 1) a_b, from (..., K) estimates."""
        weights, offset, least = self.gain_control(measured.shape[-1])
        return np.maximum(offset + measured @ weights[:, None], least)


EQUAL = Gains(np.ones(1))


def with_tracking(code: CodeBase, measured: np.ndarray, gains: Gains = EQUAL) -> Gains:
    """The Wiener weight, from how much more the codewords' means vary than chance explains."""
    relative = measured / np.maximum(gains.subcarriers, _WEAK)
    moment = np.average(code.amplitudes**4, weights=code.partition)
    chance = max(relative.var() - (moment - 1), 0) / code.length
    common = max(relative.mean(axis=1).var() - chance, 0) / max(1 - moment / code.length, 0.25)
    chance = max(chance - common * moment / code.length, 0)
    return gains._replace(tracking=float((common + _WANDER) / (common + _WANDER + chance)))


def _beyond_chance(values: np.ndarray) -> bool:
    """Whether the means of (B, K) values differ: a chi-square test at the 1% level."""
    means, freedom = values.mean(axis=0), values.shape[1] - 1
    variance = ((values - means) ** 2).mean() / (len(values) - 1)
    return bool(means.var() * values.shape[1] > chdtri(freedom, 0.01) * variance)


def _looks_random(code: CodeBase, energies: np.ndarray) -> bool:
    """Whether random codewords or random bits explain the means of (B, K) energies."""
    of_bits = code.amplitudes**2 @ mapped_priors(code)
    return not (_beyond_chance(energies) and _beyond_chance(energies - of_bits))


def _decided(code: CodeBase, measured: np.ndarray) -> np.ndarray:
    return (code.amplitudes**2).astype(np.float32).take(sort_levels(code, measured))


def may_differ(code: CodeBase, measured: np.ndarray) -> bool:
    """Whether the subcarriers of (B, K) estimates differ more than random data explain."""
    if len(measured) < _FEWEST_CODEWORDS:
        return False
    # What the decisions leave shows far smaller gains, as long as they are right.
    sent = _decided(code, measured)
    errors = sent * (measured - sent * measured.mean(axis=1, keepdims=True))
    return not _looks_random(code, measured) or _beyond_chance(errors)


def _by_decisions(code: CodeBase, measured: np.ndarray, variance: Variance) -> Gains | None:
    """Decision-directed least squares, if the decisions are clean and look like random data.

    It is many times faster than the mixture.
    """
    gains = equal = with_tracking(code, measured)
    for _ in range(2):
        steadied = measured / gains.of_codewords(measured)
        sent = _decided(code, steadied / gains.subcarriers)
        weights = (sent**2).sum(axis=0) + _PRIOR
        fitted = (((sent * steadied).sum(axis=0) + _PRIOR) / weights).clip(_WEAK**2)
        gains = gains._replace(subcarriers=fitted)
    nearest = code.amplitudes[nearest_levels(code, np.sqrt((steadied / fitted).clip(0)))] ** 2
    if (abs(nearest - sent) > 1e-4).mean(axis=0).max() > _CLEAN or not _looks_random(code, sent):
        return None
    received = sent * fitted
    squares = (steadied - received) ** 2
    left = received**2 * (squares - variance._replace(fading=0.0).at(received))
    fading = max(float(left.sum() / (received**4).sum()), LEAST_FADING)
    if not (
        real := shrinkage(fitted, float(((sent**2 * squares).sum(axis=0) / weights**2).mean()))
    ):
        return equal._replace(fading=fading)
    fitted = fitted.mean() + real * (fitted - fitted.mean())
    return with_tracking(code, measured, Gains(fitted, fading=fading))


def _by_mixture(
    code: CodeBase, measured: np.ndarray, bias: np.ndarray, variance: Variance
) -> Gains:
    """Compares the penalised likelihoods of gains alone, data alone, and both."""
    equal, is_long = with_tracking(code, measured), code.length >= LONG
    steadied = measured / equal.of_codewords(measured) if is_long else measured
    mixture, means = Mixture(code, steadied, bias, variance), steadied.mean(axis=0)
    energies, uniform = code.amplitudes**2, uniform_priors(code)

    def start(priors: np.ndarray, gains: np.ndarray | None = None) -> Fit:
        """By default, with the gains that explain the mean energies under those priors."""
        gains = (means / (energies @ priors) if gains is None else gains).clip(_WEAK**2, _WEAK**-2)
        received = gains * (sent := _decided(code, steadied / gains))
        fading = ((sent * (steadied - received)) ** 2).sum() / ((sent * received) ** 2).sum()
        return Fit(gains, priors, max(fading, LEAST_FADING))

    random = max(start(uniform), start(mapped_priors(code)), key=lambda fit: mixture.expect(fit)[0])
    gains_alone = mixture.fit(random, gains=True)
    data_alone = mixture.fit(start(uniform, np.ones(code.length)), priors=True)
    # Where random data explain a long code's energies, they are not far from it.
    is_random = is_long and gains_alone.score > data_alone.score
    starts = [gains_alone] if is_random else [gains_alone, data_alone]
    both = (mixture.fit(each, gains=True, priors=True) for each in starts)
    best = max(gains_alone, *both, key=lambda fit: fit.score)
    if not is_random:
        # Under one codeword, gains would only confirm the decisions that equal gains make.
        levels = sort_levels(code, means[None])[0]
        gains = np.divide(means, energies[levels], np.ones(code.length), where=energies[levels] > 0)
        repeated = mixture.fit(start(np.eye(len(energies))[:, levels].clip(1e-3), gains), True)
        if best.score < max(
            data_alone.score + _MISFIT * min(best.fading, 1), repeated.score + _VARIED
        ):
            return equal._replace(fading=min(best.fading, data_alone.fading))
    if best is not gains_alone:
        best = mixture.relabelled(mixture.fit(best, gains=True, priors=True))
    return with_tracking(code, measured, Gains(best.gains, fading=best.fading))


def learn_gains(
    code: CodeBase,
    measured: np.ndarray,
    bias: np.ndarray,
    variance: Variance,
    rows: Callable[[], np.ndarray],
) -> Gains:
    """From (B, K) estimates, whose bias and variance are (1 or K,).

    `rows` finds the (K, N) directions, which are seldom needed.
    """
    if gains := _by_decisions(code, measured, variance):
        return gains
    active = measured.mean(axis=0) > _ACTIVE * np.sqrt(variance.constant / len(measured))
    if (first := gains_from_directions(code, measured, rows(), active)) is not None:
        scaled = Variance(variance.fading, variance.linear / first, variance.constant / first**2)
        rest = _by_mixture(code, (measured / first).astype(np.float32), bias / first, scaled)
        if rest.is_static:  # or else the directions mean nothing
            return rest._replace(subcarriers=first * rest.subcarriers)
    return _by_mixture(code, measured, bias, variance)
