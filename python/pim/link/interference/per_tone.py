"""The quick attempt under steady interference: the background's filter, and then MRC.

The filter whitens the interference, so maximal-ratio combining (MRC) along the filtered preamble's
channel is the combiner of highest SINR. Per-tone equalisation applies both to the antennas' own
carriers, at a cost that is linear in N. lib/interference/per_tone.cc derives it.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..._common import lib
from ..demod.carriers import Carriers
from ..format.layout import PREAMBLE_SYMBOLS, Layout
from ..noise import TINY
from ..sync.acquisition import ofdm_kernel
from ..sync.background import prefix_differences
from ..sync.burst import Burst
from .beamforming import preamble_channel


class Equalised(NamedTuple):
    """A burst's carriers from the preamble on."""

    planes: np.ndarray  # (symbols, N, 2, carriers) as the antennas have them
    combined: Carriers  # one output, whose noise and interference have unit power


@functools.lru_cache(16)
def _rotations(layout: Layout) -> np.ndarray:
    return np.exp(-2j * np.pi * layout.carriers / layout.profile.fft_length).astype(np.complex64)


def equalised(layout: Layout, burst: Burst) -> Equalised:
    """Of a burst that has a background."""
    profile, kernel, (_, cfo, dc, _) = layout.profile, ofdm_kernel(layout), burst.sync
    background, samples, mirrored = burst.background, burst.samples, burst.header.mirrored
    assert background is not None and samples is not None
    ones, order, inputs = np.ones(len(dc), np.float32), background.order, background.antennas

    # The first p samples come before the first window, so their made-up past is not read.
    start = samples.take(
        np.arange(-order, PREAMBLE_SYMBOLS * profile.symbol_length), 0, mode="clip"
    )
    white = background.whiten(start, dc)
    preamble = kernel.planes(white, cfo, 0 * dc[:inputs], mirrored, ones[:inputs], 0)
    channel = preamble_channel(layout, burst, Carriers(preamble, inputs).values().swapaxes(0, 1)).T

    times = profile.cyclic_prefix - np.arange(1, order + 1)
    edges = prefix_differences(layout, burst, times, inputs)
    taps, turn = background.taps, np.complex64(np.exp(-2j * np.pi * cfo / profile.fft_length))
    if mirrored:
        edges, taps, turn = edges.conj(), taps.conj(), turn.conj()
    planes, rotations = (
        kernel.planes(samples, cfo, dc, mirrored, ones, 0),
        turn * _rotations(layout),
    )
    outputs = lib.per_tone_outputs(
        planes,
        edges,
        taps,
        np.stack([rotations.real, rotations.imag]),
        np.stack([channel.real, channel.imag], axis=1),
    )
    # A filter leaves more than unit power of samples that it was not trained on.
    known = layout.resource_map(burst.header.length).known
    power = (outputs[: len(known)] ** 2).sum(axis=1)[known == 0].mean()
    outputs /= np.sqrt(power + TINY)
    return Equalised(planes, Carriers(outputs[:, None], 1))
