"""The recordings that `channel` mixes: their powers, and their samples in step."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from ..simulation import BurstPowerMeter, sample_powers
from . import _source

_EARLY = 2**19  # samples that the signal's power is measured on, before any is passed on
_SEARCHED = 2**25  # samples of a file, which take a second or two


def _samples(source: _source.Recorded) -> Iterator[np.ndarray]:
    """(T,) at a time, at the profile's rate."""
    yield from (source.retuner(piece)[:, 0] for piece in source.pieces())
    yield source.retuner.flush()[:, 0]


def _silence(count: int) -> Iterator[np.ndarray]:
    for first in range(0, count, _EARLY):
        yield np.zeros(min(count - first, _EARLY), np.complex64)


def _early_samples(
    pieces: Iterator[np.ndarray], name: str
) -> tuple[np.ndarray, Iterator[np.ndarray]]:
    """The first samples that are not all silence, and all the pieces again."""
    held, silence = np.empty(0, np.complex64), 0
    for piece in itertools.chain(pieces, [None]):
        held = held if piece is None else np.concatenate([held, piece])
        while len(held) >= _EARLY or (piece is None and len(held)):
            early = held[:_EARLY]
            if len(sample_powers(early)):
                return early, itertools.chain(_silence(silence), [held], pieces)
            held, silence = held[_EARLY:], silence + _EARLY
    raise ValueError(
        f"{name} holds no signal, so the noise cannot be set for an SNR; "
        "make a recording with `gr_pim send`"
    )


def _signal_power(source: _source.Recorded, early: np.ndarray) -> float:
    """The bursts' power. A file is searched further for a floor than a pipe's early samples."""
    meter, count = BurstPowerMeter(), 0
    for piece in [early] if source.is_live else source.samples:
        meter.add(piece.ravel())
        if (count := count + len(piece)) >= _SEARCHED:
            break
    bursts, floor = meter.powers()
    return bursts if floor else float(sample_powers(early).mean())


class Track:
    """One transmitter's recording, after `start` samples of silence.

    Attributes:
        power: of its bursts, as far as that can be told before it is played.
        meter: has all that was played.
    """

    def __init__(self, source: _source.Recorded, start: int) -> None:
        if source.antennas != 1:
            raise ValueError(
                f"{source.name} has {source.antennas} antennas; give a transmitter's recording, "
                "which has one"
            )
        self.source, self.start, self.meter = source, start, BurstPowerMeter()
        early, self._pieces = _early_samples(_samples(source), source.name)
        self.power = _signal_power(source, early)

    @property
    def seconds(self) -> float | None:
        """Until its end, if that is known."""
        source, length = self.source, self.source.samples.length
        lead = self.start / source.profile.sample_rate
        return None if length is None else lead + length / source.survey.rate

    def play(self, power: float) -> Iterator[np.ndarray]:
        """(T,) at a time, with its bursts at this power."""
        yield from _silence(self.start)
        gain = (power / self.power) ** 0.5
        for piece in self._pieces:
            self.meter.add(piece)
            yield piece if gain == 1 else gain * piece


def in_step(streams: Sequence[Iterator[np.ndarray]]) -> Iterator[np.ndarray]:
    """(streams, T) at a time, until the last one ends. Those that have ended are silent."""
    streams = [filter(len, stream) for stream in streams]
    held = [np.empty(0, np.complex64)] * len(streams)
    while True:
        held = [rest if len(rest) else next(stream, rest) for rest, stream in zip(held, streams)]
        if not (count := min(filter(None, map(len, held)), default=0)):
            return
        yield np.stack(
            [rest[:count] if len(rest) else np.zeros(count, rest.dtype) for rest in held]
        )
        held = [rest[count:] for rest in held]
