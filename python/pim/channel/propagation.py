"""The paths from one transmitter to N antennas, as filters that keep still or move."""

import itertools
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from .doppler import BETWEEN_KNOTS, KNOTS_A_PERIOD, KNOTS_AROUND, ClarkeGains
from .interpolation import REACH, windowed_sinc
from .line_of_sight import rician_parts
from .measured import checked_responses
from .native import Channel
from .statistics import checked_covariance, per_antenna

_TAPS_SEED = 0x9E3779B97F4A7C15  # keeps their draws apart from the noise
_MOST_DELAY = 1024
_MOST_TAPS = 2**21
_MOST_MOVING_TAPS = 2**17
_STRETCH = 56  # knots that are drawn at once: 14 Doppler periods, which most packets fit in


class _Delays:
    """Makes each antenna later by its delay, and by `REACH` if any is fractional."""

    def __init__(self, delays: ArrayLike, taps: int, antennas: int, most: int) -> None:
        each = per_antenna("delays", delays, antennas)
        if np.iscomplexobj(each) or not 0 <= each.min() <= each.max() <= _MOST_DELAY:
            raise ValueError(f"delays must be from 0 to {_MOST_DELAY} samples")
        reach = REACH if (each % 1).any() else 0
        lags = np.arange(int(each.max()) + 2 * reach + 1)
        self._filters = windowed_sinc(lags[:, None] - reach - each).astype(np.float32)
        self.span = taps + len(lags) - 1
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
    """(taps, N) that are `steady`, plus gains that fade at `doppler` cycles a sample."""

    def __init__(
        self, gains: ClarkeGains, steady: np.ndarray, doppler: float, delays: ArrayLike
    ) -> None:
        self._gains, self._steady = gains, steady.astype(np.complex64)
        self._knots_a_sample = doppler * KNOTS_A_PERIOD
        count, self.antennas = steady.shape
        self._delays = _Delays(delays, count, self.antennas, _MOST_MOVING_TAPS)
        self.span = self._delays.span
        self.values_a_sample = KNOTS_AROUND * self.span
        self._stretch, self._filters = -1, np.empty(0)

    def _around(self, knot: int) -> np.ndarray:
        """(KNOTS_AROUND·span, N): the filters that those from this knot to the next are made of."""
        stretch, place = divmod(knot, _STRETCH)
        if stretch != self._stretch:
            taps = self._gains.knots(stretch * _STRETCH, _STRETCH + KNOTS_AROUND) + self._steady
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
    taps: int,
    delay_spread: float,
    doppler: float,
    rician_factor: float,
    line_of_sight: ArrayLike | None,
    delays: ArrayLike,
) -> Paths:
    """Rayleigh paths with an exponential delay profile. `doppler` is in cycles a sample."""
    if covariance.ndim != 2:
        raise ValueError("multipath takes one (N, N) covariance, and not one a subcarrier")
    if (taps := checks.integer("taps", taps, 0, 256)) == 0:
        return _StillPaths(np.ones((1, len(covariance))), delays)
    scattered, mean = rician_parts(covariance, rician_factor, line_of_sight)
    powers = np.exp(-np.arange(taps) / checks.number("delay_spread", delay_spread, 0.01))
    powers /= powers.sum()
    steady = np.zeros((taps, len(covariance)), complex)
    steady[0] = mean
    if doppler:
        gains = ClarkeGains(scattered, powers, seed ^ _TAPS_SEED)
        return _MovingPaths(gains, steady, doppler, delays)
    [drawn] = Channel(scattered, 0, seed ^ _TAPS_SEED)(np.sqrt(powers)[None])
    return _StillPaths(drawn + steady, delays)


def _measured_paths(responses: ArrayLike, delays: ArrayLike) -> Paths:
    """From (subcarriers, N) across the band, with the strongest tap at `REACH`."""
    array = checks.shaped("responses", responses, subcarriers=None, antennas=None)
    taps = np.fft.ifft(np.fft.ifftshift(checked_responses(array[None])[0], axes=0), axis=0)
    before, after = min(REACH, len(taps) // 2), min((len(taps) + 1) // 2, _MOST_DELAY)
    strongest = (abs(taps) ** 2).sum(axis=1).argmax()
    return _StillPaths(np.roll(taps, before - strongest, axis=0)[: before + after], delays)


def paths_of(
    covariance: ArrayLike | None,
    seed: int,
    sample_rate: float,
    doppler: float,
    delays: ArrayLike,
    *,
    taps: int = 0,
    delay_spread: float = 0.0,
    rician_factor: float = 0.0,
    line_of_sight: ArrayLike | None = None,
    responses: ArrayLike | None = None,
) -> Paths:
    """From a model or from measured responses. `MultipathChannel` gives the arguments."""
    doppler = checks.number("doppler", doppler, 0, sample_rate / 10) / sample_rate
    if (covariance is None) == (responses is None):
        raise ValueError("give a covariance or measured responses, and None for the other")
    if responses is None:
        matrix, steady = checked_covariance(covariance), (rician_factor, line_of_sight)
        return _model_paths(matrix, seed, taps, delay_spread, doppler, *steady, delays)
    if doppler or rician_factor:
        raise ValueError("measured responses keep still; give no doppler or rician_factor")
    return _measured_paths(responses, delays)
