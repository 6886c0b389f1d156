"""Changes a stream's sample rate."""

from fractions import Fraction

import numpy as np

from .._common import checks, limits, require
from .format.profile import Profile

# Samples of the slower rate, on each side: flat to 0.46 of it, and 55 dB down from 0.54.
_REACH = 20
_KAISER = 5.0
_FINEST = 20_000  # denominator, which leaves a ratio out by at most 25 ppm


def same_rate(one: float, other: float) -> bool:
    """Whether they differ by no more than two crystals do."""
    return abs(one / other - 1) < 5e-5


class Resampler:
    """From one rate to another, with no delay, however the stream is cut into calls.

    Args:
        shift: in Hz. What lies there is moved to 0 first.
    """

    def __init__(self, given: float, wanted: float, shift: float = 0.0) -> None:
        if not 1 / limits.RESAMPLING <= given / wanted <= limits.RESAMPLING:
            raise ValueError(
                f"a sample rate of {given:g} is too far from {wanted:g} to resample; check that "
                "both are in samples a second"
            )
        self._signal = require("scipy.signal", "resampling")
        ratio = Fraction(min(given, wanted) / max(given, wanted)).limit_denominator(_FINEST)
        few, many = ratio.as_integer_ratio()
        self._up, self._down = (few, many) if wanted < given else (many, few)
        self.ratio = self._up / self._down
        taps = self._signal.firwin(
            2 * _REACH * many + 1, 0.999999 / many, window=("kaiser", _KAISER)
        )
        self._taps = taps.astype(np.float32)
        self._margin = -(-_REACH * many // (self._up * self._down)) * self._down
        self._cycles, self._taken = shift / given, 0
        self._held: np.ndarray | None = None  # from a margin before the next output on

    def whole(self, samples: np.ndarray) -> np.ndarray:
        """(T, N) samples that have silence on both sides."""
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        found = self._signal.resample_poly(parts, self._up, self._down, window=self._taps)
        return np.ascontiguousarray(found, np.float32).view(np.complex64)

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        """The stream's next (T, N) samples."""
        margin = self._margin
        if self._cycles:
            turns = (self._taken + np.arange(len(samples))) * self._cycles % 1
            with np.errstate(all="ignore"):
                samples = samples * np.exp(-2j * np.pi * turns).astype(np.complex64)[:, None]
        self._taken += len(samples)
        if self._held is None:
            self._held = np.zeros((margin, samples.shape[1]), np.complex64)
        held = np.concatenate([self._held, samples])
        ready = max(len(held) - 2 * margin, 0) // self._down * self._down
        self._held = held[ready:]
        if not ready:
            return held[:0]
        first, count = (each // self._down * self._up for each in (margin, ready))
        return self.whole(held[: ready + 2 * margin])[first : first + count]

    def flush(self, antennas: int) -> np.ndarray:
        """The last of it, and a little silence."""
        return self(np.zeros((self._margin + self._down, antennas), np.complex64))


class Retuner:
    """Brings samples at any rate to a profile's.

    Args:
        offset: in Hz, of the signal, if one is known.

    Attributes:
        shift, offset: the part of that which it takes out, and the part left for a receiver.
    """

    def __init__(self, rate: float, profile: Profile, antennas: int, offset: float = 0.0) -> None:
        self.offset, self.shift = (
            checks.number("frequency_offset", offset, -rate / 2, rate / 2),
            0.0,
        )
        self._antennas, self._resampler = antennas, None
        if not same_rate(rate, profile.sample_rate):
            self._resampler = Resampler(rate, profile.sample_rate, offset)
            self.offset, self.shift = 0.0, offset
        self.ratio = self._resampler.ratio if self._resampler else 1.0  # samples out for one in

    def __call__(self, samples: np.ndarray) -> np.ndarray:
        return self._resampler(samples) if self._resampler else samples

    def flush(self) -> np.ndarray:
        if self._resampler:
            return self._resampler.flush(self._antennas)
        return np.empty((0, self._antennas), np.complex64)
