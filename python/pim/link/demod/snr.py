"""Data-aided estimates of a burst's signal and noise. lib/sync/snr.cc gives the equations."""

import math
from typing import NamedTuple

import numpy as np

from ..format.layout import Layout, ResourceMap
from ..sync.acquisition import ofdm_kernel
from ..sync.burst import Burst
from .carriers import Carriers, demodulate

# The mean of n exponential powers has a standard error of 4.3 / √n dB. A header has 96 empty cells
# an antenna, which is 0.44 dB at one. With fewer than these, 0.25 dB, the payload's are used too.
_ENOUGH_CELLS = 300
_SYMBOLS = 24  # of the payload, which add 400 cells an antenna and more in the built-in profiles


class Powers(NamedTuple):
    """At each antenna, in the units of the carriers that they were measured on."""

    signal: np.ndarray  # (N,) on a carrier of unit energy
    noise: np.ndarray  # (N,)
    cells: int  # empty ones, that each noise power is the mean of


def sent_energies(
    layout: Layout, grid: ResourceMap, levels: np.ndarray | None, symbols: int
) -> np.ndarray:
    """(known symbols + so many, carriers), given the codewords' (B, K) levels if they are known.

    If not, each of their subcarriers has the mean energy. Parity has -1, which `measure` skips.
    """
    sent = np.full((len(grid.known) + symbols, layout.profile.carriers), -1, np.float32)
    sent[: len(grid.known)], payload = grid.known, sent[len(grid.known) :]
    places = grid.places[: grid.places[:, 0].searchsorted(payload.size)]
    if levels is None:
        payload.put(places, layout.codeword_energy)
    else:
        payload.put(places[: len(levels)], layout.energies.take(levels[: len(places)]))
    return sent


def measure(layout: Layout, burst: Burst, carriers: Carriers, sent: np.ndarray) -> Powers:
    """Given the (symbols, carriers) energies that were sent on those carriers."""
    cfo = -burst.sync.cfo if burst.header.mirrored else burst.sync.cfo
    signal, noise = ofdm_kernel(layout).measure(carriers.planes, sent, cfo)
    return Powers(signal, noise, sent.size - np.count_nonzero(sent))


def packet_snr_db(layout: Layout, burst: Burst, levels: np.ndarray) -> float:
    """Of a burst that has decoded to those (B, K) levels: all antennas' signal over their noise."""
    header, profile = burst.header, layout.profile
    if header.noise.antennas * len(layout.header_codes[1]) > _ENOUGH_CELLS or layout.energies[0]:
        return header.snr_db
    assert burst.samples is not None
    grid, unit = layout.resource_map(header.length), header.noise.powers
    sent = sent_energies(layout, grid, levels, min(_SYMBOLS, grid.symbols))
    start = burst._replace(samples=burst.samples[: len(sent) * profile.symbol_length])
    signal, noise, _ = measure(layout, burst, demodulate(layout, start), sent)
    # Antennas that are not selected keep the header's figures.
    left_out = header.noise.gains == 0
    total = (signal @ unit + header.signal @ left_out) / ((noise + left_out) @ unit)
    return 10 * math.log10(total) if total > 0 else header.snr_db
