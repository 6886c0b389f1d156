"""ML's errors when subcarriers differ.

The count of `prediction` gains three things. A subcarrier cannot swap with itself, so its rivals
are the others alone. A few weak rivals are no binomial crowd, so their number gets the binomial of
its own mean and variance. And a weak subcarrier is confused with levels beyond the next, so every
pair of levels counts, less the overlap between them.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from .groups import Groups
from .ratio import Ratio, ratio_of

# A subcarrier's own luck, as a normal quantile, out to where a probability underflows.
_LUCK = np.arange(-37, 37.1, 0.2)
_NEGLIGIBLE = 1e-4  # of the errors so far: levels further apart than these are left out


class _Binomial(NamedTuple):
    """Of any real number of trials, at each of several places."""

    trials: np.ndarray
    chance: np.ndarray

    def exceeds(self, counts: np.ndarray) -> np.ndarray:
        """P(X > count), (places, counts)."""
        room = self.trials[:, None] - counts
        tail = special.betainc(counts + 1, room.clip(1e-9), self.chance[:, None])
        return np.where(room > 1e-9, tail, 0)


def _of_the_others(values: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """For each group, the sum of (G, places) values over all subcarriers but one of its own."""
    return (sizes - np.eye(len(sizes))) @ values  # no subtraction: one value may dwarf the rest


def _rivals(chances: np.ndarray, sizes: np.ndarray, drawn: int, whose: np.ndarray) -> _Binomial:
    """How many cross, of `drawn` others at random, when a subcarrier has these chances to.

    `whose` is the probability that the subcarrier which is left out is of each group.
    """
    others = sizes.sum() - 1
    scale = chances.max(axis=0).clip(1e-300)  # keeps the squares from underflowing
    means = _of_the_others(chances / scale, sizes) / others
    squares = _of_the_others((chances / scale) ** 2, sizes) / others
    spreads = (squares - means**2).clip(0) * (drawn - 1) / max(others - 1, 1)
    mean = (whose * means).sum(axis=0).clip(1e-300)
    # 1 - variance / mean, of a sum of Bernoulli trials that are drawn without replacement.
    chance = ((whose * (means**2 + spreads)).sum(axis=0) / mean).clip(mean)
    return _Binomial(drawn * mean / chance, (chance * scale).clip(0, 1))


def _grid(ratios: list[Ratio]) -> np.ndarray:
    """As fine at each place as the finest of them: steps that are powers of 2 share points."""
    steps = [2 ** np.floor(np.log2(np.gradient(r.values).clip(1e-200))) for r in ratios]
    return np.unique(np.concatenate([np.rint(r.values / s) * s for r, s in zip(ratios, steps)]))


def _demotions(
    ratios: list[Ratio], sizes: np.ndarray, lower: int, upper: int
) -> tuple[float, np.ndarray]:
    """Between `lower` subcarriers of one level and `upper` of a higher one.

    Returns:
        The chance that one of the upper level is taken for the lower; and the same for each group
        at each `_LUCK`.
    """
    edges = _grid(ratios)
    grid = (edges[1:] + edges[:-1]) / 2
    mass = np.diff([ratio.below(edges) for ratio in ratios]).clip(0) * sizes[:, None] / sizes.sum()
    above = np.array([ratio.above(grid) for ratio in ratios])
    pairs = (mass * _of_the_others(above, sizes)).sum(axis=0)
    if not (matters := pairs > 1e-7 * pairs.max()).any():
        return 0.0, np.zeros((len(ratios), len(_LUCK)))
    grid, mass, above = grid[matters], mass[:, matters], above[:, matters]
    whose = mass / mass.sum(axis=0)
    risen = _rivals(above, sizes, lower, whose)
    sunk = _rivals(np.array([ratio.below(grid) for ratio in ratios]), sizes, upper - 1, whose)
    usual = np.minimum(risen.trials * risen.chance, sunk.trials * sunk.chance).max()
    peers = np.arange(min(lower, upper, int(usual + 5 * np.sqrt(usual)) + 3))
    exactly = -np.diff(sunk.exceeds(peers), prepend=1)
    wrong = (exactly * risen.exceeds(peers)).sum(axis=1)
    by_luck = [
        np.interp(np.interp(_LUCK, ratio.at_upper, ratio.values), grid, wrong, right=0)
        for ratio in ratios
    ]
    return float(mass.sum(axis=0) @ wrong), np.array(by_luck)


def _without_overlap(ways: list[tuple[float, np.ndarray]], sizes: np.ndarray) -> float:
    """The chance of any of these `_demotions`, which are independent once the luck is known."""
    chances = np.array([by_luck for _, by_luck in ways]).clip(0, 1 - 1e-12)
    density = np.exp(-(_LUCK**2) / 2)
    either = sizes @ -np.expm1(np.log1p(-chances).sum(axis=0)) @ density
    each = sizes @ chances.sum(axis=0) @ density
    return sum(chance for chance, _ in ways) * (either / each if each > 0 else 1)


def wrong_symbols(partition: tuple[int, ...], energies: np.ndarray, groups: Groups) -> float:
    """Their mean number in a codeword."""
    ways: list[list[tuple[float, np.ndarray]]] = [[] for _ in partition]
    total = 0.0
    for distance in range(1, len(partition)):
        added = 0.0
        for low in range(len(partition) - distance):
            high = low + distance
            ratios = [ratio_of(energies[low], energies[high], row) for row in groups.eigenvalues]
            mirrored = [ratio.mirrored() for ratio in ratios]
            down = _demotions(ratios, groups.sizes, partition[low], partition[high])
            up, by_luck = _demotions(mirrored, groups.sizes, partition[high], partition[low])
            ways[high].append(down)
            ways[low].append((up, by_luck[:, ::-1]))
            added += partition[high] * down[0]
        total += added
        if added <= _NEGLIGIBLE * total:
            break
    return sum(n * _without_overlap(each, groups.sizes) for n, each in zip(partition, ways))
