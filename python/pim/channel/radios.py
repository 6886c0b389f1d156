"""What an array's radios do to the samples: their clock, their oscillator and their inputs."""

from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._common import checks
from .fading import white_noise
from .interpolation import REACH, Interpolator
from .statistics import per_antenna

# These keep their draws apart from the noise.
_PHASE_SEED = 0xC2B2AE3D27D4EB4F
_TONE_SEED = 0x165667B19E3779F9
_BETWEEN_SAMPLES = Interpolator()


@dataclass
class Stream:
    """How far a stream has come, apart from the channel that it runs through."""

    taken: int = 0
    given: int = 0
    unsampled: np.ndarray = field(default_factory=lambda: np.zeros(2 * REACH, np.complex64))
    echoing: np.ndarray = field(default_factory=lambda: np.zeros(0, np.complex64))
    wander: float = 0.0  # the phase noise so far, in turns


def _cycles_a_sample(name: str, hertz: float, rate: float) -> float:
    return checks.number(name, hertz, -rate / 2, rate / 2) / rate


def _phasors(turns: np.ndarray) -> np.ndarray:
    angles = (2 * np.pi * (turns - np.rint(turns))).astype(np.float32)
    return np.cos(angles) + np.complex64(1j) * np.sin(angles)


def _real_per_antenna(name: str, value: ArrayLike, count: int, *bounds: float) -> np.ndarray:
    each = per_antenna(name, value, count).tolist()
    return np.array([checks.number(name, one, *bounds) for one in each])


class Clock:
    """Samples faster than the transmitter by `offset` parts per million."""

    def __init__(self, offset: float) -> None:
        # Samples sent for each one received.
        self.step = 1 / (1 + 1e-6 * checks.number("clock_offset", offset, -1e4, 1e4))
        self.lag = 0 if self.step == 1 else REACH

    def resample(self, x: np.ndarray, stream: Stream) -> np.ndarray:
        origin, stream.taken = stream.taken - 2 * REACH, stream.taken + len(x)
        if self.step == 1:
            return x
        known = np.concatenate([stream.unsampled, x])
        stream.unsampled = known[-2 * REACH :]
        times = self.step * np.arange(stream.given, int(stream.taken / self.step) + 1)
        whole, fraction = np.divmod(times[times < stream.taken - REACH], 1)
        around = sliding_window_view(known, 2 * REACH)[whole.astype(int) - origin - REACH + 1]
        return np.einsum("ti,ti->t", around, _BETWEEN_SAMPLES.weights(fraction))


class Oscillator:
    """A frequency offset, and Wiener phase noise that gives a carrier this Lorentzian linewidth."""

    def __init__(self, offset: float, linewidth: float, rate: float, seed: int) -> None:
        self._shift = _cycles_a_sample("frequency_offset", offset, rate)
        width = checks.number("phase_noise (a linewidth in Hz)", linewidth, 0, rate / 10) / rate
        # A step's variance is 2π·width in radians², so width / 2π in turns². A real part has half.
        self._steps = white_noise(1, width / np.pi, seed ^ _PHASE_SEED) if width else None

    def turns(self, count: int, stream: Stream) -> np.ndarray:
        """The phasors of the stream's next samples."""
        phase = (stream.given + np.arange(count)) * self._shift
        if self._steps:
            steps = self._steps(np.zeros((count, 1), np.complex64), stream.given).real
            wander = stream.wander + np.cumsum(steps, dtype=float)
            stream.wander = float(wander[-1])
            phase += wander
        return _phasors(phase)


class Interference:
    """White noise, and a tone whose phase at each antenna comes from the seed."""

    def __init__(
        self,
        antennas: int,
        noise_power: ArrayLike,
        tone_power: ArrayLike,
        tone_frequency: float,
        rate: float,
        seed: int,
    ) -> None:
        self._noise = white_noise(antennas, noise_power, seed)
        self._shift = _cycles_a_sample("tone_frequency", tone_frequency, rate)
        powers = _real_per_antenna("tone_power (linear, not dB)", tone_power, antennas, 0, 1e60)
        self._tone = np.sqrt(powers).astype(np.complex64)
        if powers.any():
            drawn = white_noise(antennas, 1, seed ^ _TONE_SEED)(np.zeros((1, 1), np.complex64), 0)
            self._tone *= np.exp(1j * np.angle(drawn[0, 0]))

    def __str__(self) -> str:
        return str(self._noise)

    def fill(self, first: int, y: np.ndarray) -> None:
        """Write (T, N) samples, from number `first` on."""
        self._noise.fill(np.zeros((len(y), 1), np.complex64), first, y)
        if self._tone.any():
            y += _phasors((first + np.arange(len(y))) * self._shift)[:, None] * self._tone


class Inputs:
    """Each radio's gain, IQ imbalance, DC and converter."""

    def __init__(
        self,
        antennas: int,
        gains: ArrayLike,
        iq_gain: ArrayLike,
        iq_phase: ArrayLike,
        dc: ArrayLike,
        bits: int | None,
    ) -> None:
        self._gains = per_antenna("gains", gains, antennas).astype(np.complex64)
        decibels = _real_per_antenna("iq_gain (in dB)", iq_gain, antennas, -20, 20)
        degrees = _real_per_antenna("iq_phase (in degrees)", iq_phase, antennas, -90, 90)
        self._q_branch = np.complex64(10 ** (decibels / 20) * np.exp(-1j * np.radians(degrees)))
        self._dc = per_antenna("dc", dc, antennas).astype(np.complex64)
        self._codes = None if bits is None else 2 ** (checks.integer("bits", bits, 1, 24) - 1)

    def convert(self, y: np.ndarray) -> None:
        """Change (T, N) samples in place."""
        if np.any(self._gains != 1):
            y *= self._gains
        if np.any(self._q_branch != 1):
            y.imag = (y * self._q_branch).imag
        if self._dc.any():
            y += self._dc
        if codes := self._codes:
            parts = y.view(np.float32)
            parts[...] = (np.floor(parts * codes).clip(-codes, codes - 1) + 0.5) / codes
