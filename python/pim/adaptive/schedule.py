"""When to learn, and from which codewords."""

import numpy as np

from .estimation import spread_evenly

_ENOUGH_SUBCARRIERS = 8192  # a covariance from this many costs a few percent more errors
_LEAST_SHARE = 8  # one codeword in this many is kept at least, for what each subcarrier learns
_MOST_SAMPLES = 2**22  # 32 MB


class Schedule:
    """Counts the codewords since the channel last changed, and keeps a sample of them.

    A model is learnt from one span, which is half the memory, and decides the next. Until the first
    span is over, one is learnt at ages 1, 2, 4, ..., each from all that came before.
    """

    def __init__(self, memory: int, length: int, antennas: int) -> None:
        self._span = memory // 2
        enough = max(_ENOUGH_SUBCARRIERS // length, self._span // _LEAST_SHARE, 1)
        self._sample = min(enough, max(_MOST_SAMPLES // (length * antennas), 1))
        self.restart()

    def restart(self, due: int = 1) -> None:
        """Drop the sample, and learn next after that many codewords."""
        self._kept: list[np.ndarray] = []
        self._age, self._due = 0, min(due, self._span)

    @property
    def remaining(self) -> int:
        """Codewords until the next model is due."""
        return self._due - self._age

    def keep(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Count up to `remaining` codewords. Return the places of those kept, and their samples."""
        ages = self._age + np.arange(len(y))
        places = np.flatnonzero(
            (ages < self._sample) | spread_evenly(ages, self._sample / self._span)
        )
        self._age += len(y)
        sample = y[places]
        if len(sample):
            self._kept.append(sample)
        return places, sample

    def next_window(self) -> np.ndarray | None:
        """The codewords that the model now due learns from, if any were kept."""
        young = self._age < self._span
        self._due = min(2 * self._age, self._span) if young else self._age + self._span
        if not self._kept:
            return None
        window = np.concatenate(self._kept) if len(self._kept) > 1 else self._kept[0]
        self._kept = [window] if young else []
        return window
