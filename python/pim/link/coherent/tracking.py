"""What the oscillators and clocks add: the phasor t[s, k] = exp(j (φ[s] + δ s k)).

The common phase φ is the residual CFO and the phase noise, and δ is the clocks' drift. Both are
estimated from the products c = z x* of combined cells z with what they are known to hold.
"""

import functools

import numpy as np

from ..format.layout import Layout
from ..sync.burst import Burst

WIDEST_DRIFT = 1e-4  # of one clock against the other: twice what two radios of 25 ppm may have
BANDS = 16  # of neighbouring carriers, whose products are added before the drift is sought
_STEP = 0.6  # radians between the drifts that are tried, at the band's edge and the burst's end
_REACH = 12  # symbols on each side that the common phase is smoothed over
# The walk's variance is taken to be at least this share of a measurement's, since the estimate of
# their ratio is no more exact than that.
_LEAST_WALK = 0.05


def phasors(angles: np.ndarray) -> np.ndarray:
    """exp(j angles) as complex64, several times as fast as np.exp."""
    angles = angles.astype(np.float32, copy=False)
    found = np.empty(angles.shape, np.complex64)
    found.real, found.imag = np.cos(angles), np.sin(angles)
    return found


@functools.lru_cache(16)
def _centring(layout: Layout) -> np.ndarray:
    profile = layout.profile
    return phasors(-np.pi * (layout.carriers * profile.cyclic_prefix / profile.fft_length % 2))


def nominal_turns(layout: Layout, cfo: float, symbols: int) -> np.ndarray:
    """(symbols, carriers) that the FFT windows add to what was sent.

    The CFO's correction starts anew in each window, and the windows are half a prefix early.
    """
    cycles = cfo * layout.profile.symbol_length / layout.profile.fft_length * np.arange(symbols)
    return phasors(2 * np.pi * (cycles % 1))[:, None] * _centring(layout)


def true_cfo(burst: Burst) -> float:
    """As the carriers have it, whichever way round I and Q were."""
    return -burst.sync.cfo if burst.header.mirrored else burst.sync.cfo


@functools.lru_cache(16)
def _band_starts(layout: Layout) -> np.ndarray:
    return np.arange(BANDS) * len(layout.carriers) // BANDS


@functools.lru_cache(8)
def _drifts(layout: Layout, symbols: int, origin: float) -> tuple[np.ndarray, np.ndarray]:
    """The values of δ that are tried, and the (symbols, BANDS, drifts) phasors that undo each."""
    profile, starts = layout.profile, _band_starts(layout)
    centres = np.add.reduceat(layout.carriers, starts) / np.diff(starts, append=profile.carriers)
    angles = np.outer(np.arange(symbols) - origin, centres)
    widest = 2 * np.pi * WIDEST_DRIFT * profile.symbol_length / profile.fft_length
    count = int(np.ceil(widest * abs(angles).max() / _STEP))
    drifts = np.linspace(-widest, widest, 2 * count + 1)
    return drifts, phasors(-angles[:, :, None] * drifts)


def _peak(scores: np.ndarray, places: np.ndarray) -> float:
    """Of a parabola through the highest score and its neighbours."""
    best = min(max(int(scores.argmax()), 1), len(scores) - 2)
    before, at, after = scores[best - 1 : best + 2].tolist()
    shift = 0.5 * (before - after) / min(before - 2 * at + after, -1e-30)
    return float(places[best] + min(max(shift, -1), 1) * (places[1] - places[0]))


def _common_phases(sums: np.ndarray) -> np.ndarray:
    """φ, from each symbol's sum of products, whose phase has the variance r = 1 / (2 |sum|).

    It is a steady frequency and a random walk. With steps of variance q, the walk's Wiener smoother
    weighs a symbol that is i away by λ^|i|, where λ + 1/λ = 2 + q/r.
    """
    sizes = abs(sums)
    usual = float(np.sort(sizes)[len(sizes) // 2]) + 1e-20
    sums = sums / np.maximum(sizes / usual, 1)  # or the preamble would outweigh its neighbours
    steps = sums[1:] * sums[:-1].conj()
    mean = complex(steps.sum())
    # The steps' mean cosine is exp(-(q + 2 r) / 2).
    spread = -2 * np.log((abs(mean) + 1e-30) / (float(abs(steps).sum()) + 1e-30))
    ratio = max(2 * usual * float(spread) - 2, _LEAST_WALK)
    decay = 2 / (2 + ratio + (4 * ratio + ratio**2) ** 0.5)
    steady = np.angle(mean) * np.arange(len(sums))
    window = decay ** abs(np.arange(-_REACH, _REACH + 1))
    return steady + np.angle(np.convolve(sums * np.exp(-1j * steady), window)[_REACH:-_REACH])


def tracked_turns(layout: Layout, products: np.ndarray, origin: float) -> np.ndarray:
    """(symbols, carriers) of t, from as many products over their noise; 0 where x is unknown.

    The drift is the one that makes each symbol's products add up best, which is its ML estimate if
    φ is free. `origin` is the symbol at which the channel's estimate has the right timing.
    """
    bands = np.add.reduceat(products, _band_starts(layout), axis=1)
    drifts, undoing = _drifts(layout, len(products), origin)
    sums = (bands[:, None] @ undoing)[:, 0]
    drift = _peak(abs(sums).sum(axis=0), drifts)
    slopes = np.float32(drift) * (np.arange(len(products), dtype=np.float32) - np.float32(origin))
    turns = phasors(slopes[:, None] * layout.carriers.astype(np.float32))
    turns *= phasors(_common_phases(np.einsum("sk,sk->s", products, turns.conj())))[:, None]
    return turns
