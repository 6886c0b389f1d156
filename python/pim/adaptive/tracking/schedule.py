"""When to learn, and from which codewords."""

import numpy as np

from ..estimation import CONSECUTIVE, spread_evenly

# Measured: on the paper's channel at 15 dB, a covariance from 16384 subcarriers adds 8% to ML's
# errors, and one from half as many 16%.
_LEARNT_SUBCARRIERS = 16384  # in a span; the change detector sees half as many
# The others were set by judgement.
_LEAST_SHARE = 8  # one codeword in this many is kept at least, for what each subcarrier learns
_SETTLED_SHARE = 16  # a settled channel is learnt from the last part in this many of the memory
_FEWEST_SETTLED = 112  # codewords, which a settled channel needs
_SPARE = 8  # codewords by which an evenly spread sample may exceed its share
_MOST_SAMPLES = 2**22  # 32 MB


class Schedule:
    """Counts the codewords since the channel last changed, and keeps a sample of them.

    A model is learnt from one span, which is half the memory, and decides the next. Until the first
    span is over, one is learnt at ages 1, 2, 4, ..., each from all that came before.

    Some channels show all there is of them in a short time: a settled one, and one that is drawn
    anew for every codeword. The sample is then taken just before a model is due, which leaves that
    model the rest of the memory to decide.
    """

    def __init__(self, memory: int, length: int, antennas: int) -> None:
        self._memory, self._span = memory, memory // 2
        most = max(_MOST_SAMPLES // (length * antennas), 1)
        enough = max(_LEARNT_SUBCARRIERS // 2 // length, self._span // _LEAST_SHARE, 1)
        self._sample, self._learnt = min(enough, most), min(2 * enough, most)
        self._few = min(max(self._sample // 2, _FEWEST_SETTLED), self._sample)
        self._short = min(max(memory // _SETTLED_SHARE, self._sample), self._span)
        self.restart()

    def restart(self, due: int = 1) -> None:
        """Drop the sample, and learn next after that many codewords."""
        self._kept, self._count = np.empty(0), 0  # room for the sample, and how much is filled
        self._age, self._due = 0, min(due, self._span)
        self._opens, self._last_opened = 0, 0  # the ages at which this sample and the last began
        self._share: float | None = None  # of the codewords that a short sample keeps

    @property
    def remaining(self) -> int:
        """Codewords until the next model is due."""
        return self._due - self._age

    @property
    def is_mature(self) -> bool:
        """Whether a whole span has passed since the last restart."""
        return self._age >= self._span

    def keep(self, y: np.ndarray) -> np.ndarray:
        """Count up to `remaining` codewords, and return the places of those to monitor."""
        ages = np.arange(self._age, self._age + len(y))
        self._age += len(y)
        if self._age > self._opens:
            self._store(y, self._to_learn(ages).nonzero()[0])
        monitored = (ages < self._sample) | spread_evenly(ages, self._sample / self._span)
        return monitored.nonzero()[0]

    def _to_learn(self, ages: np.ndarray) -> np.ndarray:
        if self._share is not None:
            return spread_evenly(ages, self._share) & (ages >= self._opens)
        # All are kept at first. Later, a span's first few show whether the channel has a memory.
        head = min(CONSECUTIVE, self._learnt // 2)
        share = (self._learnt - head) / max(self._span - head, 1)
        return (ages < max(self._learnt, self._opens + head)) | spread_evenly(ages, share)

    def _store(self, y: np.ndarray, places: np.ndarray) -> None:
        """Copy those codewords once, into an array that grows when it is full."""
        count = self._count + len(places)
        if count > len(self._kept):
            usual = min(self._learnt, int((self._due - self._opens) * (self._share or 1))) + _SPARE
            room = usual if count <= usual else count * 3 // 2
            old, self._kept = self._kept[: self._count], np.zeros((room, *y.shape[1:]), y.dtype)
            if self._count:
                self._kept[: self._count] = old
        if len(places):
            y.take(places, axis=0, out=self._kept[self._count : count], mode="clip")
        self._count = count

    def next_window(self) -> np.ndarray | None:
        """The codewords that the model now due learns from, if any were kept."""
        young, window = not self.is_mature, self._kept[: self._count]
        self._due = min(2 * self._age, self._span) if young else self._age + self._span
        self._last_opened, self._opens = self._opens, 0 if young else self._age
        self._share = None
        if not young:
            self._kept, self._count = np.empty(0), 0
        return window if len(window) else None

    def shorten(self, settled: bool) -> None:
        """Take the next sample in a short time: a small one if the channel is settled."""
        if self.is_mature:
            length = self._short if settled else min(self._learnt, self._span)
            self._due = self._last_opened + self._memory
            self._opens, self._share = self._due - length, self._few / length if settled else 1.0
