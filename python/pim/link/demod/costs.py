"""Soft demapping: from each carrier's energy u to the cost -ln p(u | level) of each level.

At a level of energy ε, a carrier with the gain G has E[u] = F + G ε, on a noise floor F. Both
demappers estimate the gains from the burst itself. lib/demod/ gives their densities.
"""

from typing import NamedTuple

import numpy as np

from ..._common import lib
from ..format.layout import Layout, ResourceMap
from .coherence import Coherence, scaled
from .combining import Energies


class Costs(NamedTuple):
    """A payload's soft information, under one coherence hypothesis."""

    table: np.ndarray  # (symbols, L, carriers) in nats, without the priors
    entropy: float | None  # of the posteriors, in nats a carrier; only the EM fit gives it
    coherence: Coherence
    energies: Energies  # that it was found from


def gaussian_costs(
    layout: Layout, grid: ResourceMap, energies: Energies, coherence: Coherence
) -> Costs:
    """With √u taken as Gaussian, the channel as static and the floor as the noise. It is quick."""
    (values, dimensions), width = energies, scaled(layout, coherence.width)
    table = lib.gaussian_costs(
        values, grid.known, grid.expected, layout.energies, dimensions, width
    )
    return Costs(table, None, coherence, energies)


def em_costs(layout: Layout, grid: ResourceMap, energies: Energies, coherence: Coherence) -> Costs:
    """With the gains, the floor and the variance fitted by expectation-maximisation (EM).

    The floor then includes self-interference, such as that between carriers under Doppler.
    """
    values, dimensions = energies
    window = coherence.forgetting, scaled(layout, coherence.width), coherence.iterations
    found = lib.em_costs(values, grid.known, grid.priors, layout.energies, dimensions, *window)
    return Costs(found[0], found[1], coherence, energies)


def posteriors(table: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """(symbols, L, carriers) probabilities of the levels, by Bayes' rule."""
    found = priors * np.exp(-table.clip(0, 40)) + np.float32(1e-30)
    return found / found.sum(axis=1, keepdims=True)
