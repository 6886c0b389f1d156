"""Packet error rates with several transmitters at once, or under an interferer."""

import hashlib
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..._common import checks
from ...link import PacketReceiver, PacketTransmitter
from ..result import rate_columns
from .packets import PacketPoint, PacketResult

# These define the experiment, and were set by judgement.
_LEAD = 3000  # samples before the first burst, in which the interferer is heard alone
_OFFSET_CARRIERS = 1.3  # either way, so that offsets differ by whole carriers and by fractions
_MOST_TRANSMITTERS = 64


@dataclass(frozen=True)
class SharedAirResult(PacketResult):
    """`packets` are those of all transmitters, and `bit_rate` and the SNR are those of each."""

    transmitters: int
    interferer_db: float | None
    trials: int


class _Sending(NamedTuple):
    """One transmitter's part in a trial."""

    payload: bytes
    start: int  # in samples
    frequency_offset: float


@dataclass(frozen=True, eq=False)
class SharedAirPoint(PacketPoint):
    """In each trial every transmitter sends one packet, and one new receiver hears them all.

    They have equal mean power, and start at random within half a burst. A packet is delivered if it
    comes out exactly once. Those of one trial tend to be lost together, so the sums are of each
    trial's losses and of their square, from which `interval` finds the excess variance.

    Attributes:
        interferer_db: over one transmitter's mean power in a sample. None is no interferer.
    """

    transmitters: int
    interferer_db: float | None

    sums_shape: ClassVar[tuple[int, ...]] = (2,)

    def __post_init__(self) -> None:
        super().__post_init__()
        count = checks.integer("transmitters", self.transmitters, 1, _MOST_TRANSMITTERS)
        object.__setattr__(self, "transmitters", count)
        most = self.profile.sample_rate / 2 - self._offset_range
        checks.number("frequency_offset", self._offset, -most, most)
        self._air(0, 0, [self._offset] * count, self.interferer_db)

    @property
    def packets_a_trial(self) -> int:
        return self.transmitters

    @property
    def _offset_range(self) -> float:
        return _OFFSET_CARRIERS * self.profile.sample_rate / self.profile.fft_length

    def digest(self, *more: object) -> str:
        return super().digest("shared air", self.transmitters, self.interferer_db, *more)

    def largest_chunk(self) -> int:
        sources = self.transmitters + (self.interferer_db is not None)
        return max(super().largest_chunk() // (2 * sources), 1)

    def _draws(self, count: int, *name: object) -> bytes:
        return hashlib.shake_128(repr((self.seed, *name)).encode()).digest(count)

    def _sending(self, trial: int, index: int) -> _Sending:
        draws = self._draws(8 + self.size, trial, index)
        when, where = (np.frombuffer(draws[:8], ">u4") / 2**32).tolist()
        return _Sending(
            payload=bytes([index]) + draws[9:],  # so that no two are the same, however short
            start=int(when * self._samples / 2),
            frequency_offset=self._offset + (2 * where - 1) * self._offset_range,
        )

    def _lost(self, transmitter: PacketTransmitter, trial: int) -> int:
        sendings = [self._sending(trial, index) for index in range(self.transmitters)]
        payloads, starts, offsets = zip(*sendings)
        starts = tuple(_LEAD + start - min(starts) for start in starts)
        length = max(starts) + self._samples + self.profile.symbol_length
        sent = np.zeros((self.transmitters, length), np.complex64)
        for row, start, payload in zip(sent, starts, payloads):
            row[start : start + self._samples] = transmitter(payload)
        seed = int.from_bytes(self._draws(8, trial), "big")
        air = self._air(trial, seed, offsets, self.interferer_db)
        receiver = PacketReceiver(self.profile, air.antennas)
        packets = receiver(air(sent)) + receiver(air.flush()) + receiver.flush()
        heard = [packet.data for packet in packets]
        return sum(heard.count(payload) != 1 for payload in payloads)

    def count(self, first: int, count: int) -> np.ndarray:
        transmitter = PacketTransmitter(self.profile)
        lost = np.array([self._lost(transmitter, trial) for trial in range(first, first + count)])
        return np.array([lost.sum(), (lost**2).sum()], np.int64)

    def results(self, trials: int, sums: np.ndarray) -> list[PacketResult]:
        (lost, squares), each = sums.tolist(), self.transmitters
        [alone] = super().results(trials, np.zeros(1))
        columns = {
            **vars(alone),
            **rate_columns("per", lost, squares, trials, each, burst=each),
            "packets": trials * each,
            "packet_errors": lost,
        }
        return [
            SharedAirResult(
                **columns, transmitters=each, interferer_db=self.interferer_db, trials=trials
            )
        ]
