"""The errors of a layered profile's phases, before their decoder, and their constellation."""

from typing import NamedTuple

import numpy as np

from ..link import Aligned, Layout, PhaseLayer, Place, capacity, known_payload, on_amplitudes
from .thinning import Thinned

_BURSTS, _POINTS = 64, 400  # in the constellation, and of each of them
_RATES = 2000


class Symbols(NamedTuple):
    """Equalised ones."""

    points: np.ndarray
    levels: np.ndarray


class PhaseErrors:
    """Over the bursts whose amplitudes passed, and whose phases carry anything.

    Attributes:
        bursts, failed: those, and the ones of them whose phases failed their CRC.
        counted: the ones whose phases are known, since they passed or are a test packet's.
        bits, errors: of those.
        rates: an even sample of their positions, each with its bit error rate.
        symbols: an even sample, of the bursts that failed too.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self.bursts = self.failed = self.counted = self.bits = self.errors = 0
        self.rates, self.symbols = Thinned[tuple[int, float]](_RATES), Thinned[Symbols](_BURSTS)

    def add(self, aligned: Aligned) -> None:
        if (phases := aligned.phases) is None:
            return
        self.bursts, self.failed = self.bursts + 1, self.failed + (phases.data is None)
        points, levels = phases.constellation()
        chosen = np.linspace(0, len(points) - 1, min(len(points), _POINTS)).astype(int)
        self.symbols.add(Symbols(points[chosen], levels[chosen]))
        errors = phases.errors()
        if aligned.data is None and aligned.place is not None:
            errors = self._of_test_packet(phases, aligned.burst.length, aligned.place)
        if errors is not None:
            self.counted, self.bits = self.counted + 1, self.bits + phases.bits
            self.errors += errors
            self.rates.add((aligned.burst.position, errors / phases.bits))

    def _of_test_packet(self, phases: PhaseLayer, first: int, place: Place) -> int | None:
        """Its size was lost with its phases. Any but the right one has half of the parity wrong."""
        layout, counts = self._layout, []
        size = first + capacity(layout, first)
        payload = known_payload(layout.profile.code, size, place)  # a shorter one is its start
        while size > first and on_amplitudes(layout, size) >= first:
            counts.append(phases.errors(payload[first:size]) or 0)
            size -= 1
        return min(counts, default=None)
