"""Runs points to their stopping rule, with the same numbers on any number of workers.

A point is cut into chunks at places that depend on the point alone. Chunks may finish in any order,
but they are added up in order, and those past the stopping place are thrown away.
"""

import collections
import math
import time
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from .._common import checks
from ..files import Checkpoint
from .job import Job
from .pools import LocalPool

Row = TypeVar("Row")

# Raise it when a change gives a seed other draws, so that no old checkpoint is resumed.
_DRAWS_VERSION = 1
_SAVING_SHARE = 0.05  # of the time, at most, however large the checkpoint grows


class _Tally:
    """One point's progress."""

    def __init__(self, point: Job, errors: int, budget: int, checkpoint: Checkpoint) -> None:
        self._point, self._errors, self._budget = point, errors, budget
        self._checkpoint, self._key = checkpoint, point.digest(errors, budget, _DRAWS_VERSION)
        self.trials, *sums = checkpoint.get(self._key, 1 + math.prod(point.sums_shape))
        self.sums = np.reshape(sums, point.sums_shape)
        self._issued, self.under_way = self.trials, 0
        self._early: dict[int, np.ndarray] = {}

    def _size(self, first: int) -> int:
        return min(max(first // 2, 1000), self._point.largest_chunk(), self._budget - first)

    def fraction(self) -> float:
        """How far along it is; 1 when it is done."""
        point = self._point
        enough = min(point.errors(self.sums) / self._errors, self.trials / point.least_trials)
        return min(max(self.trials / self._budget, enough), 1)

    def wants_more(self) -> bool:
        return self.fraction() < 1 and self._issued < self._budget

    def issue(self, pool: LocalPool) -> None:
        size = self._size(self._issued)
        pool.submit((self, self._issued), self._point, self._issued, size)
        self._issued += size
        self.under_way += 1

    def receive(self, first: int, sums: np.ndarray) -> float:
        """Take a chunk, and return what that adds to `fraction`."""
        before = self.fraction()
        self.under_way -= 1
        self._early[first] = sums
        while self.fraction() < 1 and self.trials in self._early:
            self.sums = self.sums + self._early.pop(self.trials)
            self.trials += self._size(self.trials)
            self._checkpoint.points[self._key] = [self.trials, *self.sums.ravel().tolist()]
        return self.fraction() - before


class _Agenda:
    """Chooses whose chunk is next. It looks only at the few points that have been started."""

    def __init__(self, tallies: Sequence[_Tally]) -> None:
        self._waiting = collections.deque(tally for tally in tallies if tally.fraction() < 1)
        self._started: list[_Tally] = []

    def unfinished(self) -> bool:
        self._started = [tally for tally in self._started if tally.fraction() < 1]
        return bool(self._started or self._waiting)

    def choose(self) -> _Tally | None:
        """The one with the fewest chunks under way, since a second chunk may go to waste."""
        wanting = (tally for tally in self._started if tally.wants_more())
        best = min(wanting, key=lambda tally: tally.under_way, default=None)
        if self._waiting and (best is None or best.under_way):
            self._started.append(best := self._waiting.popleft())
        return best


class Runner:
    """Runs points on a pool, and keeps a checkpoint of them."""

    def __init__(
        self,
        pool: LocalPool,
        checkpoint: Checkpoint,
        progress: Callable[[float], object] = lambda fraction: None,
    ) -> None:
        self._pool, self._checkpoint, self._progress = pool, checkpoint, progress
        self._under_way, self._next_save = 0, time.monotonic() + 1

    def run(
        self, points: Sequence[Job[Row]], errors: int, budget: int | Sequence[int]
    ) -> list[Row]:
        """Run each point until it has that many errors, or to its budget of trials."""
        errors = checks.integer("errors", errors, 1)
        budgets = budget if isinstance(budget, Sequence) else [budget] * len(points)
        tallies = [
            _Tally(point, errors, checks.integer("codewords", most, 1, 10**14), self._checkpoint)
            for point, most in zip(points, budgets)
        ]
        agenda, done = _Agenda(tallies), sum(tally.fraction() for tally in tallies)
        try:
            while agenda.unfinished():
                done += self._step(agenda)
                self._progress(round(done / len(tallies), 9))
                self._save_if_due()
        finally:
            self._checkpoint.save()
        return [row for p, t in zip(points, tallies) for row in p.results(t.trials, t.sums)]

    def _step(self, agenda: _Agenda) -> float:
        """Fill the pool and take a chunk from it. Returns the progress, in points."""
        capacity = self._pool.capacity()
        while self._under_way < capacity and (tally := agenda.choose()):
            tally.issue(self._pool)
            self._under_way += 1
        if not (finished := self._pool.collect()):
            return 0
        (owner, first), sums = finished
        self._under_way -= 1
        return owner.receive(first, sums)

    def _save_if_due(self) -> None:
        if (start := time.monotonic()) > self._next_save:
            self._checkpoint.save()
            self._next_save = start + max(1, (time.monotonic() - start) / _SAVING_SHARE)
