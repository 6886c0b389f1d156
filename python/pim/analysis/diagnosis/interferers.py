"""Signals that are not ours, from an excerpt's samples and the bursts that were found in it.

A steady one is measured where our own signal is absent: in the gaps between bursts or, failing
those, in y[t + F] - y[t] exp(j 2π cfo), which cancels a preamble of period F. Each frequency's
covariance across the inputs has a large eigenvalue for each source, and its smallest is the noise.
Impulses and bursts of noise stand far over the level that our own bursts account for.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...link import PREAMBLE_SYMBOLS, SAME_CFO, Burst, Profile
from .trial import Trial

_FRAME = 128  # samples in a spectrum, and in a block whose level is measured
_INPUTS = 8  # that are used, spread over the array
_CELLS_AN_INPUT = 4  # in a covariance, so that noise has no eigenvalue under 1/4 of its mean
# The rest are set by judgement.
_LEAST_FRAMES = 4  # of gaps, or of a burst of noise
_LEAST_PREAMBLES = 2  # with one, an interferer is often missed or its band misread
_INPUTS_A_FRAME = 2  # more would pool over 17 bins, across which one source looks like several
_OVER_NOISE = 1.5  # the least power that is named, over the noise's in the whole band
_OCCUPIED = 3  # a frequency's or a direction's power, over the noise's
_SKIRT = 0.01  # of the spectrum's peak, at a band's edges
_ONE_SOURCE = 0.02  # of its power, that echoes put in a second direction within three bins
_LOUD_BLOCK, _LOUD_SAMPLE = 3.5, 20  # over the level, which is the upper quartile of the powers
_LEAST_IMPULSES = 3
_SWELL = 10  # over its mean, that a narrow source's power reaches in a frame


class Interferer(NamedTuple):
    """One source, or several together. Powers are in a sample, at one input on average."""

    power: float  # while it is on
    floor: float  # that it was measured over: the noise, or our own bursts
    bands: list[tuple[float, float]]  # in Hz from the centre
    covered: float  # the share of our carriers that lie in them
    directions: int  # at one frequency
    inputs: int  # that were used, which is the most directions that can show


class Impulses(NamedTuple):
    """Runs of samples that are far shorter than a block."""

    rate: float  # a second
    peak: float  # the median of their highest powers


class Others(NamedTuple):
    """What an excerpt holds beside one transmitter's bursts and noise."""

    steady: Interferer | None
    in_gaps: bool  # whether that was measured there, and not under preambles
    pulsed: Interferer | None
    duty: float  # the share of the time that it is on
    impulses: Impulses | None
    bursts: int
    overlapping: int  # of those
    signal: float  # a usual burst's power, or 0
    spare: np.ndarray | None = None  # frames under preambles that were too few to tell `steady`


def _frames(samples: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """(frames, _FRAME, N) that overlap by half, and have only usable samples."""
    starts = np.arange(0, len(samples) - _FRAME + 1, _FRAME // 2)
    places = starts[:, None] + np.arange(_FRAME)
    return samples[places[usable[places].all(axis=1)]]


def _powers(frames: np.ndarray) -> np.ndarray:
    return np.mean(abs(frames) ** 2, axis=(1, 2), dtype=float)


def _runs(chosen: np.ndarray) -> np.ndarray:
    """(runs, 2): the first and the end of each."""
    return np.flatnonzero(np.diff(chosen, prepend=False, append=False)).reshape(-1, 2)


def _measure(frames: np.ndarray, trial: Trial, floor: float | None = None) -> Interferer | None:
    """What stands over that floor in the frames, or else over their noise."""
    frames = frames[..., (frames != frames[:, :1]).any(axis=1).all(axis=0)]  # none that is stuck
    if not (inputs := min(frames.shape[2], _INPUTS_A_FRAME * len(frames))):
        return None
    frames = frames[..., np.linspace(0, frames.shape[2] - 1, inputs).astype(int)]
    profile, window = trial.finder.layout.profile, np.hanning(_FRAME)[:, None]
    hertz = fft.fftshift(fft.fftfreq(_FRAME, 1 / profile.sample_rate))
    ours = abs(hertz - trial.offset) <= profile.bandwidth / 2
    spectra = fft.fft((frames - frames.mean(axis=(0, 1))) * window / np.linalg.norm(window), axis=1)
    spectra = fft.fftshift(spectra, axes=1).swapaxes(0, 1)
    covariances = spectra.swapaxes(1, 2) @ spectra.conj() / len(frames)
    powers = np.einsum("knn->k", covariances).real / inputs
    # The window makes two bins as good as one cell.
    width = max(2 * _CELLS_AN_INPUT * inputs // len(frames), 2) | 1
    covariances = ndimage.convolve1d(covariances, np.ones(width) / width, axis=0, mode="wrap")
    diagonals = np.einsum("knn->kn", covariances).real + 1e-300
    scales, smooth = diagonals**-0.5, diagonals.mean(axis=1)
    # Marchenko and Pastur's lower edge, for the dimensions that one source leaves to the noise.
    edge = (1 - np.sqrt(2 * (inputs - 1) / (width * len(frames)))) ** 2
    if floor is None:  # each input is scaled, so that unequal gains make no direction
        least = np.linalg.eigvalsh(covariances * scales[:, None] * scales[..., None])[:, 0]
        floor = strongest = float(np.median(((least / edge).clip(1e-6, 1) * smooth)[ours]))
    else:
        strongest = inputs * floor  # our own bursts have all of their power in one direction
    excess = (powers - floor) * (smooth > _OCCUPIED / 2 * floor)
    occupied = excess > max((_OCCUPIED / 2 - 1) * floor, _SKIRT * excess.max())
    if excess.mean() < _OVER_NOISE * floor:
        return None
    eigenvalues = np.linalg.eigvalsh(covariances[occupied])
    share = min(_ONE_SOURCE * (width / 3) ** 2, 0.3)
    counts = (eigenvalues > np.maximum(share * eigenvalues[:, -1:], _OCCUPIED * strongest)).sum(1)
    occupied |= ndimage.binary_closing(occupied, np.ones(_FRAME // 8))  # over a channel's fades
    edges = np.append(hertz, -hertz[0]) + trial.shift - profile.sample_rate / _FRAME / 2
    bands = [(low, high) for low, high in edges[_runs(occupied)].tolist()]
    directions = max(int(np.percentile(counts, 75)), 1)
    return Interferer(excess.mean(), floor, bands, occupied[ours].mean(), directions, inputs)


def _under_preambles(samples: np.ndarray, bursts: list[Burst], profile: Profile) -> np.ndarray:
    """Frames from the end of each preamble, where its echoes have settled, with it cancelled."""
    period, found = profile.fft_length, [np.empty((0, _FRAME, samples.shape[1]), np.complex64)]
    for burst in bursts:
        end = burst.sync.start + PREAMBLE_SYMBOLS * profile.symbol_length
        if end - period - _FRAME >= max(burst.sync.start, 0) and end <= len(samples):
            later, earlier = samples[end - _FRAME : end], samples[end - period - _FRAME :][:_FRAME]
            found.append((later - earlier * np.exp(2j * np.pi * burst.sync.cfo))[None] / 2**0.5)
    return np.concatenate(found)


def _without_missed_bursts(gaps: np.ndarray, under: np.ndarray) -> np.ndarray:
    """What is steady is under the preambles too, and in the quietest gap. A missed burst is not."""
    if not len(under) or len(gaps) < _LEAST_FRAMES:
        return gaps
    powers = _powers(gaps)
    quietest = ndimage.uniform_filter1d(powers, _LEAST_FRAMES).min()
    return gaps[powers <= min(_SWELL / 2 * np.median(_powers(under)), 2 * _SWELL * quietest)]


def _overlapping(bursts: list[Burst], profile: Profile) -> int:
    """Dropped samples put a header inside a burst too, but a clean one, at the same CFO."""
    found, margin = set(), profile.symbol_length
    for i, first in enumerate(bursts):
        for j, second in enumerate(bursts):
            inside = first.sync.start + margin < second.sync.start < first.end - margin
            differs = second.interfered or abs(first.sync.cfo - second.sync.cfo) > SAME_CFO
            if inside and differs and not second.is_like(first):
                found |= {i, j}
    return len(found)


def _own_levels(levels: np.ndarray, bursts: list[Burst]) -> np.ndarray:
    """For each block, the level that our bursts account for. A gap may hold one that was missed."""
    own = np.zeros(len(levels))
    for burst in bursts:
        first, end = max(burst.sync.start // _FRAME, 0), burst.end // _FRAME
        if len(within := levels[first + 1 : end]):
            own[max(first - 1, 0) : end + 2] += max(np.median(within), within[0])
    if not own.any():
        return own + np.percentile(levels[levels > 0] if levels.any() else levels, 25)
    return np.where(own > 0, own, own.max())


def find_others(
    trial: Trial, step: float, end: int | None = None, spare: np.ndarray | None = None
) -> Others:
    """In a trial's samples up to that one, from a converter with that step.

    Long bursts leave an excerpt few preambles, so it takes over an earlier one's `spare` frames.
    """
    profile, bursts = trial.finder.layout.profile, trial.bursts
    count = trial.samples.shape[1]
    samples = trial.samples[:end, np.linspace(0, count - 1, min(count, _INPUTS)).astype(int)]
    if len(samples := samples[: len(samples) // _FRAME * _FRAME]) < _LEAST_FRAMES * _FRAME:
        return Others(None, True, None, 0, None, 0, 0, 0, spare)
    samples = samples - samples.mean(axis=0)
    idle, seen = np.ones((2, len(samples)), bool)
    for burst in bursts:
        idle[max(burst.sync.start - _FRAME // 2, 0) : burst.end + _FRAME] = False
    if bursts:  # the excerpt's ends may hold parts of bursts whose headers are not in it
        seen[: max(min(burst.sync.start for burst in bursts), 0)] = False
        seen[-(trial.finder.layout.known_symbols + 3) * profile.symbol_length :] = False

    powers = np.mean(abs(samples) ** 2, axis=1, dtype=float)
    levels = np.percentile(powers.reshape(-1, _FRAME), 75, axis=1)
    own = _own_levels(levels, bursts).clip(step**2 + 1e-30).repeat(_FRAME)
    loud = seen & (levels.repeat(_FRAME) > _LOUD_BLOCK * own)
    pulses = _frames(samples, loud)
    pulsed = _measure(pulses, trial, own[loud].mean()) if len(pulses) >= _LEAST_FRAMES else None
    calm = ndimage.maximum_filter1d(loud, 2 * _FRAME + 1) == 0
    hit = ndimage.maximum_filter1d(seen & calm & (powers > _LOUD_SAMPLE * own), _FRAME // 4)
    peaks, impulses = [powers[first:last].max() for first, last in _runs(hit)], None
    if len(peaks) >= _LEAST_IMPULSES:
        impulses = Impulses(len(peaks) / seen.sum() * profile.sample_rate, float(np.median(peaks)))

    samples = np.where(hit[:, None], 0, samples)
    preamble = PREAMBLE_SYMBOLS * profile.symbol_length
    clear = [burst for burst in bursts if calm[max(burst.sync.start, 0) :][:preamble].all()]
    under = _under_preambles(samples, clear, profile)
    gaps = _without_missed_bursts(_frames(samples, idle & seen & calm), under)
    in_gaps = len(gaps) >= _LEAST_FRAMES
    under = under if spare is None else np.concatenate([spare, under])
    is_told = in_gaps or len(under) >= _LEAST_PREAMBLES
    steady = _measure(gaps if in_gaps else under, trial) if is_told else None
    # What a moving channel leaves of a preamble is absent from the gaps, however short they are.
    if steady and _SWELL * ndimage.uniform_filter1d(levels, 3).min() < steady.power:
        steady = None
    if steady and pulsed and pulsed.power < _SWELL * steady.power:
        pulsed = None
    signals = [burst.header.signal.mean() for burst in bursts] or [0]
    return Others(
        steady,
        in_gaps,
        pulsed,
        loud.sum() / max(seen.sum(), 1),
        impulses,
        len(bursts),
        _overlapping(bursts, profile),
        max(float(np.median(signals)), 0) * profile.carriers / profile.fft_length**2,
        None if is_told else under,
    )
