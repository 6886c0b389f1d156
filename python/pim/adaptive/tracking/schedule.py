"""When to learn, and from which codewords."""

import numpy as np

from ..estimation import spread_evenly

# Measured: on the paper's channel at 15 dB, a covariance from 16384 subcarriers adds 8% to ML's
# errors, and one from half as many 16%.
_LEARNT_SUBCARRIERS = 16384  # in a span; the change detector sees half as many
# The others were set by judgement.
_LEAST_SHARE = 8  # one codeword in this many is kept at least, for what each subcarrier learns
_SETTLED_SHARE = 16  # a settled channel is learnt from the last part in this many of the memory
_FEWEST_SETTLED = 112  # codewords, which a settled channel needs
_MOST_SAMPLES = 2**22  # 32 MB


class Schedule:
    """Counts the codewords since the channel last changed, and keeps a sample of them.

    A model is learnt from one span, which is half the memory, and decides the next. Until the first
    span is over, one is learnt at ages 1, 2, 4, ..., each from all that came before.

    A settled channel shows all there is of it in a short time. Its sample is then smaller, and is
    taken just before a model is due, which leaves that model the rest of the memory to decide.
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
        self._kept: list[np.ndarray] = []
        self._age, self._due = 0, min(due, self._span)
        self._opens, self._last_opened = 0, 0  # the ages at which this sample and the last began
        self._settled = False

    @property
    def remaining(self) -> int:
        """Codewords until the next model is due."""
        return self._due - self._age

    @property
    def is_mature(self) -> bool:
        """Whether a whole span has passed since the last restart."""
        return self._age >= self._span

    def keep(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Count up to `remaining` codewords. Return the places and samples of those to monitor."""
        ages = np.arange(self._age, self._age + len(y))
        places = self._chosen(ages, self._sample).nonzero()[0]
        self._age += len(y)
        if self._age > self._opens:
            if self._settled:
                kept = y[spread_evenly(ages, self._few / self._short) & (ages >= self._opens)]
            else:
                kept = y[self._chosen(ages, self._learnt)]
            self._kept += [kept] if len(kept) else []
        return places, y[places]

    def _chosen(self, ages: np.ndarray, count: int) -> np.ndarray:
        """True for the first `count` ages, and then for that many in a span."""
        return (ages < count) | spread_evenly(ages, count / self._span)

    def next_window(self) -> np.ndarray | None:
        """The codewords that the model now due learns from, if any were kept."""
        young, kept, self._kept = not self.is_mature, self._kept, []
        self._due = min(2 * self._age, self._span) if young else self._age + self._span
        self._last_opened, self._opens = self._opens, 0 if young else self._age
        self._settled = False
        if not kept:
            return None
        window = np.concatenate(kept) if len(kept) > 1 else kept[0]
        self._kept = [window] if young else []
        return window

    def settle(self) -> None:
        """The model just learnt found the channel static and the eye open."""
        if self.is_mature:
            self._due = self._last_opened + self._memory
            self._opens, self._settled = self._due - self._short, True
