"""What the oscillators and clocks add: the phasor t[s, k] = exp(j (phase[s] + slope[s] k)).

*Turns* are those phases and slopes, as (2, symbols), and add up as angles do. The phase is from the
CFO and the phase noise, and the slope from the timing, which drifts with the clocks.
lib/coherent/tracking.cc gives their estimators.
"""

import functools

import numpy as np

from ..._common import lib
from ..format.layout import Layout
from ..sync.burst import Burst

_WIDEST_DRIFT = 1e-4  # of one clock against the other: twice what two radios of 25 ppm may have


@functools.lru_cache(16)
def _frequencies(layout: Layout) -> np.ndarray:
    return layout.carriers.astype(np.float32)


def widest_drift(layout: Layout) -> float:
    """The most that the slope is taken to grow by in a symbol."""
    return 2 * np.pi * _WIDEST_DRIFT * layout.profile.symbol_length / layout.profile.fft_length


def true_cfo(burst: Burst) -> float:
    """As the carriers have it, whichever way round I and Q were."""
    return -burst.sync.cfo if burst.header.mirrored else burst.sync.cfo


def nominal_turns(layout: Layout, cfo: float, symbols: int) -> np.ndarray:
    """Those that the FFT windows add to what was sent.

    The CFO's correction starts anew in each window, and the windows are half a prefix early.
    """
    profile, turns = layout.profile, np.empty((2, symbols), np.float32)
    cycles = cfo * profile.symbol_length / profile.fft_length * np.arange(symbols)
    turns[0], turns[1] = (
        2 * np.pi * (cycles % 1),
        -np.pi * profile.cyclic_prefix / profile.fft_length,
    )
    return turns


def turned(layout: Layout, values: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """(symbols, carriers) values times t."""
    return lib.turn_cells(values, _frequencies(layout), turns)


def tracked_turns(layout: Layout, products: np.ndarray, origin: float) -> np.ndarray:
    """From (symbols, carriers) products h^H y x* over their noise, which are 0 where x is unknown.

    `origin` is the symbol at which the channel's estimate has the right timing.
    """
    return lib.track_phase(products, _frequencies(layout), widest_drift(layout), origin)


def along_pilots(
    layout: Layout, products: np.ndarray, pilots: np.ndarray, gains: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Tracks the preamble, the header and the pilots in all cells' products h^H y x*.

    It returns the payload's products turned back, the turns, and the noise that the pilots show,
    given the (carriers,) gains ‖h‖².
    """
    known = layout.known_symbols, pilots, gains * layout.energies[-1]
    return lib.follow_pilots(products, _frequencies(layout), widest_drift(layout), *known)
