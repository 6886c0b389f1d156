"""What a burst's own samples show of its background, which is all else that is on the air."""

import numpy as np

from ..format.layout import PREAMBLE_SYMBOLS, Layout
from ..interference import prediction
from ..interference.blanking import blanked
from ..interference.prediction import Background
from . import matched_filter
from .burst import Burst

# Of a long preamble, the samples that are used. A filter of 40 taps loses 0.3 dB to its own errors.
_ENOUGH = 640


def background_of(layout: Layout, burst: Burst) -> Background:
    """From what its preamble's fit leaves. Bursts that follow each other leave no idle samples."""
    assert burst.samples is not None
    profile, antennas = layout.profile, min(len(burst.sync.dc), prediction.MOST_ANTENNAS)
    order = prediction.order_for(profile, antennas)
    count = min(PREAMBLE_SYMBOLS * profile.symbol_length - profile.cyclic_prefix // 4, _ENOUGH)
    span = burst.samples[profile.cyclic_prefix // 2 - order :][: order + count, :antennas]
    span = blanked(span - burst.sync.dc[:antennas], len(span))
    preamble = matched_filter.fit_span(layout, prediction.stacked(span, order), burst.sync.cfo)
    covariance = prediction.covariance(span, order) - prediction.scatter(preamble)
    free = count - len(preamble)
    covariance *= np.float32(count / free)
    return Background(covariance, antennas, free, position=burst.sync.start)


def prefix_differences(
    layout: Layout, burst: Burst, times: np.ndarray, antennas: int
) -> np.ndarray:
    """(symbols, times, antennas): y[t] - exp(-j 2π CFO) y[t + F], at those t of each symbol.

    The burst itself cancels in its cyclic prefixes. A symbol whose samples are not all in is left
    out.
    """
    profile, samples, (_, cfo, dc, _) = layout.profile, burst.samples, burst.sync
    assert samples is not None
    end = len(samples) - profile.fft_length - times.max(initial=0)
    at = np.add.outer(np.arange(0, end, profile.symbol_length), times)
    turn = np.complex64(np.exp(-2j * np.pi * cfo))
    left = samples.take(at, axis=0) - turn * samples.take(at + profile.fft_length, axis=0)
    return (left - (1 - turn) * dc)[..., :antennas]
