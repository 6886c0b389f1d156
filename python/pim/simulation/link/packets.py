"""Packet error rates through the time-domain channel."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ..._common import checks
from ...channel import delay_profile_name, replaces_taps
from ...link import (
    LONGEST_PACKET,
    SAMPLE_RMS,
    PacketReceiver,
    PacketTransmitter,
    Profile,
    golden_step,
    layout_of,
    on_amplitudes,
)
from ..result import rate_columns
from ..scenario import Scenario
from .air import IMPAIRMENTS, Air, Transmitter


@dataclass(frozen=True)
class PacketResult:
    """One point's packet error rate, with the ends of its 95% interval."""

    profile: str
    snr_db: float
    antennas: int
    rho: float | None
    doppler: float
    per: float
    per_low: float
    per_high: float
    packets: int
    packet_errors: int
    packet_size: int
    bit_rate: float  # of a packet's bytes, over its whole burst
    ebn0_db: float  # the whole burst's energy, prefixes included, over those bytes' bits and N0
    channel: str
    impairments: str
    seed: int


class Trial(NamedTuple):
    """What is drawn for one packet."""

    number: int
    seed: int  # of its channel
    lead: int  # samples of silence before it
    payload: bytes


@dataclass(frozen=True, eq=False)
class PacketPoint:
    """A `Job` whose trials are packets, each through its own channel to a new, blind receiver.

    Attributes:
        position: of a measured channel. None takes them all in turn.
        impairments: `MultipathChannel`'s other arguments. `tone` is a power over the signal's.
    """

    name: str
    profile: Profile
    scenario: Scenario
    snr_db: float
    doppler: float
    size: int
    position: int | None
    impairments: dict[str, Any]
    seed: int

    sums_shape: ClassVar[tuple[int, ...]] = (1,)

    def __post_init__(self) -> None:
        checks.integer("packet size", self.size, 1, LONGEST_PACKET)
        checks.seed(self.seed)
        air = self._air(0, 0, [self._offset])  # these two refuse what a worker would
        PacketReceiver(self.profile, air.antennas)

    @property
    def least_trials(self) -> int:
        return self.scenario.positions if self.position is None else 1

    @property
    def packets_a_trial(self) -> int:
        return 1

    @property
    def _offset(self) -> float:
        return self.impairments["frequency_offset"]

    @property
    def _samples(self) -> int:
        layout = layout_of(self.profile)
        return layout.burst_length(on_amplitudes(layout, self.size))

    def digest(self, *more: object) -> str:
        profile, scenario = self.profile, self.scenario
        link = repr(profile), profile.code.amplitudes.tolist(), self.size, self.position
        channel = self.snr_db, self.doppler, scenario.rician_factor, self._described(None)
        text = repr(("packets", link, channel, self.seed, more)).encode()
        return hashlib.sha256(text + scenario.fingerprint()).hexdigest()[:32]

    def largest_chunk(self) -> int:
        return int(np.clip(2**22 // (self._samples * (self.scenario.antennas + 8)), 1, 50))

    def _air(
        self,
        trial: int,
        seed: int,
        offsets: Sequence[float],
        interferer_db: float | None = None,
        **changes: Any,
    ) -> Air:
        """With a transmitter at each of these frequency offsets, and any other arguments of Air."""
        count = self.scenario.positions
        position = trial * golden_step(count) % count if self.position is None else self.position
        first, *others = offsets
        own = {
            "noise_power": self.profile.noise_power(self.snr_db),
            "impairments": self.impairments,
        }
        return Air(
            self.scenario,
            [Transmitter(first, position), *map(Transmitter, others)],
            interferer_db,
            signal_power=SAMPLE_RMS**2,
            sample_rate=self.profile.sample_rate,
            doppler=self.doppler,
            seed=seed,
            **own | changes,
        )

    def _trial(self, number: int) -> Trial:
        draws = hashlib.shake_128(repr((self.seed, number)).encode()).digest(10 + self.size)
        symbol = self.profile.symbol_length
        lead = symbol + int.from_bytes(draws[8:10], "big") % (2 * symbol)
        return Trial(number, int.from_bytes(draws[:8], "big"), lead, draws[10:])

    def _is_lost(self, transmitter: PacketTransmitter, trial: int) -> bool:
        _, seed, lead, payload = self._trial(trial)
        symbol, silence = self.profile.symbol_length, np.zeros(lead, np.complex64)
        air = self._air(trial, seed, [self._offset])
        heard = air(np.concatenate([silence, transmitter(payload), silence[:symbol]])[None])
        receiver = PacketReceiver(self.profile, air.antennas)
        packets = receiver(heard) or receiver(air.flush()) or receiver.flush()
        return [packet.data for packet in packets] != [payload]

    def count(self, first: int, count: int) -> np.ndarray:
        transmitter = PacketTransmitter(self.profile)
        lost = sum(self._is_lost(transmitter, trial) for trial in range(first, first + count))
        return np.array([lost], np.int64)

    def errors(self, sums: np.ndarray) -> int:
        return int(sums[0])

    def _described(self, digits: int | None) -> str:
        """The impairments, less those that are off."""

        def text(value: Any) -> str:
            if np.asarray(value).dtype.kind not in "biufc":
                return str(value)
            values = np.ravel(np.real_if_close(value)).tolist()
            return ",".join(format(each, f".{digits}g" if digits else "") for each in values)

        def is_on(name: str, value: Any) -> bool:
            if name in ("taps", "delay_spread") and replaces_taps(self.impairments):
                return False
            if name in ("taps", "position") or IMPAIRMENTS.get(name, 0) is None:
                return value is not None
            return any(each != (name == "gains") for each in np.ravel(value).tolist())

        given = {**self.impairments, "position": self.position}
        return " ".join(f"{name}={text(v)}" for name, v in given.items() if is_on(name, v))

    def results(self, trials: int, sums: np.ndarray) -> list[PacketResult]:
        profile, lost = self.profile, self.errors(sums)
        energy_per_bit = SAMPLE_RMS**2 * self._samples / (8 * self.size)
        names = self.scenario.label, delay_profile_name(self.impairments)
        return [
            PacketResult(
                profile=self.name,
                snr_db=self.snr_db,
                antennas=self.scenario.antennas,
                rho=self.scenario.rho,
                doppler=self.doppler,
                **rate_columns("per", lost, lost, trials, 1, 1),
                packets=trials,
                packet_errors=lost,
                packet_size=self.size,
                bit_rate=8 * self.size * profile.sample_rate / self._samples,
                ebn0_db=self.snr_db + 10 * math.log10(energy_per_bit / profile.noise_power(0)),
                channel=", ".join(filter(None, names)),
                impairments=self._described(6),
                seed=self.seed,
            )
        ]
