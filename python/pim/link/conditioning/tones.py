"""Finds steady tones in a burst by its periodogram, and subtracts their least-squares fits.

A tone's power gathers in one bin of a transform as long as the burst, while the signal's spreads
over all. For one tone in white noise, the periodogram's peak is the ML estimate of its frequency.
"""

import numpy as np
from scipy import fft

from ..format.profile import Profile

_MOST_TONES = 6
_MOST_VALUES = 2**17  # of a burst that are searched
# How far a tone stands over the signal's usual peaks, and over the signal's own lines. These
# three ratios are empirical.
_OVER_PEAKS, _OVER_LINES = 4, 25
_FAINT = 1.7  # over the usual peaks, where the signal's own often reach too


def strongest_tone(symbols: np.ndarray, over_peaks: float = _OVER_PEAKS) -> float | None:
    """In cycles a sample, if (symbols, T, N) samples have one. Every antenna counts alike."""
    count, length, antennas = symbols.shape
    columns = fft.next_fast_len(2 * count)
    rows = np.ascontiguousarray(symbols.reshape(-1, antennas).T)
    powers = abs(fft.fft(rows, columns * length)) ** 2
    spectrum = (1 / (powers.mean(axis=1) + np.float32(1e-30))) @ powers
    # What symbols share makes lines a symbol rate apart, which all fall in one of these columns.
    folded = spectrum.reshape(length, columns)
    high = np.partition(folded, length * 85 // 100, axis=0)[length * 85 // 100]
    limits = np.maximum(
        over_peaks * np.median(folded.max(axis=0)), _OVER_LINES * (high - np.median(high))
    )
    standing = np.where(folded > limits, folded, 0)
    return float(standing.argmax() / standing.size) if standing.any() else None


def _subtracted(symbols: np.ndarray, frequency: float) -> np.ndarray:
    """(symbols, T, N) samples less the tone that is near that frequency."""
    count, length = symbols.shape[:2]

    def wave(cycles: float, size: int) -> np.ndarray:
        return np.exp(2j * np.pi * cycles * np.arange(size)).astype(np.complex64)

    # Its phase from symbol to symbol gives the frequency as finely as the whole burst can.
    by_symbol = wave(-frequency, length) @ symbols * wave(-frequency * length, count)[:, None]
    scales = 1 / (abs(symbols[:, 0]) ** 2).mean(axis=0).clip(1e-30)
    spectrum = abs(fft.fft(by_symbol, 16 * count, axis=0)) ** 2 @ scales
    best = int(spectrum.argmax())
    before, at, after = spectrum.take([best - 1, best, best + 1], mode="wrap")
    cycles = (best + np.nan_to_num(0.5 * (before - after) / (before - 2 * at + after))) / len(
        spectrum
    )
    frequency += ((cycles + 0.5) % 1 - 0.5) / length

    within, between = wave(frequency, length), wave(frequency * length, count)
    amplitudes = between.conj() @ (within.conj() @ symbols) / (count * length)
    return symbols - between[:, None, None] * np.outer(within, amplitudes)


def without_tones(samples: np.ndarray, profile: Profile, faint: bool = False) -> np.ndarray:
    """A burst's (T, N) samples less their tones; the very same array if they have none.

    With `faint`, a burst that has no clear tone loses the strongest that may be one.
    """
    symbols = original = samples.reshape(-1, profile.symbol_length, samples.shape[1])
    searched = max(_MOST_VALUES // symbols[0].size, 8)
    for _ in range(_MOST_TONES):
        if (frequency := strongest_tone(symbols[:searched])) is None:
            break
        symbols = _subtracted(symbols, frequency)
    if faint and symbols is original and (frequency := strongest_tone(symbols[:searched], _FAINT)):
        symbols = _subtracted(symbols, frequency)
    return samples if symbols is original else symbols.reshape(samples.shape)
