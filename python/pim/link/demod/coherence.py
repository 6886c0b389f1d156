"""Coherence hypotheses: over how many symbols and carriers the channel is taken to be the same.

The receiver tries these estimation windows in turn, and the CRC says which was right. It begins
with those that suit the Doppler shift which the burst's energies show (lib/demod/doppler.cc).
"""

import functools
import math
from typing import NamedTuple

from ..format.layout import Layout, ResourceMap


class Coherence(NamedTuple):
    """The windows of the combiner, and of the gains' estimator. See `scaled` for the carriers."""

    symbols: int  # on each side, from which MRC learns a carrier's direction; or, if 0,
    carriers: int  # that many on each side; with neither, the antennas' energies are added
    forgetting: float  # a symbol's weight in a gain, over that of the next nearer one
    width: int  # carriers on each side that a gain is learnt from too
    iterations: int  # of the EM fit


_STATIC = [Coherence(2**30, 0, 1.0, width, 3) for width in range(4)]


def static(grid: ResourceMap) -> Coherence:
    """The fewer the symbols, the more a gain must be learnt from the carriers beside it.

    The steps are empirical. They leave each gain 100 observations, or 20 in the shortest burst.
    """
    return _STATIC[(grid.symbols < 100) + (grid.symbols < 30) + (grid.symbols < 10)]


# Each is the best, by the mutual information that its costs keep, around the Doppler shift that is
# given as a share of the symbol rate.
_MOVING = {
    0.05: Coherence(symbols=0, carriers=3, forgetting=0.15, width=4, iterations=6),
    0.015: Coherence(symbols=5, carriers=0, forgetting=0.5, width=2, iterations=5),
    0.004: Coherence(symbols=16, carriers=0, forgetting=0.85, width=1, iterations=4),
}
# The quick one: the square law, and the gains by moments alone. Of the three windows above, this
# one then passed the most packets from 0.002 to 0.24 of the symbol rate, on 1 to 64 antennas.
QUICK = Coherence(symbols=0, carriers=0, forgetting=0.5, width=2, iterations=1)
# Fast movement with long echoes too, where no two cells share a direction.
INCOHERENT = Coherence(symbols=0, carriers=0, forgetting=0.15, width=4, iterations=6)


def moving(doppler: float) -> list[Coherence]:
    """Those for a channel that moves, from the nearest to that shift on.

    With 0 the fastest is first, since movement that no two symbols share leaves no trace.
    """
    shifts = sorted(_MOVING, key=lambda shift: abs(math.log(shift / (doppler or 1))))
    return [_MOVING[shift] for shift in shifts]


@functools.lru_cache(256)
def scaled(layout: Layout, carriers: int) -> int:
    """A width that is given for a prefix of F/4. Echoes fit the prefix, so it goes as F / P."""
    profile = layout.profile
    scale = min(profile.fft_length / (4 * profile.cyclic_prefix), 4)
    return min(round(carriers * scale), profile.carriers // 2)
