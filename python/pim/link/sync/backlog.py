"""The part of a stream that a synchroniser still needs."""

import numpy as np


class Backlog:
    """The end of a stream of N-vectors, addressed by position. Silence comes before the stream.

    Samples that it has handed out are never written over, so other threads may read them.
    """

    def __init__(self, antennas: int, silence: int) -> None:
        self._memory = np.zeros((silence, antennas), np.complex64)
        self.first, self.end = -silence, 0
        self._borrowed = False

    def __getstate__(self) -> dict:
        return {**vars(self), "_memory": self.since(self.first).copy()}

    def since(self, position: int) -> np.ndarray:
        assert position >= self.first, "those samples have been let go"
        return self._memory[position - self.first : self.end - self.first]

    def append(self, samples: np.ndarray, keep_from: int, room_until: int) -> None:
        """Copy samples in. If that takes new memory, it is enough for the stream up to there."""
        if self._borrowed or self.end + len(samples) - self.first > len(self._memory):
            kept = self.since(keep_from := max(keep_from, self.first))
            size = max(room_until - keep_from, 0) + len(samples) + len(kept) // 4
            self._memory = np.empty(
                (max(size, len(kept) + len(samples)), samples.shape[1]), np.complex64
            )
            self._memory[: len(kept)], self.first, self._borrowed = kept, keep_from, False
        self._memory[self.end - self.first :][: len(samples)] = samples
        self.end += len(samples)

    def borrow(self, samples: np.ndarray, first: int) -> None:
        """Use the caller's samples, which start at that position, until the next `append`."""
        self._memory, self.first, self.end = samples, first, first + len(samples)
        self._borrowed = True
