"""What one burst's preamble shows: when each input gets it, its echoes, and the noise."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ...link import (
    LATEST_INPUT,
    PREAMBLE_SYMBOLS,
    Burst,
    Layout,
    Noise,
    PacketTransmitter,
    demodulate,
)
from ..sounding import Sounding
from .samples import Floor
from .trial import Trial

_HEARD = 8  # standard deviations by which a preamble must stand out of the noise


class Preamble(NamedTuple):
    """Of one burst."""

    burst: Burst
    arrivals: np.ndarray  # (N,) of the first path, in samples; NaN where the preamble is not heard
    symbols: np.ndarray | None  # (symbols, carriers, N), unless the excerpt cuts them
    steps: float  # the RMS of its samples, in steps of the converter
    noise_rise: float  # its noise and distortion, over the power between bursts

    def sounding(self, layout: Layout, inputs: np.ndarray) -> Sounding | None:
        """At those inputs."""
        if self.symbols is None or not inputs.any():
            return None
        return Sounding.of_preamble(layout, self.symbols[..., inputs])


def _match(trial: Trial, burst: Burst, reach: int) -> np.ndarray:
    """(2 reach, N): the preamble's power, were it to start so much before or after the burst."""
    profile, sync = trial.finder.layout.profile, burst.sync
    preamble = PacketTransmitter(profile)(b"\0")[: PREAMBLE_SYMBOLS * profile.symbol_length]
    preamble = preamble.conj() if burst.header.mirrored else preamble
    preamble *= np.exp(2j * np.pi * sync.cfo * np.arange(len(preamble)) / profile.fft_length)
    first, size = sync.start - reach, 2 * reach + len(preamble)
    around = trial.samples[max(first, 0) : first + size] - sync.dc
    around = np.pad(around, ((max(-first, 0), 0), (0, 0)))
    spectra = fft.fft(around, size, axis=0) * fft.fft(preamble, size).conj()[:, None]
    return abs(fft.ifft(spectra, axis=0)[: 2 * reach]).astype(float) ** 2


def _arrival(powers: np.ndarray, prefix: int, body: int) -> float:
    """Where one input's first path lies among its `_match`, or NaN."""
    # Silence between bursts must not pass for the floor that a burst's own symbols make.
    floor = np.percentile(powers, 85) / 1.9
    sums = ndimage.uniform_filter1d(powers, prefix)
    if not sums.max() > floor * (1 + _HEARD * np.sqrt(2 / prefix)):
        return np.nan
    # Short packets have neighbours within reach, and the nearest is meant.
    rivals = np.flatnonzero(sums > 0.7 * sums.max())
    near = max(rivals[abs(rivals - len(sums) // 2).argmin()] - prefix, 0)
    peak = near + int(powers[near : near + 2 * prefix].argmax())
    first = max(peak - (body - prefix) + 4, 0)  # the preamble is like itself a body earlier
    bar = min(max(0.1 * powers[peak], 12 * floor), powers[peak])
    return first + float((powers[first : peak + 1] >= bar).argmax())


def measure_preamble(trial: Trial, burst: Burst, floor: Floor) -> Preamble:
    """Of one of the trial's bursts, by a matched filter at each input."""
    layout, start = trial.finder.layout, burst.sync.start
    profile, symbols = layout.profile, None
    matches = _match(trial, burst, LATEST_INPUT + 2 * profile.symbol_length)
    arrivals = [_arrival(row, profile.cyclic_prefix, profile.fft_length) for row in matches.T]
    size = layout.known_symbols * profile.symbol_length
    if len(known := trial.samples[max(start, 0) : start + size]) == size:
        noise = Noise.of(burst.header.noise.powers)
        symbols = demodulate(layout, burst._replace(samples=known), noise).values()
    power = known.var(axis=0).mean(dtype=float)
    noise_share = 1 / (1 + burst.header.snr * profile.carriers / profile.fft_length)
    steps, rise = np.sqrt(power) / floor.step, power * noise_share / floor.idle
    return Preamble(burst, np.array(arrivals), symbols, float(steps), float(rise))
