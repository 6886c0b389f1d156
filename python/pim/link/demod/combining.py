"""Makes one energy of each carrier's N samples. No phase of the signal is used.

A cell holds y = h x + z, with white noise z. Square-law combining takes ‖y‖², with N dimensions of
noise. Blind maximal-ratio combining (MRC) takes |u^H y|², with one, where the unit vector u is the
principal direction of the neighbouring cells, and so an estimate of h / ‖h‖.
"""

from typing import NamedTuple

import numpy as np

from ..._common import lib
from ...adaptive import Modes
from ..format.layout import Layout
from ..sync.burst import Header
from .carriers import Carriers
from .coherence import Coherence, scaled

_APART = 5  # standard deviations of the noise's total energy, at which FEC has little left to do


class Energies(NamedTuple):
    """In units of the noise power."""

    values: np.ndarray  # (symbols, carriers), from the preamble on
    dimensions: int  # complex ones, that each is the sum of


def square_law_suffices(layout: Layout, header: Header) -> bool:
    """Whether the levels lie so far apart that no direction needs to be learnt.

    Over N antennas a step Δε adds N·SNR·Δε, and the noise's energy has the deviation √N.
    """
    antennas = header.noise.antennas
    return antennas == 1 or header.snr * layout.least_step * antennas**0.5 > _APART


def combine(layout: Layout, carriers: Carriers, coherence: Coherence) -> Energies:
    """By MRC over the window of the hypothesis or, if it has none, by the square law."""
    planes = carriers.planes
    if carriers.antennas == 1 or not (coherence.symbols or coherence.carriers):
        powers = lib.blind_mrc(planes, 0) if carriers.powers is None else carriers.powers
        return Energies(powers, carriers.antennas)
    if coherence.symbols:
        return Energies(lib.blind_mrc(planes, coherence.symbols), 1)
    return Energies(lib.blind_mrc_across(planes, scaled(layout, coherence.carriers)), 1)


def along_modes(carriers: Carriers, modes: Modes) -> Carriers:
    """Along known eigenmodes, each weighed by λ / (1 + λ)², as the paper's BQUE is at energy 1."""
    weights = modes.eigenvalues / (1 + modes.eigenvalues) ** 2
    count = max(round(weights.sum() ** 2 / (weights**2).sum()), 1)
    rows = modes.vectors.conj().T * np.sqrt(weights * count / weights.sum())[:, None]
    planes = carriers.planes
    return Carriers.of(rows.astype(np.complex64) @ (planes[:, :, 0] + 1j * planes[:, :, 1]), count)
