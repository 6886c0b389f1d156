"""Times things side by side."""

import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Row(NamedTuple):
    """One comparison, in microseconds a codeword or, for a receiver, nanoseconds a sample."""

    case: str
    ours: float
    baseline_name: str
    baseline: float
    target: float  # the least speed-up that meets it; for a receiver, the most times as long
    of_receiver: bool = False

    @property
    def ratio(self) -> float:
        return self.ours / self.baseline if self.of_receiver else self.baseline / self.ours

    @property
    def is_met(self) -> bool:
        return self.ratio <= self.target if self.of_receiver else self.ratio >= self.target


class Figure(NamedTuple):
    """One measurement that has no baseline."""

    case: str
    value: str


def timed(function: Callable[[], object], count: int) -> Callable[[], float]:
    """A measurement of a function that handles `count` codewords, once it has warmed the cache."""

    def measure() -> float:
        function()
        started = time.perf_counter()
        function()
        return 1e6 * (time.perf_counter() - started) / count

    return measure


def a_sample(function: Callable[[], object], count: int) -> Callable[[], float]:
    """A measurement, in nanoseconds, of a function that handles `count` samples."""

    def measure() -> float:
        started = time.perf_counter()
        function()
        return 1e9 * (time.perf_counter() - started) / count

    return measure


def interleave(seconds: float, *measurements: Callable[[], float]) -> list[float]:
    """Take the measurements in turn for that long, and at least three times; return medians."""
    rounds: list[list[float]] = []
    deadline = time.perf_counter() + seconds
    while len(rounds) < 3 or time.perf_counter() < deadline:
        rounds.append([measure() for measure in measurements])
    return np.median(rounds, axis=0).tolist()


def percentiles(seconds: list[float]) -> str:
    """The median and the 99th percentile."""
    median, tail = 1e6 * np.percentile(seconds, [50, 99])
    return f"median {median:.0f} us, 99th percentile {tail:.0f} us"
