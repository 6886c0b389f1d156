"""What an excerpt's samples show without any burst: clipping, the noise floor, and tones."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ...link import strongest_tone
from .trial import Trial

_STEPPED = 2**15  # samples in which a converter's step is looked for
# All are set by judgement.
_IDLE = 256  # samples in which the power between bursts is measured
_FAINTEST_TONE = 0.01  # of the power
_OVER_NEIGHBOURS = 30  # in a periodogram, which a random signal's peaks reach once in e^30 bins


class Tone(NamedTuple):
    """A steady line."""

    share: float  # of the power
    frequency: float  # in Hz from the centre


class Floor(NamedTuple):
    """What limits a weak signal."""

    step: float  # of the converter
    idle: float  # the least power that the samples have for a while, unless they are all zero


def _piled_up(values: np.ndarray) -> np.ndarray:
    """How many of each row are at its top, if far fewer are at the next value down."""

    def at_the_top(values: np.ndarray) -> np.ndarray:
        top = values.max(axis=1, keepdims=True)
        return values >= top - 1e-5 * abs(top)

    counts = (top := at_the_top(values)).sum(axis=1)
    return counts * (counts > 4 * at_the_top(np.where(top, -1e30, values)).sum(axis=1))


def clipped_shares(samples: np.ndarray) -> np.ndarray:
    """(N,): the share of (T, N) samples that pile up at a limit of I, of Q or of the magnitude."""
    parts = np.ascontiguousarray(samples.view(np.float32).T)
    powers = parts[::2].astype(float) ** 2 + parts[1::2] ** 2
    at_rails = (_piled_up(parts) + _piled_up(-parts)).reshape(-1, 2).mean(axis=1)
    counts = np.maximum(at_rails, _piled_up(powers))
    # Of the samples that are not silence. Noise has a fourth moment of 2, and a carrier of 1.
    crest = np.mean(powers**2, axis=1) / (powers.mean(axis=1) ** 2 + 1e-300)
    return ((counts - 8) / len(samples) * np.maximum(crest / 2, 1)).clip(0, 1)


def _converter_step(samples: np.ndarray) -> float:
    """The least difference between the values of (T, N) samples, at a usual input."""
    inputs = samples.real[:_STEPPED, :8].T
    steps = [step.min() for row in inputs if len(step := np.diff(np.unique(row)))]
    return float(np.median(steps)) if steps else 0.0


def measure_floor(samples: np.ndarray) -> Floor:
    """Of (T, N) samples."""
    blocks = samples[: len(samples) // _IDLE * _IDLE].reshape(-1, _IDLE, samples.shape[1])
    powers = np.mean(abs(blocks - samples.mean(axis=0)) ** 2, axis=(1, 2))
    return Floor(_converter_step(samples), powers[blocks.any(axis=(1, 2))].min(initial=np.inf))


def find_tone(trial: Trial) -> Tone | None:
    """The periodogram's peak, if it stands alone."""
    profile = trial.finder.layout.profile
    size, samples = profile.symbol_length, trial.samples[:, :8]
    if (count := len(samples) // size) < 4:
        return None
    samples = samples[: count * size] - samples[: count * size].mean(axis=0)
    if (cycles := strongest_tone(samples.reshape(count, size, -1))) is None:
        return None
    # A peak of the channel is as wide as a carrier at least, and a tone is far narrower.
    near = np.arange(-count // 2, count // 2 + 1) + round(cycles * len(samples))
    nearby = np.sum(abs(fft.fft(samples, axis=0).take(near, axis=0, mode="wrap")) ** 2, axis=1)
    beside = max(map(np.median, np.array_split(nearby, 2)))  # a narrow band's edge has one side
    if nearby.max() < _OVER_NEIGHBOURS * beside / np.log(2):
        return None
    # Uncoded bursts have lines of their own, a symbol rate apart. A tone must stand over the
    # highest of its neighbours on that comb, and outweigh all that they have over the gaps.
    span = min(count, 8) * size
    waves = np.exp(-2j * np.pi * np.outer(cycles + np.arange(-6, 7, 0.5) / size, np.arange(span)))
    stretches = samples[: len(samples) // span * span].reshape(-1, span, samples.shape[1])
    powers = np.mean(abs(waves.astype(np.complex64) / span @ stretches) ** 2, axis=0).sum(axis=1)
    lines, gaps = powers.reshape(-1, 2).T
    is_alone = lines[6] > max(2.5 * np.sort(lines)[-3], np.delete(lines - gaps, 6).sum())
    power = (lines[6] - np.median(lines)) * is_alone
    share = float(power / (np.sum(abs(samples).astype(float) ** 2) / len(samples) + 1e-300))
    hertz = ((cycles + 0.5) % 1 - 0.5) * profile.sample_rate + trial.shift
    return Tone(share, hertz) if share >= _FAINTEST_TONE else None
