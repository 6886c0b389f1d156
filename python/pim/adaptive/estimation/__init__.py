"""Blind estimation of a channel's covariance, noise powers and SNR from received codewords."""

from .modes import Modes, learn_modes, shrinkage, subcarrier_modes
from .samples import (
    CONSECUTIVE,
    codeword_energies,
    has_signal,
    is_memoryless,
    may_be_more_alike,
    spread_evenly,
    thinned,
    usable_codewords,
)
from .spurious import without_spurious_modes
from .statistics import Estimate, estimate, estimate_statistics
from .toeplitz import towards_toeplitz
