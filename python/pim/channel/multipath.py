"""A channel and an array's radios, one sample at a time."""

import copy

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from .mixer import Mixer, Source
from .propagation import paths_of
from .radios import Clock, Inputs, Interference, Oscillator, Stream


class MultipathChannel:
    """One transmitter's samples, as N radios with a shared clock receive them.

    In order: clock offset, multipath, frequency offset and phase noise, noise and tone, gain, IQ
    imbalance, DC and quantisation. A seed gives the same output, to rounding, however the stream
    is cut into calls.

    Args:
        covariance: (N, N) of every tap, and so of every subcarrier. None with `responses`.
        noise_power: in a sample; one number or (N,). `Profile.noise_power` gives it from an SNR.
        seed: None draws a new one.
        taps: Rayleigh paths, one sample apart. With 0 there is no fading: every antenna gets 1.
        delay_spread: the decay constant: the paths' power falls by a factor e in this many
            samples. With 8 taps, 3 gives an RMS delay spread of 1.9 samples.
        tdl: "A" to "E": that tapped delay line of 3GPP TR 38.901, in place of those taps.
        rms_delay_spread: of the `tdl`, in seconds, such as 300e-9.
        path_delays, path_powers_db: your own Rayleigh paths, in place of either: their delays in
            seconds, and their mean powers, which are scaled to add up to 1. Paths that lie between
            samples, as a `tdl`'s do, delay the stream by 12 samples.
        rician_factor, line_of_sight: a steady part of the earliest path, as for `Channel`. TDL-D
            and TDL-E have their own factor, and their line of sight is shifted by 0.7·doppler. By
            default it gives every antenna the same factor.
        responses: (subcarriers, N) measured across the whole band, lowest frequency first, in
            place of a model. They hold echoes of up to half as many samples as there are
            subcarriers, and at most 1024. They delay the stream by about 12 samples.
        sample_rate: in samples a second, for all that is in Hz.
        doppler: the greatest Doppler shift in Hz, with Clarke's spectrum.
        frequency_offset: in Hz.
        clock_offset: how much faster the receiver samples, in parts per million.
        gains: complex; one number or (N,), as are the next two.
        delays: of the antennas, in samples. If any is a fraction, all are 12 samples longer.
        dc: complex offsets.
        bits: of the converters, whose full scale is 1. None does not quantise.
        tone_power: of an unwanted carrier, in the units of `noise_power`; one number or (N,).
        tone_frequency: its place in the received band, in Hz.
        iq_gain, iq_phase: Q's gain over I in dB, and its error in degrees; one number or (N,).
            With g and φ for them, Q becomes g·(Q cos φ - I sin φ).
        phase_noise: the shared oscillator's 3 dB linewidth in Hz. Its phase is a random walk, with
            a variance of 2π·phase_noise·t after t seconds.
    """

    def __init__(
        self,
        covariance: ArrayLike | None,
        noise_power: ArrayLike,
        seed: int | None = None,
        *,
        taps: int = 8,
        delay_spread: float = 3.0,
        tdl: str | None = None,
        rms_delay_spread: float | None = None,
        path_delays: ArrayLike | None = None,
        path_powers_db: ArrayLike | None = None,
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
        tone_power: ArrayLike = 0.0,
        tone_frequency: float = 0.0,
        iq_gain: ArrayLike = 0.0,
        iq_phase: ArrayLike = 0.0,
        phase_noise: float = 0.0,
    ) -> None:
        seed, rate = checks.seed(seed), checks.number("sample_rate", sample_rate, 1e-3)
        self._paths = paths_of(
            covariance,
            seed,
            rate,
            doppler,
            delays,
            taps=taps,
            delay_spread=delay_spread,
            tdl=tdl,
            rms_delay_spread=rms_delay_spread,
            path_delays=path_delays,
            path_powers_db=path_powers_db,
            rician_factor=rician_factor,
            line_of_sight=line_of_sight,
            responses=responses,
        )
        count = self.antennas = self._paths.antennas
        self._clock = Clock(clock_offset)
        self._oscillator = Oscillator(frequency_offset, phase_noise, rate, seed)
        self._unwanted = Interference(count, noise_power, tone_power, tone_frequency, rate, seed)
        self._inputs = Inputs(count, gains, iq_gain, iq_phase, dc, bits)
        self._stream = Stream()

    def __call__(self, samples: ArrayLike) -> np.ndarray:
        """(T,) -> (about T, N) complex64. Each call goes on where the last one ended."""
        x = checks.shaped("samples", samples, np.complex64, time=None)
        return self._advance(x, self._stream)

    def flush(self) -> np.ndarray:
        """Send the silence that lets the last echoes out."""
        return self(np.zeros(self._paths.span - 1 + self._clock.lag))

    def __copy__(self) -> "MultipathChannel":
        """One that goes on from the same place by itself."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {self._unwanted}, echoes over {self._paths.span} samples, "
            f"{self._stream.taken} samples sent>"
        )

    def _advance(self, x: np.ndarray, stream: Stream) -> np.ndarray:
        source = Source(self._paths, self._oscillator, stream)
        return Mixer([source], self._clock, self._unwanted, self._inputs)(x[None])


class Multipath(MultipathChannel):
    """The same channel for a stream that is kept elsewhere, and so outlives a change of channel."""

    @property
    def step(self) -> float:
        """Samples sent for each one received."""
        return self._clock.step

    def advance(self, x: np.ndarray, stream: Stream) -> np.ndarray:
        """(T,) complex64 -> (about T, N)."""
        return self._advance(x, stream)
