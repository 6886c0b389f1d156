"""A radio's rx_time, rx_rate and rx_freq tags, carried over to the bursts in its stream."""

import bisect
import math
import numbers
from collections.abc import Iterable
from typing import Any, NamedTuple

import pmt

from ..link import FLUSH_SYMBOLS, LONGEST_PACKET, Profile, layout_of
from .base import log

TIME, FREQUENCY, _RATE = "rx_time", "rx_freq", "rx_rate"


class _Stamp(NamedTuple):
    position: int
    value: Any  # None if it is unknown from there on


def _is_finite(value: Any) -> bool:
    return isinstance(value, numbers.Real) and math.isfinite(value)


def _parsed(key: str, value: Any) -> Any:
    """A time as (whole seconds, fraction), or another tag's number; None if it is no such thing."""
    try:
        parsed = pmt.to_python(value)
    except (ValueError, TypeError):
        return None
    if key != TIME:
        return float(parsed) if _is_finite(parsed) and (key != _RATE or parsed >= 1) else None
    parts = parsed if isinstance(parsed, tuple) else (0, parsed)
    is_time = len(parts) == 2 and all(_is_finite(part) and abs(part) < 2**62 for part in parts)
    return (int(parts[0]), parts[0] % 1 + parts[1]) if is_time else None


class Stamps:
    """The tags of the latest samples, by the receiver's count of samples.

    A burst at position n has the time t + (n - m) / rate, where the rx_time in force is t, on
    sample m. The rate is the stream's rx_rate, or else the profile's.
    """

    def __init__(self, profile: Profile) -> None:
        self._profile, self._position, self._warned = profile, 0, False
        # A burst comes out once it has ended, or once the bursts that overlap it have.
        self._memory = 4 * layout_of(profile).burst_length(LONGEST_PACKET)
        self._history: dict[str, list[_Stamp]] = {key: [] for key in (TIME, FREQUENCY, _RATE)}

    def __len__(self) -> int:
        return sum(map(len, self._history.values()))

    def note(self, tags: Iterable[Any], offset: int, count: int) -> None:
        """The tags of the receiver's next `count` samples, of which the first has that offset."""
        position, self._position = self._position, self._position + count
        for history in self._history.values():
            del history[: max(_count_up_to(history, position - self._memory) - 1, 0)]
        for tag in sorted(tags, key=lambda tag: tag.offset):
            if (stamps := self._history.get(key := str(tag.key))) is None:
                continue
            place = position + tag.offset - offset
            # Each of a radio's ports brings the same tags, and the first port's count.
            if not stamps or stamps[-1].position < place or stamps[-1].value is None:
                stamps.append(_Stamp(place, _parsed(key, tag.value)))

    def note_flush(self) -> None:
        """The receiver has ended its stream with silence, which its positions count too."""
        self._position += FLUSH_SYMBOLS * self._profile.symbol_length

    def interrupt(self) -> None:
        """Samples may have been lost, so the time is unknown until the next tag."""
        if self._history[TIME] and self._history[TIME][-1].value is not None:
            self._history[TIME].append(_Stamp(self._position, None))

    def at(self, position: int) -> dict[str, Any]:
        """The rx_time and rx_freq of a burst, as PMTs, as far as the stream has told them."""
        # A burst that starts on a tag may be placed a few samples before it, so look a symbol on.
        inside, found = position + self._profile.symbol_length, {}
        time, frequency, rate = (self._in_force(key, inside) for key in (TIME, FREQUENCY, _RATE))
        if time.value is not None:
            seconds, fraction = time.value
            carry, fraction = divmod(fraction + (position - time.position) / self._rate(rate), 1)
            if fraction == 1:  # from rounding
                carry, fraction = carry + 1, 0.0
            seconds, fraction = max((seconds + int(carry), fraction), (0, 0.0))
            found[TIME] = pmt.make_tuple(pmt.from_uint64(seconds), pmt.from_double(fraction))
        if frequency.value is not None:
            found[FREQUENCY] = pmt.from_double(frequency.value)
        return found

    def _in_force(self, key: str, position: int) -> _Stamp:
        count = _count_up_to(history := self._history[key], position)
        return history[count - 1] if count else _Stamp(0, None)

    def _rate(self, stated: _Stamp) -> float:
        own = self._profile.sample_rate
        if stated.value and not math.isclose(stated.value, own, rel_tol=0.01) and not self._warned:
            self._warned = True
            log.warning(
                "rx_time is counted at the stream's rx_rate of %g, but the profile's rate is %g; "
                "if the stream was resampled, drop its rx_rate with a Tag Gate",
                stated.value,
                own,
            )
        return stated.value or own


def _count_up_to(history: list[_Stamp], position: int) -> int:
    return bisect.bisect_right(history, position, key=lambda stamp: stamp.position)
