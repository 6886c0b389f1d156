"""Tests that say where the stream holds a signal that no burst accounts for.

They gate the whitened search, so that a clean channel pays next to nothing for it.
lib/sync/monitor.cc has their statistics. Each threshold is set by its rate of false alarms.
"""

import functools

import numpy as np
from scipy.special import gammainccinv

from ..._common import lib
from ..demod.carriers import Carriers
from ..format.layout import Layout
from ..interference.blanking import blanked
from ..interference.prediction import Background
from .acquisition import ofdm_kernel
from .background import background_of, prefix_differences
from .backlog import Backlog
from .burst import Burst, Header

PROBE_SYMBOLS = 16  # from one probe to the next
_PROBE_LENGTH, _PROBED_ANTENNAS = 72, 4  # as in the kernel
_FALSE_ALARMS = 1e-6
# An interferer that leaves a header more SINR than this hides no burst of a like power. The other
# carriers of a burst look like one too, under fast fading: up to -12 dB at 1500 Hz.
_CLEAR_SINR = 8
# Of a burst's power, what fading leaves in its prefixes where a filter of four symbols no longer
# nulls it. That is (2π f T)² / 4 for Doppler shift f and FFT time T: 350 Hz at 1 MS/s.
_FAST_FADING = 0.02
_FADING_OVER_NOISE = 2.2  # the 24 samples of an interferer give that once in a million
_NARROW = 0.72  # the correlation of 8 samples at a lag of 1; a tone has 7/8, and a burst about 0.4
_LEAST_PREDICTION_GAIN = 1.25  # 1 dB, which is as much as a filter's own errors cost
# A filter leaves 1.1 of samples that it was not trained on. It is kept within 0.7 dB of that, and
# for so long that training takes little of the time; both were set by judgement.
_HOLDS, _KEPT_SYMBOLS = (0.93, 1.3), 128
# A symbol's power over the first ones'. Its data vary it by 15%, and fading seldom trebles it.
_LOUD_IF_STATIC, _LOUD_IN_FADING = 1.6, 3


@functools.cache
def _threshold(terms: int) -> float:
    """Of a sum of that many exponential terms of unit mean."""
    return float(gammainccinv(terms, _FALSE_ALARMS))


class ColourProbes:
    """Tests a few samples for whiteness, every so many symbols."""

    def __init__(self, layout: Layout, antennas: int) -> None:
        self._distance = self.position = PROBE_SYMBOLS * layout.profile.symbol_length
        self.position //= 8
        # Half as much again allows for a converter's filter, which leaves noise a little coloured.
        self._threshold = 1.5 * _threshold(6 * min(antennas, _PROBED_ANTENNAS) - 3)

    def advance(self, backlog: Backlog) -> list[int]:
        """The positions of the new probes that were not white."""
        first, distance = self.position, self._distance
        if (count := (backlog.end - first - _PROBE_LENGTH) // distance + 1) <= 0:
            return []
        self.position += count * distance
        found = lib.coloured_probes(backlog.since(first), distance, count, self._threshold)
        return [first + index * distance for index in found]


def noise_is_correlated(header: Header) -> bool:
    """Whether its empty carriers are alike at neighbouring antennas."""
    terms = 4 * max(len(header.signal) - 1, 1)
    return header.correlation * terms > 1.5 * _threshold(terms)


def began_under_interference(header: Header) -> bool:
    return header.snr < _CLEAR_SINR and noise_is_correlated(header)


def _rise(antennas: int) -> float:
    """The ratio of two levels of a prefix residual that chance does not give.

    Each is the sum of n = 32 exponential powers an antenna, so the ratio's logarithm has the
    deviation √(2/n). This is six of those, on top of half as much again.
    """
    return 1.5 * 4.5 ** (antennas**-0.5)


def prefix_residual(layout: Layout, burst: Burst) -> tuple[float, float]:
    """What its cyclic prefixes do not cancel, over its header's noise: at first, and at most."""
    sync, noise = burst.sync, burst.header.noise
    first, highest = ofdm_kernel(layout).prefix_residual(
        burst.samples, sync.cfo, sync.dc, noise.gains
    )
    return first / max(noise.antennas, 1), highest / max(noise.antennas, 1)


def interference_began(layout: Layout, burst: Burst) -> bool:
    """Whether that rose during a burst that began on a clear channel.

    Fading leaves a residual too, far over the header's noise, and one that varies more.
    """
    first, highest = prefix_residual(layout, burst)
    return not highest <= _rise(burst.header.noise.antennas) * max(first, 1) ** 1.5


def fades_fast(layout: Layout, burst: Burst) -> bool:
    """Whether its first prefixes show a channel that changes too fast for a filter to null it.

    An interferer adds as much to the prefixes' residual as to the header's noise. Fading adds six
    times as much, and its leakage between the carriers would otherwise pass for an interferer. What
    fading leaves is as wide as the burst, and weaker.
    """
    profile, noise = layout.profile, burst.header.noise
    times = profile.cyclic_prefix + np.arange(-4, 4)
    left = prefix_differences(layout, burst, times, len(noise.gains)) * noise.gains
    energy = np.vdot(left, left).real
    if not abs(np.vdot(left[:, :-1], left[:, 1:])) < _NARROW * energy:
        return False
    residual = energy / left[..., 0].size * profile.fft_length / (2 * max(noise.antennas, 1))
    return residual > _FADING_OVER_NOISE and _FAST_FADING < residual / burst.header.snr < 1


def is_white(background: Background) -> bool:
    """Whether its filter takes out no more than it would of noise, by fitting n samples of it."""
    chance = 1 - min((len(background.covariance) - background.antennas / 2) / background.samples, 1)
    return background.prediction_gain() * chance < _LEAST_PREDICTION_GAIN


def follow_background(
    layout: Layout, burst: Burst, earlier: Background | None
) -> tuple[Background, bool]:
    """An interfered burst's background, and whether that was the same from its start to its end.

    That of the burst before is kept for a while, if it still whitens the prefixes' residual. It is
    also the one to judge by, since a burst's own would hide another that began at the same time.
    """
    background = earlier or background_of(layout, burst)
    levels = _whitened_residual(layout, burst, background)
    steady = burst.interfered and bool(levels.max() <= _rise(background.antennas))
    if earlier:
        age = (burst.sync.start - earlier.position) / layout.profile.symbol_length
        if not (steady and age < _KEPT_SYMBOLS and _HOLDS[0] < levels.mean() < _HOLDS[1]):
            background = background_of(layout, burst)
    return background, steady


def _whitened_residual(layout: Layout, burst: Burst, background: Background) -> np.ndarray:
    """The power that every four prefixes in a row leave, through that filter."""
    order, antennas = background.order, background.antennas
    times = layout.profile.cyclic_prefix + np.arange(-4, 4 + order) - order // 2
    left = prefix_differences(layout, burst, times, antennas)
    parts = background.whiten(left.reshape(-1, antennas)).view(np.float32)
    each = np.append(np.einsum("tn,tn->t", parts, parts), np.zeros(order))
    powers = each.reshape(left.shape[:2])[:, :8].mean(axis=1) / (2 * antennas)
    return np.convolve(powers, np.full(4, 0.25), "valid")


def is_static(layout: Layout, burst: Burst) -> bool:
    """Whether its prefixes cancel down to its header's noise. In fading they do not."""
    return prefix_residual(layout, burst)[0] ** 2 < _rise(burst.header.noise.antennas)


def shows_interference(layout: Layout, burst: Burst, carriers: Carriers) -> bool:
    """Whether the noise of a burst that has failed is uneven across antennas, carriers or time.

    The energies of its header's empty carriers are gamma distributed, if it is not.
    """
    known, antennas = layout.resource_map(burst.header.length).known, carriers.antennas
    cells = np.einsum("snpk,snpk->sk", carriers.planes, carriers.planes)
    energies, symbols = cells[: len(known)][known == 0], cells.sum(axis=1)
    assert burst.samples is not None
    loud = _LOUD_IF_STATIC if is_static(layout, burst) else _LOUD_IN_FADING
    return (
        noise_is_correlated(burst.header)
        or energies.max() * antennas > 1.5 * _threshold(antennas) * np.median(energies)
        or symbols.max() > loud * np.median(symbols[: len(known)])
        or blanked(burst.samples, layout.profile.symbol_length) is not burst.samples
    )
