"""Undoes what radios add to a burst: DC, tones and steps of gain."""

import numpy as np
from scipy import fft

from .acquisition import Acquisition
from .finder import Burst
from .layout import Layout
from .profile import DC_GAP
from .steps import without_steps
from .tones import without_tones


def column_means(rows: np.ndarray) -> np.ndarray:
    """Of (T, N) over T; far quicker than NumPy's own when N is small."""
    return np.full(len(rows), 1 / len(rows), np.complex64) @ rows


def _dc_from_preamble(layout: Layout, burst: Burst, samples: np.ndarray) -> np.ndarray:
    """(N,) by generalised least squares: a channel is smooth over the carriers, and DC is not."""
    size, prefix = layout.profile.fft_length, layout.profile.cyclic_prefix
    offset, times = burst.lock.offset, np.arange(2 * size)
    turns = np.exp(-2j * np.pi * offset * times / size)[:, None]
    bodies = np.hstack([np.ones_like(turns), samples[2 * prefix :][: 2 * size]]) * turns
    near = np.arange(-12, 13) - round(offset)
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
    """A lock takes the preamble's mean for DC, which is wrong once a carrier is moved there."""
    profile, lock, samples = layout.profile, burst.lock, burst.samples
    if samples is None or abs(lock.offset) < DC_GAP - 1:
        return burst
    # Format 1 has the same phases in most symbols, so its own mean has lines at the symbol rate.
    turns = lock.offset * profile.symbol_length / profile.fft_length
    on_a_line = abs(turns - round(turns)) * len(samples) < 2 * profile.symbol_length
    with np.errstate(all="ignore"):
        short = len(samples) < 12 * profile.symbol_length
        if short or (on_a_line and layout.version == 1):
            dc = _dc_from_preamble(layout, burst, samples)
        else:
            dc = column_means(samples)
    # An impulse spoils a mean, which otherwise lies near the preamble's.
    sound = abs(dc - lock.dc) ** 2 * profile.fft_length**2 < 100 * (
        burst.header.signal + burst.header.noise
    )
    return burst._replace(lock=lock._replace(dc=np.where(sound, dc, lock.dc)))


def _offset_from_prefixes(layout: Layout, burst: Burst, samples: np.ndarray) -> float:
    """The frequency offset, from all that repeats an FFT length later."""
    profile, lock = layout.profile, burst.lock
    size, prefix = profile.fft_length, profile.cyclic_prefix
    starts = np.arange(2, len(samples) // profile.symbol_length) * profile.symbol_length
    times = np.append(
        np.arange(prefix, 2 * prefix + size), np.add.outer(starts, np.arange(prefix // 2, prefix))
    )
    turn = np.einsum("tn,tn->n", samples[times].conj(), samples[times + size]) @ lock.weights
    return lock.offset + float(np.angle(turn * np.exp(-2j * np.pi * lock.offset))) / (2 * np.pi)


def conditioned(acquisition: Acquisition, burst: Burst) -> Burst | None:
    """The burst without its tones and steps of gain, measured anew; None if it has neither."""
    layout, lock = acquisition.layout, burst.lock
    assert burst.samples is not None
    with np.errstate(all="ignore"):
        original = burst.samples - lock.dc
        parts = original.view(np.float32)
        if not -1e15 < parts.min() <= parts.max() < 1e15:
            parts[~(abs(parts) < 1e15)] = 0
        elif abs(lock.offset) < DC_GAP - 1:  # what is left of DC harms nothing, but is a tone
            original -= column_means(original)
        # A tone would hide a step, and a step would split a tone.
        samples = without_steps(original, layout.profile)
        # A code corrects what a faint tone does. Without one, a guess at the tone is worth a try.
        samples = without_tones(
            samples, layout.profile, layout.version == 1 and samples is original
        )
        if samples is original:
            return None
        lock = lock._replace(offset=_offset_from_prefixes(layout, burst, samples), dc=0 * lock.dc)
    header = acquisition.header(samples, lock)
    if header is None or header[:3] != burst.header[:3]:
        return None
    return Burst(lock, header, burst.end, samples)
