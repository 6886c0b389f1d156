"""The streams of samples that the packet receiver is timed on."""

from typing import NamedTuple

import numpy as np

from ..channel import MultipathChannel, exponential
from ..link import BUILT_IN, PacketTransmitter, Profile, layout_of

_VALUES = 2**24  # of a stream: 128 MB, which no cache holds
DISTINCT = 16  # packets, which then repeat with other noise
_RMS = 0.25  # of a burst


def stream_values(seconds: float) -> int:
    """With no time to spend, the rows are only tried out."""
    return _VALUES if seconds else _VALUES // 32


def white(*shape: int) -> np.ndarray:
    """Complex Gaussian noise, as strong as a burst."""
    parts = np.random.default_rng(1).standard_normal((*shape, 2), np.float32)
    return parts.view(np.complex64)[..., 0] * np.float32(_RMS / 2**0.5)


class Case(NamedTuple):
    """A link through the default multipath channel, with correlation 0.7."""

    profile_name: str
    antennas: int
    size: int
    snr_db: float
    doppler: float = 0
    interferer_db: float | None = None  # white noise, through a channel of its own

    def __str__(self) -> str:
        words = f"{self.profile_name}, N = {self.antennas}, {self.size} B, {self.snr_db:g} dB"
        words += f", {self.doppler:g} Hz of Doppler" if self.doppler else ""
        if self.interferer_db is not None:
            words += f", interferer at {self.interferer_db:+g} dB"
        return words

    @property
    def profile(self) -> Profile:
        return BUILT_IN[self.profile_name]

    @property
    def burst_length(self) -> int:
        return layout_of(self.profile).burst_length(self.size)

    def _channel(self, seed: int, noisy: bool, offset: float) -> MultipathChannel:
        return MultipathChannel(
            exponential(self.antennas, 0.7),
            self.profile.noise_power(self.snr_db) if noisy else 0,
            seed,
            sample_rate=self.profile.sample_rate,
            doppler=self.doppler,
            frequency_offset=offset,
            dc=0.01 if noisy else 0,
        )

    def _bursts(self, count: int) -> list[np.ndarray]:
        transmitter, rng = PacketTransmitter(self.profile), np.random.default_rng(1)
        bursts = [transmitter(rng.bytes(self.size)) for _ in range(DISTINCT)]
        return [bursts[index % DISTINCT] for index in range(count)]

    def packets(self, values: int) -> int:
        """How many make about that many values."""
        return max(values // (self.burst_length * self.antennas), 1)

    def back_to_back(self, values: int) -> np.ndarray:
        """(T, N): whole packets, with no gaps."""
        stream = self._channel(1, True, 5e3)(np.concatenate(self._bursts(self.packets(values))))
        if self.interferer_db is not None:
            stream += self.interference(len(stream))
        return stream

    def interference(self, length: int) -> np.ndarray:
        """(T, N)."""
        assert self.interferer_db is not None
        return self._channel(0, False, 0)(white(length) * 10 ** (self.interferer_db / 20))

    def rounds(self, values: int) -> int:
        return max(self.packets(values) // 2, 1)

    def at_once(self, values: int, transmitters: int) -> np.ndarray:
        """(T, N): rounds of two bursts' time, in which all start within half a burst."""
        rng, length, rounds = np.random.default_rng(1), self.burst_length, self.rounds(values)
        bursts, spacing = self._bursts(DISTINCT), self.profile.sample_rate / self.profile.fft_length
        stream = np.zeros((2 * length * rounds, self.antennas), np.complex64)
        for index in range(transmitters):
            sent = np.zeros((rounds, 2 * length), np.complex64)
            for row, start in zip(sent, length // 4 + rng.integers(0, length // 2, rounds)):
                row[start : start + length] = bursts[index]
            offset = rng.uniform(-1.3, 1.3) * spacing
            stream += self._channel(index + 1, index == 0, offset)(sent.ravel())
        return stream
