"""The chance of each level at each subcarrier, given that the levels make a codeword."""

import math
from typing import Any

import numpy as np
from scipy.special import expit

from .methods import trellis_states

_EXACT_STATES = 100_000  # of the trellis; this takes in (16, 16, 16, 16)
_VALUES = 2**18  # costs that are worked on at a time
_UNLIKELY = 80.0  # nats, past which a weight is 0 in single precision
_CERTAIN = 25.0  # nats: the Fourier sums resolve no smaller a chance
_ROUNDS = 50  # of belief propagation, at most; a handful is usual
_SETTLED = 1e-4  # the change in any probability at which it stops
_NEWTON = 3  # steps that centre a count, which need not be exact

Partition = tuple[int, ...]


def _reduced(costs: np.ndarray, partition: Partition, kernels: Any) -> np.ndarray:
    """(B, K, L) costs that are 0 along the best codewords, and nowhere negative.

    A constant for a subcarrier or for a level changes no posterior. Those for the levels are the
    transportation problem's dual prices: shortest distances in the graph of cheapest moves.
    """
    solver = kernels.Decider(partition, kernels.Rule.assignment, [])
    best, costs = solver.decide(costs.transpose(2, 0, 1))[0], costs.astype(float)
    extra = costs - np.take_along_axis(costs, best[..., None], axis=2)
    by_level = np.take_along_axis(extra, np.argsort(best, axis=1)[..., None], axis=1)
    distances = np.minimum.reduceat(by_level, np.cumsum(partition) - partition, axis=1)
    for via in range(len(partition)):
        distances = np.minimum(distances, distances[:, :, via, None] + distances[:, None, via])
    # The distances from any level are such prices. Their mean keeps clear of ties.
    prices = distances.mean(axis=1)
    return (extra + np.take_along_axis(prices, best, axis=1)[..., None] - prices[:, None]).clip(0)


def _count_messages(ratios: np.ndarray, count: int) -> np.ndarray:
    """What knowing that `count` of K events happen adds to each one's (B, K) log-odds."""
    # A common tilt changes nothing, and makes that count the expected one.
    ordered = -np.sort(-ratios, axis=1)
    tilt = -ordered[:, count - 1 : count + 1].mean(axis=1, keepdims=True)
    signs = np.where(np.arange(ratios.shape[1]) < count, -1, 1)
    for _ in range(_NEWTON):
        flips = expit(np.maximum(signs * (ordered + tilt), -_CERTAIN))
        sides = np.add.reduceat(flips, [0, count], axis=1)
        slopes = np.add.reduceat(flips * (1 - flips), [0, count], axis=1) / sides
        tilt += np.log(sides[:, :1] / sides[:, 1:]) / slopes.sum(axis=1, keepdims=True)
    chances = expit((ratios + tilt).clip(-_CERTAIN, _CERTAIN))

    # The others' count, from its characteristic function. An odd number of angles avoids its zeros,
    # and this many leave aliases seven deviations away.
    deviation = math.sqrt((chances * (1 - chances)).sum(axis=1).max())
    size = 2 * math.ceil(3.5 * deviation) + 7
    turns = np.exp(2j * np.pi * np.arange(size // 2 + 1) / size)
    factors = 1 + chances[..., None] * (turns - 1)
    whole = factors.prod(axis=1) * turns**-count * np.where(np.arange(len(turns)), 2, 1)
    others = ((1 / factors) @ np.stack([whole * turns, whole], axis=-1)).real.clip(1e-15)
    return tilt + np.log(others[..., 0] / others[..., 1])


def _normalised(logs: np.ndarray) -> np.ndarray:
    odds = np.exp(logs - logs.max(axis=0))
    return odds / odds.sum(axis=0)


def propagated_posteriors(costs: np.ndarray, partition: Partition, kernels: Any) -> np.ndarray:
    """By belief propagation, at any size.

    There is one constraint for each step between levels: how many subcarriers lie above it. Each
    is met exactly, so the result is exact for two levels, and as long as no two subcarriers are
    both in doubt about the same two steps.
    """
    costs = np.minimum(_reduced(costs, partition, kernels), _UNLIKELY)
    logs = np.log(partition)[:, None, None] - costs.transpose(2, 0, 1)
    messages = np.zeros((len(partition) - 1, *costs.shape[:2]))
    beliefs, above = _normalised(logs), costs.shape[1] - np.cumsum(partition)
    active = np.arange(len(costs))
    for _ in range(_ROUNDS):
        own = logs[:, active]
        for step, count in enumerate(above[:-1].tolist()):
            own[step + 1 :] -= messages[step, active]
            odds = np.exp(own - own.max(axis=0)) + 1e-300
            ratios = np.log(odds[step + 1 :].sum(axis=0) / odds[: step + 1].sum(axis=0))
            messages[step, active] = _count_messages(ratios, count)
            own[step + 1 :] += messages[step, active]
        change = abs((new := _normalised(own)) - beliefs[:, active]).max(axis=(0, 2))
        logs[:, active], beliefs[:, active] = own, new
        if not len(active := active[change > _SETTLED]):
            break
    return beliefs.transpose(1, 2, 0)


def exact_posteriors(costs: np.ndarray, partition: Partition, kernels: Any) -> np.ndarray:
    """By the forward-backward algorithm."""
    reduced = _reduced(costs, partition, kernels)
    weights = np.exp(-np.minimum(reduced, _UNLIKELY)) * (reduced < _UNLIKELY)
    return kernels.trellis_marginals(partition, weights)


def posteriors(costs: np.ndarray, partition: Partition, kernels: Any) -> np.ndarray:
    """(B, K, L) float32, from finite float32 costs of that shape, with every codeword as likely."""
    exact = trellis_states(partition) <= _EXACT_STATES
    method = exact_posteriors if exact else propagated_posteriors
    result, batch = np.empty_like(costs), max(_VALUES // (costs.shape[1] * costs.shape[2]), 1)
    for first in range(0, len(costs), batch):
        result[first : first + batch] = method(costs[first : first + batch], partition, kernels)
    return result
