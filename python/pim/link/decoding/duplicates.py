"""Duplicate suppression. A late input, or an echo past the prefix, gives a burst again."""

from collections import deque

from ..sync.burst import LATEST_INPUT, Burst
from .decoder import Reception


class Duplicates:
    """Passes each packet once, from the inputs that hear it best, and counts a lost one once.

    Bursts that look like copies but decode to different payloads are different packets.

    Args:
        reach: the samples by which two estimates of one burst's start may differ.

    Attributes:
        lost: packets that had a header, but that no input gave.
    """

    def __init__(self, reach: int) -> None:
        self._reach = reach
        self._held: list[Reception] = []  # until their stronger copies end
        self._latest: deque[tuple[Burst, bytes | None]] = deque()
        self.lost = 0

    def __call__(self, reception: Reception) -> list[Reception]:
        """Those that are news, now that this one is in."""
        burst, ready = reception.burst, []
        if not (self._held or burst.superseded):
            return [reception] if self._is_news(burst, _data(reception)) else []
        for held in [each for each in self._held if burst.is_late_copy_of(each.burst)]:
            self._held = [each for each in self._held if each is not held]
            if _data(held) not in (None, _data(reception)):
                ready.append(held)
        if burst.superseded and burst.samples is not None:
            self._held.append(
                reception._replace(burst=burst._replace(samples=burst.samples.copy()))
            )
        else:
            ready.append(reception)
        return [each for each in ready if self._is_news(each.burst, _data(each))]

    def _is_news(self, burst: Burst, data: bytes | None) -> bool:
        latest = self._latest
        while latest and latest[0][0].end < burst.end - 2 * LATEST_INPUT:
            latest.popleft()
        twins = [heard for earlier, heard in latest if burst.may_repeat(earlier, self._reach)]
        self._latest.append((Burst(*burst[:3]), data))
        if data is None:
            self.lost += not twins
            return not twins
        if twins and not any(twins):
            self.lost = max(self.lost - 1, 0)
        return data not in twins


def _data(reception: Reception) -> bytes | None:
    return reception.decoded and reception.decoded.data
