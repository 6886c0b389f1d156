"""The states of the burst finder, and the tracks that wait in them.

Each candidate of a search starts a *track*. A track waits in one state until the stream reaches the
sample that it is due at, and then takes one step:

    search ---> DETECTED ---- a header is read ---> RECEIVING -- its last sample is in --> a Burst
                   |                                 ^  ^  ^                       |
                   +- no header --> RETRYING --------+  |  |              under interference
                                                        |  |                       v
                                                        |  +-- a header is read -- EXPECTED
                                                        |                          | no header
    alarm ----> SCANNING ---- a candidate ---------> WHITENED <-- a candidate -- FOLLOWING

The first two rows are all that a clean channel needs. An alarm says that a stretch holds something
that no burst accounts for: `monitor.py` raises one, and so does a clear candidate with no header.
The whitened search then scans that stretch. Any number of bursts may be RECEIVING at once.
"""

import bisect
import heapq
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from .burst import Burst, Sync, is_same
from .search import Candidate


class State(IntEnum):
    """What a track waits for. Of tracks that are due together, the lowest goes first."""

    RECEIVING = 0  # the payload's last sample
    EXPECTED = 1  # the header's last sample, should a burst follow an interfered one at once
    DETECTED = 2  # the header's last sample
    RETRYING = 3  # the same, at another timing than the search gave
    SCANNING = 4  # the next samples that the whitened search takes
    FOLLOWING = 5  # the samples after a burst, in which its transmitter may go on
    WHITENED = 6  # the header's last sample, for a candidate of that search


class Track(NamedTuple):
    """One burst, or what may be one. Tracks sort by when they are due."""

    due: int
    state: State
    serial: int
    candidate: Candidate
    burst: Burst | None = None  # while RECEIVING
    before: Burst | None = None  # the burst that it follows, with its background and no samples


class Tracks:
    """Those that wait, and the starts and CFOs of the bursts that they have lately found.

    Args:
        reach: the samples by which two estimates of one burst's start may differ.
    """

    def __init__(self, reach: int) -> None:
        self._reach, self._serial = reach, 0
        self._heap: list[Track] = []
        self._known: list[tuple[int, float]] = []  # in order

    def __iter__(self) -> Iterator[Track]:
        return iter(self._heap)

    def __len__(self) -> int:
        return len(self._heap)

    def add(
        self,
        due: int,
        state: State,
        candidate: Candidate,
        burst: Burst | None = None,
        before: Burst | None = None,
    ) -> None:
        self._serial += 1
        heapq.heappush(self._heap, Track(due, state, self._serial, candidate, burst, before))

    def first_due(self, latest: int) -> int:
        return min(self._heap[0].due, latest) if self._heap else latest

    def pop(self) -> Track:
        return heapq.heappop(self._heap)

    def receiving(self) -> list[Burst]:
        return [track.burst for track in sorted(self._heap) if track.burst]

    def claim(self, sync: Sync, whitened: bool, oldest: int) -> bool:
        """Whether that burst is new. A whitened estimate takes the place of a rough one.

        Bursts that started before the oldest sample are forgotten.
        """
        if whitened and (rough := self._rough(sync.start, sync.cfo)):
            self._heap = sorted(track for track in self._heap if track is not rough)
        elif self._is_known(sync.start, sync.cfo):
            return False
        if len(self._known) % 16 == 0:
            del self._known[: bisect.bisect(self._known, (oldest,))]
        bisect.insort(self._known, sync[:2])
        return True

    def is_settled(self, start: int, cfo: float) -> bool:
        """Whether that burst is known, and wants no better estimate."""
        return self._is_known(start, cfo) and not self._rough(start, cfo)

    def near(self, start: int) -> list[tuple[int, float]]:
        """The starts and CFOs of the known bursts that start about there."""
        first = bisect.bisect(self._known, (start - self._reach,))
        return [each for each in self._known[first:] if each[0] <= start + self._reach]

    def _is_known(self, start: int, cfo: float) -> bool:
        if not self._known or self._known[-1][0] < start - self._reach:
            return False
        return any(is_same(start - at, cfo - other, self._reach) for at, other in self.near(start))

    def _rough(self, start: int, cfo: float) -> Track | None:
        """That burst's, if it is RECEIVING with a timing and CFO that interference has spoilt."""
        for track in self._heap:
            if not (burst := track.burst) or burst.whitened or not burst.interfered:
                continue
            if is_same(start - burst.sync.start, cfo - burst.sync.cfo, self._reach):
                return track
        return None
