"""Counts the test packets that were on the air during a recording, but left no header."""

from typing import NamedTuple

from ..link import Place


class _Seen(NamedTuple):
    place: Place
    position: int
    duration: int


class Attendance:
    """Each test packet tells how many were sent before and after it."""

    def __init__(self) -> None:
        self._first: _Seen | None = None
        self._latest: _Seen | None = None
        self._missed = self._nameless = self._nameless_at_first = 0
        self._spacing: float | None = None  # samples from one packet to the next

    def add_nameless(self) -> None:
        """A burst too weak to show its place."""
        self._nameless += 1

    def add(self, place: Place, position: int, duration: int) -> None:
        seen, latest = _Seen(place, position, duration), self._latest
        if latest is None:
            self._first, self._nameless_at_first = seen, self._nameless
        elif sum(place) == sum(latest.place) and place.before > latest.place.before:
            steps = place.before - latest.place.before
            self._missed += max(steps - 1 - self._nameless, 0)
            spacing = max((position - latest.position) / steps, duration)
            self._spacing = min(spacing, self._spacing or spacing)
        else:  # another run has begun
            room = self._fitting(position - latest.position - latest.duration, duration)
            self._missed += max(min(latest.place.after + place.before, room) - self._nameless, 0)
        self._latest, self._nameless = seen, 0

    def _fitting(self, samples: int, duration: int) -> int:
        return int(max(samples, 0) / (self._spacing or duration) + 0.25)

    def counts(self, length: int) -> tuple[int, int]:
        """Of a stream of that many samples: those missed, and those sent before or after it."""
        first, latest = self._first, self._latest
        if first is None or latest is None:
            return 0, 0
        after = length - latest.position - latest.duration
        missed, outside = self._missed, 0
        for count, room, nameless in (
            (
                first.place.before,
                self._fitting(first.position, first.duration),
                self._nameless_at_first,
            ),
            (latest.place.after, self._fitting(after, latest.duration), self._nameless),
        ):
            missed += max(min(count, room) - nameless, 0)
            outside += max(count - max(room, nameless), 0)
        return missed, outside
