"""Test packets that a receiver of their profile can recognise."""

import bisect
from collections.abc import Iterator

from .._common import checks
from .format.framing import LONGEST_PACKET
from .format.layout import layout_of
from .format.phases import on_amplitudes
from .format.profile import Profile
from .format.test_packets import known_payloads


def recognisable_payloads(profile: Profile, size: int, count: int) -> Iterator[bytes]:
    """`known_payloads`. Their amplitudes tell them, so a layered profile needs more bytes."""

    def is_enough(size: int) -> bool:
        try:
            known_payloads(profile.code, on_amplitudes(layout_of(profile), size), 1)
        except ValueError:
            return False
        return True

    least = bisect.bisect_left(range(LONGEST_PACKET), True, 1, key=is_enough)
    checks.integer("a test packet's size in bytes", size, least, LONGEST_PACKET)
    return known_payloads(profile.code, size, count)
