"""The paths from one transmitter to N antennas, as filters that keep still or move."""

import itertools
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from .delay_profile import DelayProfile, delay_profile, replaces_taps
from .doppler import BETWEEN_KNOTS, KNOTS_A_PERIOD, KNOTS_AROUND, ClarkeGains, RicianGains
from .interpolation import MOST_DELAY, REACH, delay_filters
from .line_of_sight import even_line_of_sight, rician_parts
from .measured import checked_responses
from .native import Channel
from .statistics import checked_covariance, per_antenna
from .tdl import LINE_OF_SIGHT_SHIFT

_TAPS_SEED = 0x9E3779B97F4A7C15  # keeps their draws apart from the noise
_MOST_TAPS = 2**21
_MOST_MOVING_TAPS = 2**17
_STRETCH = 56  # knots that are drawn at once: 14 Doppler periods, which most packets fit in
# A measured tap with this share of the strongest one's power is an arrival. It is set just over the
# -28 dB that the strongest path itself can leak into a tap more than `REACH` samples before it.
_ARRIVAL = 10**-2.5


class _Delays:
    """Makes each antenna later by its delay, and by `REACH` if any is fractional."""

    def __init__(self, delays: ArrayLike, taps: int, antennas: int, most: int) -> None:
        each = per_antenna("delays", delays, antennas)
        if np.iscomplexobj(each) or not 0 <= each.min() <= each.max() <= MOST_DELAY:
            raise ValueError(f"delays must be from 0 to {MOST_DELAY} samples")
        self._filters = delay_filters(each)
        self.span = taps + len(self._filters) - 1
        if self.span * antennas > most:
            raise ValueError(
                f"this channel is past the limit of {most} taps in all; use fewer taps or "
                "antennas, shorter delays, or no doppler"
            )

    def filters(self, taps: np.ndarray) -> np.ndarray:
        """(..., span, N) complex64 with the latest tap first, from (..., taps, N)."""
        *stack, count, antennas = taps.shape
        result = np.zeros((*stack, self.span, antennas), np.complex64)
        for lag in np.flatnonzero(abs(self._filters).max(axis=1) > 1e-9):
            result[..., ::-1, :][..., lag : lag + count, :] += taps * self._filters[lag]
        return result


class Paths(ABC):
    """A filter of `span` taps for each antenna."""

    antennas: int
    span: int
    values_a_sample: int  # in the largest array that `apply` makes, its result aside

    @abstractmethod
    def apply(self, windows: np.ndarray, turns: np.ndarray, first: int) -> np.ndarray:
        """(T, N) from sample `first` on, each turned by one of (T,) phasors.

        Row t of (T, span) `windows` holds what was sent up to that sample, oldest first.
        """


class _StillPaths(Paths):
    def __init__(self, taps: np.ndarray, delays: ArrayLike) -> None:
        count, antennas = taps.shape
        self._filters = _Delays(delays, count, antennas, _MOST_TAPS).filters(taps)
        self.span, self.antennas = self._filters.shape
        self.values_a_sample = self.span

    def apply(self, windows: np.ndarray, turns: np.ndarray, first: int) -> np.ndarray:
        return (turns[:, None] * windows) @ self._filters


class _MovingPaths(Paths):
    """Paths that fade at `doppler` cycles a sample, and that `spreading` makes taps of."""

    def __init__(
        self, gains: RicianGains, spreading: np.ndarray, doppler: float, delays: ArrayLike
    ) -> None:
        self._gains, self._spreading = gains, spreading
        self._knots_a_sample = doppler * KNOTS_A_PERIOD
        count, self.antennas = len(spreading), gains.antennas
        self._delays = _Delays(delays, count, self.antennas, _MOST_MOVING_TAPS)
        self.span = self._delays.span
        self.values_a_sample = KNOTS_AROUND * self.span
        self._stretch, self._filters = -1, np.empty(0)

    def _around(self, knot: int) -> np.ndarray:
        """(KNOTS_AROUND·span, N): the filters that those from this knot to the next are made of."""
        stretch, place = divmod(knot, _STRETCH)
        if stretch != self._stretch:
            taps = self._spreading @ self._gains.knots(stretch * _STRETCH, _STRETCH + KNOTS_AROUND)
            self._stretch, self._filters = stretch, self._delays.filters(taps)
        return self._filters[place : place + KNOTS_AROUND].reshape(-1, self.antennas)

    def apply(self, windows: np.ndarray, turns: np.ndarray, first: int) -> np.ndarray:
        count = len(windows)
        places = (first + np.arange(count)) * self._knots_a_sample
        knots = places.astype(int)
        # Weighting the one input, and not the N filters, leaves a matrix product between knots.
        weights = BETWEEN_KNOTS.weights(places - knots) * turns[:, None]
        weighted = (weights[:, :, None] * windows[:, None, :]).reshape(count, -1)
        y = np.empty((count, self.antennas), np.complex64)
        edges = [0, *(np.flatnonzero(np.diff(knots)) + 1).tolist(), count]
        for start, end in itertools.pairwise(edges):
            np.dot(weighted[start:end], self._around(int(knots[start])), out=y[start:end])
        return y


def _model_paths(
    covariance: np.ndarray,
    seed: int,
    profile: DelayProfile | None,
    doppler: float,
    rician_factor: float,
    line_of_sight: ArrayLike | None,
    delays: ArrayLike,
) -> Paths:
    """Rayleigh paths, and a line of sight with the earliest. `doppler` is in cycles a sample."""
    if covariance.ndim != 2:
        raise ValueError("multipath takes one (N, N) covariance, and not one a subcarrier")
    if profile is None:
        return _StillPaths(np.ones((1, len(covariance))), delays)
    shift = 0.0
    if profile.rician_factor:
        if rician_factor:
            raise ValueError("TDL-D and TDL-E have their own line of sight; give no rician_factor")
        rician_factor, shift = profile.rician_factor, LINE_OF_SIGHT_SHIFT
        if line_of_sight is None and covariance.any():
            line_of_sight = even_line_of_sight(covariance)
    scattered, mean = rician_parts(covariance, rician_factor, line_of_sight)
    direct = np.zeros((len(profile.powers), len(covariance)), complex)
    direct[profile.delays.argmin()] = mean
    if doppler:
        fading = ClarkeGains(scattered, profile.powers, seed ^ _TAPS_SEED)
        gains = RicianGains(fading, direct, shift)
        return _MovingPaths(gains, profile.spreading(), doppler, delays)
    [drawn] = Channel(scattered, 0, seed ^ _TAPS_SEED)(np.sqrt(profile.powers)[None])
    return _StillPaths(profile.spreading() @ (drawn + direct), delays)


def _measured_paths(responses: ArrayLike, delays: ArrayLike) -> Paths:
    """From (subcarriers, N) across the band.

    Half of the impulse response counts as after its strongest tap, and half as before. Of the
    latter `REACH` taps are kept, or else `REACH` ahead of an arrival that those would leave out.
    """
    array = checks.shaped("responses", responses, subcarriers=None, antennas=None)
    taps = np.fft.ifft(np.fft.ifftshift(checked_responses(array[None])[0], axes=0), axis=0)
    most, after = min(len(taps) // 2, MOST_DELAY), min((len(taps) + 1) // 2, MOST_DELAY)
    powers = (abs(taps) ** 2).sum(axis=1)
    strongest, leads = powers.argmax(), np.arange(REACH + 1, most + 1)
    early = leads[powers[strongest - leads] > _ARRIVAL * powers[strongest]]
    before = min(REACH + early.max(initial=0), most)
    return _StillPaths(np.roll(taps, before - strongest, axis=0)[: before + after], delays)


def paths_of(
    covariance: ArrayLike | None,
    seed: int,
    sample_rate: float,
    doppler: float,
    delays: ArrayLike,
    *,
    rician_factor: float = 0.0,
    line_of_sight: ArrayLike | None = None,
    responses: ArrayLike | None = None,
    **keywords: Any,
) -> Paths:
    """From a model or from measured responses. `MultipathChannel` gives the arguments.

    `keywords` are those of `delay_profile`.
    """
    doppler = checks.number("doppler", doppler, 0, sample_rate / 10) / sample_rate
    if (covariance is None) == (responses is None):
        raise ValueError("give a covariance or measured responses, and None for the other")
    if responses is None:
        matrix, profile = checked_covariance(covariance), delay_profile(sample_rate, **keywords)
        return _model_paths(matrix, seed, profile, doppler, rician_factor, line_of_sight, delays)
    if doppler or rician_factor:
        raise ValueError("measured responses are static; give no doppler or rician_factor")
    if replaces_taps(keywords):
        raise ValueError("measured responses have their own echoes; give no tdl or path_delays")
    return _measured_paths(responses, delays)
