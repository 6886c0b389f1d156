"""Removes spurious eigenvalues, which underestimated noise leaves in every direction.

At a low SNR the subcarriers decided to be empty are partly those whose noise was least. A detector
that takes the missing noise for weak modes loses much of a strong mode's gain. Real modes rise and
fall with the strong ones, as the data do, and noise does not. With p the strong modes' weighted
power and q the power in the others,

    cov(p, q) = var(ε) · (Σ_strong w λ) · (Σ_weak λ),

which measures the weak modes' power with no need of the noise's.
"""

import numpy as np

from ...code import CodeBase
from .modes import Modes
from .samples import thinned

# All were set by judgement.
_HIGH_SNR = 6  # standard deviations of the noise's energy in the lowest step: no bias is left
_STANDARD_ERRORS = 3
_MOSTLY = 0.5  # the share of the weak modes' power that must be missing
_MOST_BIAS = 1.5  # of the noise; if more is missing, subcarriers differ in their directions


def without_spurious_modes(code: CodeBase, modes: Modes, y: np.ndarray) -> Modes:
    """The modes of usable (B, K, N) codewords, with any such power given back to the noise."""
    values, energies = modes.eigenvalues, code.amplitudes**2
    strong = int((values > values.mean()).sum())
    is_high_snr = energies[1] * values.sum() > _HIGH_SNR * np.sqrt(len(values))
    if is_high_snr or energies[0] > 0 or not 0 < strong < len(values):
        return modes
    white = thinned(y).reshape(-1, y.shape[-1]) * modes.gains.astype(np.float32)
    powers = abs(white @ modes.vectors[:, :strong].conj().astype(np.complex64)) ** 2
    weights = values[:strong] / (values[:strong] + 1)
    lead, rest = powers @ weights, (abs(white) ** 2).sum(axis=1) - powers.sum(axis=1)
    products = (lead - lead.mean()) * (rest - rest.mean())
    products /= (np.average(energies**2, weights=code.partition) - 1) * (weights @ values[:strong])
    believed, error = values[strong:].sum(), products.std() / np.sqrt(len(products))
    missing = believed - max(products.mean(), 0)
    factor = 1 + missing / (len(values) - strong)
    if missing <= max(_STANDARD_ERRORS * error, _MOSTLY * believed) or factor > _MOST_BIAS:
        return modes
    return modes.with_noise_times(factor)
