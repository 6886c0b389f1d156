"""A channel and an array's radios, one sample at a time."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import special

from .._common import checks
from .fading import rician_parts, white_noise
from .measured import checked_responses
from .native import Channel
from .statistics import checked_covariance

_REACH = 12  # samples on each side that an interpolated value is made of
_DOPPLER_WAVES = 16
_TAPS_SEED = 0x9E3779B97F4A7C15  # keeps their draws apart from the noise
_MOST_DELAY = 1024
_MOST_TAPS = 2**21
_PIECE = 2**20  # values in the largest intermediate array


def _interpolator(distances: np.ndarray) -> np.ndarray:
    """A windowed sinc, flat to -50 dB over 85% of the band."""
    window = special.i0(5.5 * np.sqrt((1 - (distances / _REACH) ** 2).clip(0))) / special.i0(5.5)
    return np.where(abs(distances) < _REACH, np.sinc(distances) * window, 0)


_FINEST = 4096  # fractions of a sample that a clock offset tells apart
_FRACTIONS = _interpolator(
    np.arange(1 - _REACH, _REACH + 1) - np.linspace(0, 1, _FINEST + 1)[:, None]
).astype(np.float32)


def _per_antenna(name: str, value: ArrayLike, antennas: int) -> np.ndarray:
    array = checks.numeric(name, value)
    if array.shape not in ((), (1,), (antennas,)) or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be one finite number, or one for each of {antennas} antennas"
        )
    return np.broadcast_to(array, antennas)


def _model_taps(
    covariance: np.ndarray,
    seed: int,
    taps: int,
    delay_spread: float,
    doppler: float,
    rician_factor: float,
    line_of_sight: ArrayLike | None,
) -> tuple[np.ndarray, np.ndarray]:
    """(waves, taps, N) and each wave's Doppler shift. The channel is the sum of the waves."""
    if covariance.ndim != 2:
        raise ValueError("multipath takes one (N, N) covariance, and not one a subcarrier")
    if checks.integer("taps", taps, 0, 256) == 0:
        return np.ones((1, 1, len(covariance))), np.zeros(1)
    scattered, mean = rician_parts(covariance, rician_factor, line_of_sight)
    powers = np.exp(-np.arange(taps) / checks.number("delay_spread", delay_spread, 0.01))
    waves = _DOPPLER_WAVES if doppler else 1
    amplitudes = np.tile(np.sqrt(powers / powers.sum() / waves), (waves, 1))
    paths = Channel(scattered, 0, seed ^ _TAPS_SEED)(amplitudes)
    steady = np.zeros((1, *paths.shape[1:]), complex)
    steady[0, 0] = mean
    if not doppler:
        return paths + steady, np.zeros(1)
    shifts = doppler * np.cos(np.pi * (np.arange(waves) + 0.5) / waves)
    return np.concatenate([paths, steady]), np.append(shifts, 0)


def _measured_taps(responses: ArrayLike) -> np.ndarray:
    """(taps, N) from (subcarriers, N) across the band, with the strongest tap at `_REACH`."""
    array = checks.shaped("responses", responses, subcarriers=None, antennas=None)
    taps = np.fft.ifft(np.fft.ifftshift(checked_responses(array[None])[0], axes=0), axis=0)
    before = min(_REACH, len(taps) // 2)
    strongest = (abs(taps) ** 2).sum(axis=1).argmax()
    return np.roll(taps, before - strongest, axis=0)[
        : before + min((len(taps) + 1) // 2, _MOST_DELAY)
    ]


def _delayed(taps: np.ndarray, delays: np.ndarray) -> np.ndarray:
    """(waves, taps, N), each antenna later by its delay, and by `_REACH` if any is fractional."""
    if np.iscomplexobj(delays) or not 0 <= delays.min() <= delays.max() <= _MOST_DELAY:
        raise ValueError(f"delays must be from 0 to {_MOST_DELAY} samples")
    reach = _REACH if (delays % 1).any() else 0
    filters = _interpolator(np.arange(int(delays.max()) + 2 * reach + 1)[:, None] - reach - delays)
    shape = len(taps), taps.shape[1] + len(filters) - 1, taps.shape[2]
    if np.prod(shape) > _MOST_TAPS:
        raise ValueError(
            f"this channel is past the limit of {_MOST_TAPS} taps in all; use fewer taps or "
            "antennas, shorter delays, or no doppler"
        )
    result = np.zeros(shape, complex)
    for lag in np.flatnonzero(abs(filters).max(axis=1) > 1e-9):
        result[:, lag : lag + taps.shape[1]] += taps * filters[lag]
    return result


@dataclass
class Stream:
    """How far a stream has come, apart from the channel that it runs through."""

    taken: int = 0
    given: int = 0
    unsampled: np.ndarray = field(default_factory=lambda: np.zeros(2 * _REACH, np.complex64))
    echoing: np.ndarray = field(default_factory=lambda: np.zeros(0, np.complex64))


class Multipath:
    """A channel that any stream can run through. `MultipathChannel` gives the arguments."""

    def __init__(
        self,
        covariance: ArrayLike | None,
        noise_power: ArrayLike,
        seed: int | None = None,
        *,
        taps: int = 8,
        delay_spread: float = 3.0,
        rician_factor: float = 0.0,
        line_of_sight: ArrayLike | None = None,
        responses: ArrayLike | None = None,
        sample_rate: float = 1e6,
        doppler: float = 0.0,
        frequency_offset: float = 0.0,
        clock_offset: float = 0.0,
        gains: ArrayLike = 1.0,
        delays: ArrayLike = 0.0,
        dc: ArrayLike = 0.0,
        bits: int | None = None,
    ) -> None:
        seed, rate = checks.seed(seed), checks.number("sample_rate", sample_rate, 1e-3)
        doppler = checks.number("doppler", doppler, 0, rate / 10) / rate
        if (covariance is None) == (responses is None):
            raise ValueError("give a covariance or measured responses, and None for the other")
        if responses is None:
            paths, self._shifts = _model_taps(
                checked_covariance(covariance),
                seed,
                taps,
                delay_spread,
                doppler,
                rician_factor,
                line_of_sight,
            )
        elif doppler or rician_factor:
            raise ValueError("measured responses keep still; give no doppler or rician_factor")
        else:
            paths, self._shifts = _measured_taps(responses)[None], np.zeros(1)
        antennas = self.antennas = paths.shape[-1]
        paths = _delayed(paths, _per_antenna("delays", delays, antennas))
        self._span = paths.shape[1]
        self._paths = paths[:, ::-1].reshape(-1, antennas).astype(np.complex64)
        self._shifts += (
            checks.number("frequency_offset", frequency_offset, -rate / 2, rate / 2) / rate
        )
        # Samples sent for each one received.
        self.step = 1 / (1 + 1e-6 * checks.number("clock_offset", clock_offset, -1e4, 1e4))
        self._noise = white_noise(antennas, noise_power, seed)
        self._gains = _per_antenna("gains", gains, antennas).astype(np.complex64)
        self._dc = _per_antenna("dc", dc, antennas).astype(np.complex64)
        self._codes = None if bits is None else 2 ** (checks.integer("bits", bits, 1, 24) - 1)

    @property
    def tail(self) -> int:
        """The samples of silence that let the last echoes out."""
        return self._span - 1 + (0 if self.step == 1 else _REACH)

    def advance(self, x: np.ndarray, stream: Stream) -> np.ndarray:
        """(T,) complex64 -> (about T, N)."""
        step = max(_PIECE // max(len(self._paths), self.antennas, 2 * _REACH), 1)
        pieces = [np.empty((0, self.antennas), np.complex64)]
        with np.errstate(invalid="ignore"):
            for first in range(0, len(x), step):
                if len(sampled := self._resample(x[first : first + step], stream)):
                    pieces.append(self._receive(sampled, stream))
        return np.concatenate(pieces)

    def _resample(self, x: np.ndarray, stream: Stream) -> np.ndarray:
        origin, stream.taken = stream.taken - 2 * _REACH, stream.taken + len(x)
        if self.step == 1:
            return x
        known = np.concatenate([stream.unsampled, x])
        stream.unsampled = known[-2 * _REACH :]
        times = self.step * np.arange(stream.given, int(stream.taken / self.step) + 1)
        whole, fraction = np.divmod(times[times < stream.taken - _REACH], 1)
        around = sliding_window_view(known, 2 * _REACH)[whole.astype(int) - origin - _REACH + 1]
        return np.einsum("ti,ti->t", around, _FRACTIONS[np.rint(fraction * _FINEST).astype(int)])

    def _receive(self, x: np.ndarray, stream: Stream) -> np.ndarray:
        history = np.concatenate([np.zeros(self._span, np.complex64), stream.echoing, x])
        history = history[-(len(x) + self._span - 1) :]
        stream.echoing = history[len(x) :]
        times = stream.given + np.arange(len(x))
        waves = np.exp(2j * np.pi * (np.outer(times, self._shifts) % 1)).astype(np.complex64)
        echoes = waves[:, :, None] * sliding_window_view(history, self._span)[:, None, :]
        y = np.empty((len(x), self.antennas), np.complex64)
        self._noise.fill(np.zeros((len(x), 1), np.complex64), stream.given, y)
        y += echoes.reshape(len(x), -1) @ self._paths
        y *= self._gains
        y += self._dc
        if codes := self._codes:
            parts = y.view(np.float32)
            parts[...] = (np.floor(parts * codes).clip(-codes, codes - 1) + 0.5) / codes
        stream.given += len(x)
        return y


class MultipathChannel:
    """One transmitter's samples, as N radios with a shared clock receive them.

    In order: clock offset, multipath, frequency offset, noise, gain, DC and quantisation. A seed
    gives the same output, to rounding, however the stream is cut into calls.

    Args:
        covariance: (N, N) of every tap, and so of every subcarrier. None with `responses`.
        noise_power: in a sample; one number or (N,). `Profile.noise_power` gives it from an SNR.
        seed: None draws a new one.
        taps: Rayleigh paths, one sample apart. With 0 there is no fading: every antenna gets 1.
        delay_spread: the paths' power falls by a factor e in this many samples.
        rician_factor, line_of_sight: a steady part of the first path, as for `Channel`.
        responses: (subcarriers, N) measured across the whole band, lowest frequency first, in
            place of a model. They delay the stream by up to 12 samples.
        sample_rate: in samples a second, for the next two.
        doppler: the greatest Doppler shift in Hz, with Clarke's spectrum.
        frequency_offset: in Hz.
        clock_offset: how much faster the receiver samples, in parts per million.
        gains: complex; one number or (N,), as are the next two.
        delays: in samples. If any is a fraction, all are 12 samples longer.
        dc: complex offsets.
        bits: of the converters, whose full scale is 1. None does not quantise.
    """

    def __init__(
        self,
        covariance: ArrayLike | None,
        noise_power: ArrayLike,
        seed: int | None = None,
        *,
        taps: int = 8,
        delay_spread: float = 3.0,
        rician_factor: float = 0.0,
        line_of_sight: ArrayLike | None = None,
        responses: ArrayLike | None = None,
        sample_rate: float = 1e6,
        doppler: float = 0.0,
        frequency_offset: float = 0.0,
        clock_offset: float = 0.0,
        gains: ArrayLike = 1.0,
        delays: ArrayLike = 0.0,
        dc: ArrayLike = 0.0,
        bits: int | None = None,
    ) -> None:
        self._channel = Multipath(
            covariance,
            noise_power,
            seed,
            taps=taps,
            delay_spread=delay_spread,
            rician_factor=rician_factor,
            line_of_sight=line_of_sight,
            responses=responses,
            sample_rate=sample_rate,
            doppler=doppler,
            frequency_offset=frequency_offset,
            clock_offset=clock_offset,
            gains=gains,
            delays=delays,
            dc=dc,
            bits=bits,
        )
        self.antennas, self._stream = self._channel.antennas, Stream()

    def __call__(self, samples: ArrayLike) -> np.ndarray:
        """(T,) -> (about T, N) complex64. Each call goes on where the last one ended."""
        x = checks.shaped("samples", samples, np.complex64, time=None)
        return self._channel.advance(x, self._stream)

    def flush(self) -> np.ndarray:
        """Send the silence that lets the last echoes out."""
        return self(np.zeros(self._channel.tail))
