"""From a burst's carriers to their levels' costs, under one view of the channel after another.

No view uses a phase. Each makes one energy of a carrier's N samples, and then fits the gains, the
floor and the spread to the burst itself, so that its costs hold whatever leaks in.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common import lib
from ..adaptive import Modes
from .acquisition import Header, Symbols
from .layout import Layout, Plan

_FEWEST_LANES = 16  # that the kernel combines
_APART = 5  # standard deviations of the noise's total energy


class View(NamedTuple):
    """How fast the channel is taken to change. Carriers are counted as at a prefix of a quarter."""

    symbols: int  # on each side that share a carrier's direction; or, if 0,
    carriers: int  # that many on each side; with neither, all of the energy counts
    keep: float  # how much of a gain is left a symbol later
    width: int  # carriers on each side that a gain is learnt from too
    rounds: int


class Costs(NamedTuple):
    """One view's account of a payload."""

    table: np.ndarray  # (symbols, L, carriers) in nats, without the priors
    doubt: float  # nats that a carrier leaves open, on average
    view: View
    energies: np.ndarray  # (all symbols, carriers), that they were found from
    dimensions: int  # that each of those is the sum of


def _still_width(plan: Plan) -> int:
    """The fewer the symbols, the more a gain has to be learnt from the carriers beside it."""
    return (plan.symbols < 100) + (plan.symbols < 30) + (plan.symbols < 10)


def still_view(plan: Plan) -> View:
    return View(symbols=2**30, carriers=0, keep=1.0, width=_still_width(plan), rounds=3)


# Each is the best, by the information that its costs keep, around the Doppler shift given as a
# share of the symbol rate.
MOVING_VIEWS = (
    View(symbols=0, carriers=3, keep=0.15, width=4, rounds=6),  # 0.05 and up
    View(symbols=5, carriers=0, keep=0.5, width=2, rounds=5),  # 0.015
    View(symbols=16, carriers=0, keep=0.85, width=1, rounds=4),  # 0.004
    View(symbols=0, carriers=0, keep=0.15, width=4, rounds=6),  # long echoes too
)


def _widened(layout: Layout, carriers: int) -> int:
    """Echoes fit the prefix, so a shorter one makes more carriers alike."""
    profile = layout.profile
    scale = min(profile.fft_length / (4 * profile.cyclic_prefix), 4)
    return min(round(carriers * scale), profile.carriers // 2)


def combined(layout: Layout, symbols: Symbols, view: View) -> np.ndarray:
    """(symbols, carriers) energies."""
    planes = symbols.planes
    if not view.carriers or symbols.antennas == 1:
        return lib.blind_mrc(planes, view.symbols if symbols.antennas > 1 else 0)
    count = len(planes)
    across = np.zeros((planes.shape[3], planes.shape[1], 2, max(count, _FEWEST_LANES)), np.float32)
    across[..., :count] = planes.transpose(3, 1, 2, 0)
    return lib.blind_mrc(across, _widened(layout, view.carriers))[:, :count].T


def total_energy_suffices(layout: Layout, header: Header) -> bool:
    """Whether the levels lie so far apart that no direction needs to be learnt."""
    return header.antennas == 1 or header.snr * layout.least_step * header.antennas**0.5 > _APART


def glance(layout: Layout, plan: Plan, energies: np.ndarray, dimensions: int) -> np.ndarray:
    """A table as in `Costs`, from a plain model of a still channel."""
    width = _widened(layout, _still_width(plan))
    return lib.gaussian_costs(
        energies, plan.opening, plan.expected, layout.energies, dimensions, width
    )


def fit(layout: Layout, plan: Plan, energies: np.ndarray, dimensions: int, view: View) -> Costs:
    """Costs that are calibrated on the burst itself."""
    around = view.keep, _widened(layout, view.width), view.rounds
    found = lib.em_costs(energies, plan.opening, plan.priors, layout.energies, dimensions, *around)
    return Costs(found[0], found[1], view, energies, dimensions)


def assess(layout: Layout, plan: Plan, symbols: Symbols, view: View) -> Costs:
    """The costs under one view."""
    dimensions = 1 if view.symbols or view.carriers else symbols.antennas
    return fit(layout, plan, combined(layout, symbols, view), dimensions, view)


def _weighed(symbols: Symbols, modes: Modes) -> Symbols:
    """Along the modes, each weighed as the paper's BQUE does at the mean energy."""
    weights = modes.eigenvalues / (1 + modes.eigenvalues) ** 2
    count = max(round(weights.sum() ** 2 / (weights**2).sum()), 1)
    rows = modes.vectors.conj().T * np.sqrt(weights * count / weights.sum())[:, None]
    found = rows.astype(np.complex64) @ (symbols.planes[:, :, 0] + 1j * symbols.planes[:, :, 1])
    return Symbols(np.stack([found.real, found.imag], axis=2), count)


def moving_costs(
    layout: Layout, plan: Plan, symbols: Symbols, known: Modes | None
) -> Iterator[Costs]:
    """Under each view of a channel that moves. At one antenna, directions make no difference."""
    for view in MOVING_VIEWS[: -1 if symbols.antennas == 1 else None]:
        yield assess(layout, plan, symbols, view)
    if known is not None:
        yield assess(layout, plan, _weighed(symbols, known), MOVING_VIEWS[-1])
