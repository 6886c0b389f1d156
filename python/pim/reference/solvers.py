"""Ways to choose a codeword, given a (K, L) table of costs or K metrics."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

Partition = tuple[int, ...]


def sort_levels(metrics: np.ndarray, partition: Partition) -> np.ndarray:
    """Pair the smallest of (..., K) metrics with the lowest levels."""
    ascending = np.repeat(np.arange(len(partition), dtype=np.uint8), partition)
    return ascending[np.argsort(np.argsort(metrics, kind="stable"))]


def level_gaps(metrics: np.ndarray, partition: Partition) -> np.ndarray:
    """How far each level's largest metric lies under the next level's smallest."""
    return np.diff(np.sort(metrics))[np.cumsum(partition)[:-1] - 1]


def all_codewords(partition: Partition) -> Iterator[tuple[int, ...]]:
    """The codebook, in lexicographic order."""
    if not any(partition):
        yield ()
    for level, count in enumerate(partition):
        if count:
            rest = (*partition[:level], count - 1, *partition[level + 1 :])
            yield from ((level, *tail) for tail in all_codewords(rest))


def exhaustive(costs: np.ndarray, codebook: np.ndarray) -> tuple[np.ndarray, float]:
    """The cheapest of all codewords, and how much more the next one costs."""
    totals = costs[np.arange(len(costs)), codebook].sum(axis=1)
    best, second = np.argsort(totals, kind="stable")[:2]
    return codebook[best], totals[second] - totals[best]


def viterbi(costs: np.ndarray, partition: Partition) -> np.ndarray:
    """The cheapest path through the trellis whose state is how many of each level are left."""
    survivors: dict[Partition, tuple[float, Partition]] = {partition: (0.0, ())}
    for branches in costs.tolist():
        extended: dict[Partition, tuple[float, Partition]] = {}
        for left, (total, path) in survivors.items():
            for level, cost in enumerate(branches):
                if left[level]:
                    state = (*left[:level], left[level] - 1, *left[level + 1 :])
                    if state not in extended or total + cost < extended[state][0]:
                        extended[state] = total + cost, (*path, level)
        survivors = extended
    [(_, path)] = survivors.values()
    return np.array(path)


def _path_sums(weights: np.ndarray, partition: Partition) -> dict[Partition, float]:
    """For each count of levels, the summed weight of the beginnings of codewords that have it."""
    sums: dict[Partition, float] = {}
    rows = weights.tolist()
    for taken in itertools.product(*(range(count + 1) for count in partition)):
        ways = [
            sums[(*taken[:level], count - 1, *taken[level + 1 :])] * rows[sum(taken) - 1][level]
            for level, count in enumerate(taken)
            if count
        ]
        sums[taken] = sum(ways) if ways else 1.0
    return sums


def forward_backward(weights: np.ndarray, partition: Partition) -> np.ndarray:
    """(K, L) chances of the levels, where a codeword's is the product of its (K, L) weights."""
    before, after = _path_sums(weights, partition), _path_sums(weights[::-1], partition)
    through = np.zeros(weights.shape)
    for taken, paths in before.items():
        left = tuple(count - used for count, used in zip(partition, taken))
        for level, count in enumerate(left):
            if count:
                onward = after[(*left[:level], count - 1, *left[level + 1 :])]
                through[sum(taken), level] += paths * onward
    return through * weights / before[partition]


def _cheapest_moves(costs: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For levels i and j, the least that moving a subcarrier from i to j costs, and which one."""
    count = costs.shape[1]
    extra = costs - costs[np.arange(len(costs)), levels, None]
    moves = np.where(levels[:, None] == np.arange(count)[:, None, None], extra, np.inf)
    return np.where(np.eye(count), np.inf, moves.min(axis=1)), moves.argmin(axis=1)


def transportation(costs: np.ndarray, partition: Partition) -> np.ndarray:
    """Give each subcarrier its cheapest level, then repair the counts along shortest paths."""
    count = len(partition)
    levels = costs.argmin(axis=1)
    while (excess := np.bincount(levels, minlength=count) - partition).any():
        edges, movers = _cheapest_moves(costs, levels)
        # Bellman-Ford, from every level that has too many.
        paths = {i: (0.0, [i]) for i in range(count) if excess[i] > 0}
        for _, i, j in itertools.product(range(count), repeat=3):
            if i in paths and j not in paths[i][1]:
                total = paths[i][0] + edges[i, j]
                if total < paths.get(j, (math.inf,))[0]:
                    paths[j] = total, [*paths[i][1], j]
        _, path = min(paths[j] for j in range(count) if excess[j] < 0)
        for i, j in itertools.pairwise(path):
            levels[movers[i, j]] = j
    return levels


def runner_up_margin(costs: np.ndarray, levels: np.ndarray) -> float:
    """How much more the second-best codeword costs: the cheapest cycle of moves."""
    distances, _ = _cheapest_moves(costs, levels)
    for via in range(len(distances)):
        distances = np.minimum(distances, distances[:, via, None] + distances[via])
    return max(float(distances.diagonal().min()), 0.0)
