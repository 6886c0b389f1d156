"""Signal, noise and interference under a steady interferer, in a fraction of `powers.py`'s time.

The burst's symbols x have the energies that were sent, and the phases of the equaliser's output.
Least squares then gives h = Σ y x* / Σ |x|² at each antenna and carrier, and ‖h‖² is too large by
the empty cells' power over Σ |x|². The noise is the mean of the background's least eigenvalues.
"""

import functools

import numpy as np
from scipy import linalg, ndimage

from ..._common import lib
from ..demod.coherence import scaled
from ..format.layout import Layout
from ..noise import TINY
from .per_tone import Equalised
from .powers import Powers, carrier_means, is_usual, noise_floors
from .prediction import Background

_IN_BAND = 0.9  # of a Slepian sequence's energy, so that what lies outside costs under 0.5 dB
_FEWEST_DIMENSIONS = 4  # of noise alone; the weakest echoes of a source could pass for fewer
_RESOLVED = 3e-6  # of the largest eigenvalue: 50 times the rounding of single precision


@functools.lru_cache(16)
def _in_band(layout: Layout, order: int, antennas: int) -> np.ndarray:
    """(D, fewer): the Slepian sequences of the occupied band, at each antenna."""
    share = np.ptp(layout.carriers) / layout.profile.fft_length
    energies, sequences = linalg.eigh(
        linalg.toeplitz(share * np.sinc(share * np.arange(order + 1)))
    )
    return np.kron(sequences[:, energies >= min(_IN_BAND, energies[-1])], np.eye(antennas))


@functools.lru_cache(4)
def _noise(layout: Layout, background: Background) -> float | None:
    """On a carrier. A converter's filter takes noise away outside the band, so that is left out."""
    matrix = background.covariance.astype(complex)
    if background.order:
        basis = _in_band(layout, background.order, background.antennas)
        matrix = basis.T @ matrix @ basis
    eigenvalues = np.linalg.eigvalsh(matrix)
    # The narrower the band that is kept, the fewer of its samples are independent.
    samples = background.samples * len(matrix) / len(background.covariance)
    [floor], [dimensions] = noise_floors(eigenvalues[None], np.array([samples]))
    if dimensions < _FEWEST_DIMENSIONS or not floor > _RESOLVED * eigenvalues[-1]:
        return None
    return float(floor) * layout.profile.fft_length


def steady_powers(
    layout: Layout, background: Background, found: Equalised, sent: np.ndarray
) -> Powers | None:
    """Given the (symbols, carriers) energies. None if the interference leaves no noise to see."""
    if (noise := _noise(layout, background)) is None:
        return None
    sums = lib.regression_sums(found.planes, found.combined.planes[:, 0], sent)
    spectrum = carrier_means(sums[:, 2].mean(axis=0), sent == 0)
    usual = is_usual(ndimage.uniform_filter1d(spectrum, scaled(layout, 3)))
    energies, shares = sent.clip(0).sum(axis=0), usual / np.float32(usual.sum())
    antennas = sums[:, 2] @ shares
    signal = (sums[:, 0] ** 2 + sums[:, 1] ** 2) @ (shares / energies**2)
    signal -= antennas / (antennas.mean() + TINY) * (spectrum @ (shares / energies))
    noise = max(noise, 1e-5 * float(signal.mean()))
    return Powers(signal.clip(1e-3 * noise), noise, spectrum)
