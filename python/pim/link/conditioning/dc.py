"""Estimates each input's DC offset.

Synchronisation takes the preamble's mean for it. That is right while DC falls in the gap between
the carriers, and wrong once the CFO has moved a carrier there.
"""

import numpy as np
from scipy import fft

from ..format.layout import Layout
from ..format.profile import DC_GAP
from ..sync.burst import Burst


def column_means(rows: np.ndarray) -> np.ndarray:
    """Of (T, N) over T; far quicker than NumPy's own when N is small."""
    return np.full(len(rows), 1 / len(rows), np.complex64) @ rows


def _dc_from_preamble(layout: Layout, burst: Burst, samples: np.ndarray) -> np.ndarray:
    """(N,) by generalised least squares: a channel is smooth over the carriers, and DC is not.

    With d the spectrum of a unit DC offset, and R the covariance of the preamble's spectrum y over
    the 25 nearest bins, the estimate is d^H R⁻¹ y / d^H R⁻¹ d.
    """
    size, prefix = layout.profile.fft_length, layout.profile.cyclic_prefix
    cfo, times = burst.sync.cfo, np.arange(2 * size)
    rotation = np.exp(-2j * np.pi * cfo * times / size)[:, None]
    bodies = np.hstack([np.ones_like(rotation), samples[2 * prefix :][: 2 * size]]) * rotation
    near = np.arange(-12, 13) - round(cfo)
    spectra = fft.fft(bodies[:size] + bodies[size:], axis=0)[near % size]

    # The preamble is real, so it is the same with I and Q swapped.
    sent = np.zeros(size, complex)
    sent[layout.carriers] = layout.preamble
    sent = sent[near % size] * np.exp(-1j * np.pi * near * prefix / size)
    # The paths are taken to fall off from the prefix's middle, within about a quarter of it.
    alike = 1 / (1 + (np.pi * np.subtract.outer(near, near) * prefix / size / 6) ** 2)
    noise = 0.5 * 10 ** (-min(burst.header.snr_db, 30) / 10)
    covariance = np.outer(sent, sent.conj()) * alike + noise * np.eye(len(near))
    weights = np.linalg.solve(covariance, spectra[:, 0]).conj()
    return (weights @ spectra[:, 1:] / (weights @ spectra[:, 0])).astype(np.complex64)


def with_settled_dc(layout: Layout, burst: Burst) -> Burst:
    """With DC as the mean of the whole burst or, where that is biased, from its preamble."""
    profile, sync, samples = layout.profile, burst.sync, burst.samples
    if samples is None or abs(sync.cfo) < DC_GAP - 1:
        return burst
    # Format 1 has the same phases in most symbols, so its own mean has lines at the symbol rate.
    cycles = sync.cfo * profile.symbol_length / profile.fft_length
    on_a_line = abs(cycles - round(cycles)) * len(samples) < 2 * profile.symbol_length
    with np.errstate(all="ignore"):
        short = len(samples) < 12 * profile.symbol_length
        if short or (on_a_line and layout.version == 1):
            dc = _dc_from_preamble(layout, burst, samples)
        else:
            dc = column_means(samples)
    # An impulse spoils a mean, which otherwise lies near the preamble's.
    sound = abs(dc - sync.dc) ** 2 * profile.fft_length**2 < 100 * (
        burst.header.signal + burst.header.noise.powers
    )
    return burst._replace(sync=sync._replace(dc=np.where(sound, dc, sync.dc)))
