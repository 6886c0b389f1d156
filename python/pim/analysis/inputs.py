"""When each input hears the bursts, and whether it hears them at all."""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ..link import LATEST_INPUT, PREAMBLE_SYMBOLS, Burst, Noise, PacketTransmitter, demodulate
from .listening import Hearing
from .sounding import Sounding, echoes_past_prefix

_HEARD = 8  # standard deviations by which a preamble must stand out of the noise
_CONTRAST = 20  # by which the others' SNR must exceed the most that a dead input can have
_LOUD_ECHOES = 0.04  # of the power: they then cap the SNR at some 20 dB


class Inputs(NamedTuple):
    """Each is (N,)."""

    lags: np.ndarray  # in samples after the earliest input; NaN where no preamble was heard
    dead: np.ndarray


def _match(hearing: Hearing, burst: Burst, reach: int) -> np.ndarray:
    """(2 reach, N): the preamble's power, were it to start so much before or after the burst."""
    profile, sync = hearing.finder.layout.profile, burst.sync
    preamble = PacketTransmitter(profile)(b"\0")[: PREAMBLE_SYMBOLS * profile.symbol_length]
    preamble = preamble.conj() if burst.header.mirrored else preamble
    preamble *= np.exp(2j * np.pi * sync.cfo * np.arange(len(preamble)) / profile.fft_length)
    first, size = sync.start - reach, 2 * reach + len(preamble)
    around = hearing.samples[max(first, 0) : first + size] - sync.dc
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


def _median(values: np.ndarray) -> np.ndarray:
    """Of each column's numbers, or NaN if it has none."""
    return np.ma.median(np.ma.masked_invalid(values), axis=0).filled(np.nan)


def examine_inputs(hearing: Hearing) -> Inputs:
    """Of a hearing that has bursts."""
    profile = hearing.finder.layout.profile
    reach, sizes = (
        LATEST_INPUT + 2 * profile.symbol_length,
        (profile.cyclic_prefix, profile.fft_length),
    )
    arrivals = np.array(
        [[_arrival(row, *sizes) for row in _match(hearing, b, reach).T] for b in hearing.bursts]
    )
    anchor = np.isfinite(arrivals).sum(axis=0).argmax()
    lags = arrivals - arrivals[:, [anchor]]
    lags[:, np.isfinite(lags).mean(axis=0) < 0.5] = np.nan
    lags = _median(lags)
    if not (heard := np.isfinite(lags)).any():
        return Inputs(lags, heard)
    snrs = np.mean([burst.header.snrs() for burst in hearing.bursts], axis=0)
    doubt = 0.02 + 0.25 / np.sqrt(len(hearing.bursts))  # the SNR that noise alone may show
    dead = ~heard & (snrs < doubt) & (np.percentile(snrs[heard], 75) > _CONTRAST * doubt)
    return Inputs(lags - lags[heard].min(), dead)


def loud_echoes(hearing: Hearing, inputs: np.ndarray) -> float | None:
    """The share of the power that comes past the prefix at those inputs, if it matters."""
    finder, found = hearing.finder, []
    layout = finder.layout
    size = layout.known_symbols * layout.profile.symbol_length
    for burst in hearing.bursts:
        start, noise = burst.sync.start, Noise.of(burst.header.noise.powers)
        if start >= 0 and len(known := hearing.samples[start:][:size]) == size:
            symbols = demodulate(layout, burst._replace(samples=known), noise).values()[..., inputs]
            found.append(echoes_past_prefix(layout, Sounding.of_preamble(layout, symbols)))
    if not found:
        return None
    share, doubt = np.median(found, axis=0)
    return float(share) if share > _LOUD_ECHOES + 4 * doubt / np.sqrt(len(found)) else None
