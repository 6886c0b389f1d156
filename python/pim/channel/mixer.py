"""Sources, each through paths of its own, into one array's radios.

    y(t) = inputs( sum over sources s of exp(jθ_s(t))·(h_s * x_s)(t) + z(t) )

θ_s is a source's frequency offset and phase noise, and z the noise and tone. The array's gains, IQ
imbalance, DC and converters act on the sum, so a strong source clips the weak ones too.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .interpolation import REACH
from .propagation import Paths
from .radios import Clock, Inputs, Interference, Oscillator, Stream

_PIECE = 2**17  # values in the largest intermediate array, which then stays in the cache


class Source(NamedTuple):
    """One transmitter's way to the array, and how far its stream has come."""

    paths: Paths
    oscillator: Oscillator
    stream: Stream

    def arriving(self, x: np.ndarray) -> np.ndarray:
        """(T, N) at the antennas, from the stream's next (T,) samples."""
        span, stream = self.paths.span, self.stream
        history = np.concatenate([np.zeros(span, np.complex64), stream.echoing, x])
        history = history[-(len(x) + span - 1) :]
        stream.echoing = history[len(x) :]
        turns = self.oscillator.turns(len(x), stream)
        y = self.paths.apply(sliding_window_view(history, span), turns, stream.given)
        stream.given += len(x)
        return y


class Mixer:
    """Sources whose streams are in step, as an array with one clock receives them."""

    def __init__(
        self, sources: Sequence[Source], clock: Clock, unwanted: Interference, inputs: Inputs
    ) -> None:
        self._sources, self._clock, self._unwanted, self._inputs = sources, clock, unwanted, inputs
        self.antennas = sources[0].paths.antennas

    @property
    def tail(self) -> int:
        """Samples that must follow the last one sent, to let its echoes out."""
        return max(source.paths.span for source in self._sources) - 1 + self._clock.lag

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """(sources, T) complex64 -> (about T, N)."""
        widest = max(source.paths.values_a_sample for source in self._sources)
        step, length = max(_PIECE // max(widest, self.antennas, 2 * REACH), 64), x.shape[1]
        stream = self._sources[0].stream
        most = int((stream.taken + length) / self._clock.step) + 1 - stream.given
        y, done = np.empty((max(most, length), self.antennas), np.complex64), 0
        with np.errstate(invalid="ignore"):
            for first in range(0, length, step):
                pieces = zip(x[:, first : first + step], self._sources, strict=True)
                sampled = [self._clock.resample(piece, source.stream) for piece, source in pieces]
                if count := len(sampled[0]):
                    self._receive(sampled, y[done : done + count])
                    done += count
        return y[:done]

    def _receive(self, sampled: list[np.ndarray], y: np.ndarray) -> None:
        self._unwanted.fill(self._sources[0].stream.given, y)
        for source, x in zip(self._sources, sampled):
            y += source.arriving(x)
        self._inputs.convert(y)
