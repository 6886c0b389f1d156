"""Blind estimation of a channel's covariance and noise powers from received codewords."""

from .modes import (
    Modes,
    audible,
    codeword_energies,
    estimate_statistics,
    learn_modes,
    shrinkage,
    spread_evenly,
    thinned,
    usable_codewords,
)
from .spurious import without_spurious_modes
from .toeplitz import towards_toeplitz
