"""All that the runner and the pools know of a point."""

from collections.abc import Sequence
from typing import Protocol, TypeVar

import numpy as np

Row_co = TypeVar("Row_co", covariant=True)


class JobError(ValueError):
    """A fault in the user's code, which is not to be blamed on the cluster that ran it."""


class Job(Protocol[Row_co]):
    """Numbered trials, such as codewords, whose outcomes add up. It must pickle, for a cluster."""

    @property
    def sums_shape(self) -> tuple[int, ...]:
        """Of what `count` gives."""

    @property
    def least_trials(self) -> int:
        """Before which no number of errors stops it."""

    def digest(self, *more: object) -> str:
        """A name for all that decides its sums, and for `more`."""

    def largest_chunk(self) -> int:
        """About as many trials as a tenth of a second allows."""

    def count(self, first: int, count: int) -> np.ndarray:
        """Whole-number sums over trials [first, first + count); the same on every call."""

    def errors(self, sums: np.ndarray) -> int:
        """The number that the stopping rule looks at."""

    def results(self, trials: int, sums: np.ndarray) -> Sequence[Row_co]:
        """Its rows of the table."""
