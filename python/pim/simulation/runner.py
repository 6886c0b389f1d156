"""Runs points to their stopping rule, with the same numbers on any number of workers.

A point is cut into chunks at places that depend on the point alone. Chunks may finish in any order,
but they are added up in order, and those past the stopping place are thrown away.
"""

import time
from collections.abc import Callable, Sequence

import numpy as np

from .._common import checks
from ..files import Checkpoint
from .point import SUMS, Point
from .pools import LocalPool
from .result import Result, results_of

# Raise it when a change gives a seed other draws, so that no old checkpoint is resumed.
_DRAWS_VERSION = 1


class _Tally:
    """One point's progress."""

    def __init__(self, point: Point, errors: int, budget: int, checkpoint: Checkpoint) -> None:
        self.point, self._errors, self._budget = point, errors, budget
        self._checkpoint, self._key = checkpoint, point.digest(errors, budget, _DRAWS_VERSION)
        self.codewords, *sums = checkpoint.get(self._key, 1 + SUMS * len(point.methods))
        self.sums = np.reshape(sums, (-1, SUMS))
        self._issued, self.under_way = self.codewords, 0
        self._early: dict[int, np.ndarray] = {}

    def _size(self, first: int) -> int:
        return min(max(first // 2, 1000), self.point.largest_chunk(), self._budget - first)

    def fraction(self) -> float:
        """How far along it is; 1 when it is done."""
        return min(max(self.codewords / self._budget, self.sums[:, 2].min() / self._errors), 1)

    def wants_more(self) -> bool:
        return self.fraction() < 1 and self._issued < self._budget

    def issue(self, pool: LocalPool) -> None:
        size = self._size(self._issued)
        pool.submit((self, self._issued), self.point, self._issued, size)
        self._issued += size
        self.under_way += 1

    def receive(self, first: int, sums: np.ndarray) -> None:
        self.under_way -= 1
        self._early[first] = sums
        while self.fraction() < 1 and self.codewords in self._early:
            self.sums = self.sums + self._early.pop(self.codewords)
            self.codewords += self._size(self.codewords)
            self._checkpoint.points[self._key] = [self.codewords, *self.sums.ravel().tolist()]


class Runner:
    """Runs points on a pool, and keeps a checkpoint of them."""

    def __init__(
        self,
        pool: LocalPool,
        checkpoint: Checkpoint,
        progress: Callable[[float], object] = lambda fraction: None,
    ) -> None:
        self._pool, self._checkpoint, self._progress = pool, checkpoint, progress

    def run(
        self, points: Sequence[Point], errors: int, budget: int | Sequence[int]
    ) -> list[Result]:
        """Run each point until all its methods have that many codeword errors, or to its budget."""
        errors = checks.integer("errors", errors, 1)
        budgets = budget if isinstance(budget, Sequence) else [budget] * len(points)
        tallies = [
            _Tally(point, errors, checks.integer("codewords", most, 1, 10**14), self._checkpoint)
            for point, most in zip(points, budgets)
        ]
        saved, unfinished = time.monotonic(), tallies
        try:
            while unfinished := [tally for tally in unfinished if tally.fraction() < 1]:
                self._step(tallies, unfinished)
                self._progress(1 - sum(1 - t.fraction() for t in unfinished) / len(tallies))
                if time.monotonic() - saved > 1:
                    self._checkpoint.save()
                    saved = time.monotonic()
        finally:
            self._checkpoint.save()
        return [row for t in tallies for row in results_of(t.point, t.codewords, t.sums)]

    def _step(self, tallies: list[_Tally], unfinished: list[_Tally]) -> None:
        for _ in range(self._pool.capacity() - sum(tally.under_way for tally in tallies)):
            if waiting := [tally for tally in unfinished if tally.wants_more()]:
                min(waiting, key=lambda tally: tally.under_way).issue(self._pool)
        if finished := self._pool.collect():
            (tally, first), sums = finished
            tally.receive(first, sums)
