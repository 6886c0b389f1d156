"""Chooses a code's amplitudes and partition for a channel.

The search runs on the union bound over swaps, which is quick and smooth. Its best finds are then
polished on `predict_ser`.
"""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from .._common import checks, limits
from ..channel import noise_power
from ..code import Code, codebook_size
from ..detector import snr_eigenvalues
from .groups import grouped
from .prediction import ser_of

Partition = tuple[int, ...]
Objective = Callable[[Partition, np.ndarray], float]

_ANGLES = (np.arange(16) + 0.5) * np.pi / 32
_SMALLEST = 1e-300
_MOST_GROUPS = 8  # of subcarriers; the search's time goes with their number


def _energies(partition: Partition, steps: np.ndarray) -> np.ndarray:
    """Level energies of unit mean, from the logarithms of the ratios of successive gaps."""
    logs = np.concatenate([[0], np.cumsum(steps)])
    energies = np.concatenate([[0], np.cumsum(np.exp(logs - logs.max()))])
    return energies * sum(partition) / (energies @ partition)


def _efficiency(partition: Partition) -> float:
    return math.log2(codebook_size(partition)) / sum(partition)


def _uniform(length: int, levels: int) -> Partition:
    return tuple((length + levels - 1 - level) // levels for level in range(levels))


def _tapered(length: int, levels: int, efficiency: float) -> Partition:
    """The most steeply falling counts that are efficient enough: few high levels save power."""
    for slope in np.geomspace(8, 0.005, 200):
        shares = np.cumsum(np.exp(-slope * np.arange(levels)))
        counts = 1 + np.diff(np.rint(shares / shares[-1] * (length - levels)), prepend=0)
        partition = tuple(sorted(map(int, counts), reverse=True))
        if _efficiency(partition) >= efficiency:
            return partition
    return _uniform(length, levels)


def _moves(partition: Partition, step: int) -> Iterator[Partition]:
    for source, target in itertools.permutations(range(len(partition)), 2):
        if partition[source] > step:
            yield tuple(
                count + step * ((level == target) - (level == source))
                for level, count in enumerate(partition)
            )


class _Search:
    """The search for one channel. A candidate is a partition and the `steps` of its energies."""

    def __init__(self, length: int, covariance: ArrayLike, snr_db: float) -> None:
        code = Code(_uniform(length, 2))
        values = snr_eigenvalues(code, covariance, noise_power(code, covariance, snr_db))
        self._groups = grouped(values, length, _MOST_GROUPS)
        sizes = self._groups.sizes
        # The chance that two different subcarriers are of each pair of groups.
        self._meetings = sizes[:, None] * (sizes - np.eye(len(sizes))) / (length * (length - 1))

    def bound(self, partition: Partition, steps: np.ndarray) -> float:
        """ln of the union bound, with each swap's probability in Craig's form.

        That is exact for two subcarriers alike. Two that differ get the geometric mean.
        """
        low, high = np.triu_indices(len(partition), 1)
        if len(self._meetings) == 1:  # only weak subcarriers swap past a level
            low, high = low[high == low + 1], high[high == low + 1]
        powers = 1 + _energies(partition, steps)[:, None, None] * self._groups.eigenvalues
        gaps = (powers[high] - powers[low]) ** 2 / (4 * powers[low] * powers[high])
        halves = -np.log1p(gaps[..., None] / np.sin(_ANGLES) ** 2).sum(axis=2) / 2
        first, second = np.nonzero(self._meetings)
        logs = halves[:, first] + halves[:, second]
        swaps = np.exp(logs - logs.max()).mean(axis=2) @ self._meetings[first, second]
        pairs = np.take(partition, low) * np.take(partition, high) / sum(partition)
        return float(logs.max() + np.log(pairs @ swaps))

    def predicted(self, partition: Partition, steps: np.ndarray) -> float:
        """ln of the predicted error rate, or of the bound where that rate underflows."""
        rate = ser_of(partition, _energies(partition, steps), self._groups)
        return math.log(rate) if rate > _SMALLEST else self.bound(partition, steps)

    def fit(
        self, objective: Objective, partition: Partition, steps: np.ndarray, turns: int = 100
    ) -> np.ndarray:
        """Better steps for this partition."""
        if not len(steps):
            return steps
        limit = 30 / len(steps)  # keeps the levels apart in floating point
        return optimize.minimize(
            lambda x: objective(partition, x),
            steps,
            method="L-BFGS-B",
            bounds=[(-limit / 4, limit)] * len(steps),
            options={"maxiter": turns, "eps": 1e-4, "ftol": 1e-6},
        ).x

    def first_steps(self, partition: Partition) -> np.ndarray:
        return self.fit(self.bound, partition, np.full(len(partition) - 2, 0.5))

    def improve(self, partition: Partition, efficiency: float) -> tuple[Partition, np.ndarray]:
        """Move subcarriers between levels while that lowers the bound."""
        steps, stride = self.first_steps(partition), max(sum(partition) // 32, 1)
        while stride:
            near = set(_moves(partition, stride))
            if len(partition) <= 6:  # at the efficiency limit, one move must pay for another
                near |= {second for first in near for second in _moves(first, stride)}
            allowed = [p for p in sorted(near - {partition}) if _efficiency(p) >= efficiency]
            allowed.sort(key=lambda p: self.bound(p, steps))
            fits = [(p, self.fit(self.bound, p, steps, 10)) for p in allowed[:3]]
            best = min(fits, key=lambda fit: self.bound(*fit), default=(partition, steps))
            if self.bound(*best) < self.bound(partition, steps) - 0.01:
                partition, steps = best
            else:
                stride //= 2
        return partition, steps

    def finish(self, partition: Partition, steps: np.ndarray) -> Code:
        if self.bound(partition, steps) > math.log(1e-30):  # under that, nobody could tell
            steps = self.fit(self.predicted, partition, steps, 8 if len(partition) <= 8 else 2)
        return Code(partition, np.sqrt(_energies(partition, steps)))


def optimize_amplitudes(partition: Iterable[int], covariance: ArrayLike, snr_db: float) -> Code:
    """The code of this partition whose amplitudes give ML its least error rate.

    Args:
        covariance: (N, N), or (K, N, N) for one a subcarrier; the fading is taken as Rayleigh.

    >>> from gnuradio import pim
    >>> code = optimize_amplitudes((8, 8, 8, 8), pim.covariance.exponential(16, 0.7), snr_db=20)
    >>> code.amplitudes.round(1).tolist()
    [0.0, 0.3, 0.7, 1.8]
    """
    counts = Code(partition).partition
    search = _Search(sum(counts), covariance, snr_db)
    return search.finish(counts, search.first_steps(counts))


def design_code(
    covariance: ArrayLike, snr_db: float, spectral_efficiency: float, subcarriers: int = 32
) -> Code:
    """A code of at least this spectral efficiency, with a low error rate under ML.

    The number of levels, the partition and the amplitudes are chosen by local search.

    Args:
        covariance: (N, N), or (K, N, N) for one a subcarrier; the fading is taken as Rayleigh.
        spectral_efficiency: bits a subcarrier.
        subcarriers: K.
    """
    length = checks.integer("subcarriers", subcarriers, 2, limits.SUBCARRIERS)
    wanted = checks.number("spectral_efficiency", spectral_efficiency, 0)
    most = min(length, limits.LEVELS)
    enough = [n for n in range(2, most + 1) if _efficiency(_uniform(length, n)) >= wanted]
    if not enough:
        here, ever = (
            math.floor(1e4 * _efficiency(_uniform(n, min(n, limits.LEVELS)))) / 1e4
            for n in (length, limits.SUBCARRIERS)
        )
        raise ValueError(
            f"no code of {length} subcarriers has a spectral efficiency of {wanted:g}; the most is "
            f"{here} there, and {ever} with {limits.SUBCARRIERS} subcarriers"
        )
    search = _Search(length, covariance, snr_db)
    found = [search.improve(_tapered(length, levels, wanted), wanted) for levels in enough[:3]]
    return search.finish(*min(found, key=lambda candidate: search.predicted(*candidate)))
