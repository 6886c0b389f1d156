"""Inputs that are dead or late, and echoes past the prefix, from a few bursts at a time."""

from typing import NamedTuple

import numpy as np

from ...link import Layout
from ..sounding import echoes_past_prefix
from .preambles import Preamble

# A header of 96 carriers shows an SNR of 0.03, with a standard deviation of 0.043, at an input that
# has only noise. That was measured on 144 of them, and the allowance is six deviations.
_SNR_OF_NOISE, _ALLOWANCE = 0.03, 0.25
# Both are set by judgement.
_CONTRAST = 20  # by which the others' SNR must exceed the most that a dead input can have
_LOUD_ECHOES = 0.04  # of the power: they then cap the SNR at some 20 dB


class Inputs(NamedTuple):
    """How the inputs received some consecutive bursts."""

    lags: np.ndarray  # (N,) in samples after the earliest input; NaN where no preamble was heard
    dead: np.ndarray  # (N,)
    late: np.ndarray  # (N,)
    noise: np.ndarray  # (N,) powers
    power: float  # of signal and noise, at a usual input that is not dead
    echoes: float  # the share of the power that comes past the prefix, or 0 if it does not matter


def _median(values: np.ndarray) -> np.ndarray:
    """Of each column's numbers, or NaN if it has none."""
    return np.ma.median(np.ma.masked_invalid(values), axis=0).filled(np.nan)


def _dead(snrs: np.ndarray, heard: np.ndarray) -> np.ndarray:
    """(N,) of (bursts, N) SNRs. Those that are too weak to judge alone may be judged together."""
    usual = np.percentile(np.median(snrs, axis=0)[heard], 75)
    allowance = _ALLOWANCE / np.sqrt(len(snrs))
    silent = ~heard & (np.median(snrs, axis=0) < _SNR_OF_NOISE + allowance)
    pooled = allowance / np.sqrt(max(np.count_nonzero(~heard), 1))
    if silent.any() and np.median(snrs[:, ~heard].mean(axis=1)) < _SNR_OF_NOISE + pooled:
        allowance = pooled
    return silent & (usual > _CONTRAST * allowance)


def _loud_echoes(layout: Layout, preambles: list[Preamble], inputs: np.ndarray) -> float:
    soundings = filter(None, (each.sounding(layout, inputs) for each in preambles))
    if not (found := [echoes_past_prefix(layout, each) for each in soundings]):
        return 0.0
    share, deviation = np.median(found, axis=0)
    return float(share) if share > _LOUD_ECHOES + 4 * deviation / np.sqrt(len(found)) else 0.0


def examine_inputs(layout: Layout, preambles: list[Preamble]) -> Inputs:
    headers, profile = [each.burst.header for each in preambles], layout.profile
    arrivals = np.array([each.arrivals for each in preambles])
    anchor = np.isfinite(arrivals).sum(axis=0).argmax()
    lags = arrivals - arrivals[:, [anchor]]
    lags[:, np.isfinite(lags).mean(axis=0) < 0.5] = np.nan
    lags = _median(lags)
    noise = np.median([header.noise.powers for header in headers], axis=0)
    if not (heard := np.isfinite(lags)).any():
        return Inputs(lags, heard, heard, noise, np.nan, 0.0)
    lags -= lags[heard].min()
    snrs = np.median([header.snrs() for header in headers], axis=0)
    dead = _dead(np.array([header.snrs() for header in headers]), heard)
    echoes = _loud_echoes(
        layout, preambles, abs(lags - lags[snrs.argmax()]) <= profile.cyclic_prefix
    )
    # An input may hear an echo best, and the first path hardly at all.
    late = lags > (profile.fft_length if echoes else profile.cyclic_prefix)
    # In fast fading, which looks like interference, an error in the CFO moves the match in time.
    # But it harms the header at all inputs alike, and a lag does not.
    late &= not all(each.burst.interfered for each in preambles) or snrs.max() > 10 * snrs.min()
    power = noise * (1 + snrs * profile.carriers / profile.fft_length)
    return Inputs(lags, dead, late, noise, float(np.median(power[heard])), echoes)
