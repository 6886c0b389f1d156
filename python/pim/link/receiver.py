"""A stream of samples to checked packets."""

import math
from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, limits
from ..channel import Statistics
from .acquisition import Acquisition, Lock, Opening
from .decoding import Decoder
from .framing import LONGEST_PACKET
from .layout import Layout
from .profile import Profile
from .search import Candidate, Search

_PIECE = 2**20  # values taken in at a time
_CACHED = 2**17  # values that stay in the cache from one step of demodulation to the next
# Inside a burst, prefixes alone repeat up to a third as strongly as its preamble did.
_RIVAL_STRENGTH = 0.65


@dataclass(frozen=True)
class Packet:
    """A payload that passed its CRC.

    Attributes:
        data: the bytes.
        snr_db: on the occupied carriers, at one antenna on average. It reads at most 50.
        frequency_offset: in Hz, at the profile's sample rate.
        reliability: in nats, of the packet's least certain codeword.
        position: the sample of the stream where the burst starts, amid its echoes.
        repaired: whether it took one of the next most likely codewords.
    """

    data: bytes
    snr_db: float
    frequency_offset: float
    reliability: float
    position: int
    repaired: bool


class _Pending(NamedTuple):
    """A burst whose header is in, and whose payload is not."""

    opening: Opening
    end: int
    rival: float  # the strength that a candidate inside it needs


class _Buffer:
    """The end of a stream of N-vectors, addressed by position. Silence comes before the stream."""

    def __init__(self, antennas: int, silence: int) -> None:
        self._memory = np.zeros((silence, antennas), np.complex64)
        self._first, self.end = -silence, 0

    def append(self, samples: np.ndarray, keep_from: int) -> None:
        if self.end + len(samples) - self._first > len(self._memory):
            kept = self.since(keep_from)
            if (needed := len(kept) + len(samples)) > 0.75 * len(self._memory):
                self._memory = np.empty((needed * 3 // 2, samples.shape[1]), np.complex64)
            self._memory[: len(kept)], self._first = kept, keep_from
        self._memory[self.end - self._first :][: len(samples)] = samples
        self.end += len(samples)

    def since(self, position: int) -> np.ndarray:
        return self._memory[position - self._first : self.end - self._first]


class PacketReceiver:
    """Finds and decodes bursts in a stream, with no calibration and no statistics.

    The packets do not depend on how the stream is cut into calls, and each comes out as soon as
    its last sample is in.

    Args:
        profile: the transmitter's.
        antennas: N.
        covariance: (N, N), if it is known. Only its shape counts, since each packet's signal and
            noise levels are measured.
        noise_power: (N,), if the antennas' noise is known to differ; likewise at any scale.
        list_size: how many of the next most likely packets are tried when a CRC fails.

    Attributes:
        good, repaired, lost: packets so far that passed at once, passed from the list, or had a
            header but no payload that passed.
    """

    def __init__(
        self,
        profile: Profile,
        antennas: int,
        covariance: ArrayLike | None = None,
        noise_power: ArrayLike | None = None,
        list_size: int = 64,
    ) -> None:
        self._layout = layout = Layout(profile)
        self.antennas = checks.integer("antennas", antennas, 1, limits.ANTENNAS)
        longest = layout.payload_symbols(LONGEST_PACKET) * profile.symbol_length
        if longest * self.antennas > limits.BURST_VALUES:
            raise ValueError(
                f"this profile's longest burst has {longest} samples, and at {antennas} antennas "
                f"that is past the limit of {limits.BURST_VALUES} values; use a more "
                "efficient code"
            )
        statistics = None
        if covariance is not None:
            matrix = checks.numeric("covariance", covariance)
            if matrix.shape[-1:] != (self.antennas,):
                raise ValueError(
                    f"covariance of shape {matrix.shape} does not fit {antennas} antennas"
                )
            statistics = Statistics(
                matrix, None if noise_power is None else np.asarray(noise_power)
            )
        self._decoder = Decoder(layout, statistics, checks.integer("list_size", list_size, 0, 4096))
        self._search, self._acquisition = Search(profile, self.antennas), Acquisition(layout)
        # A lock moves a candidate by less than this.
        self._slack = profile.fft_length // 2 + profile.cyclic_prefix
        self._buffer = _Buffer(self.antennas, self._slack - self._search.position)
        self._candidates: deque[Candidate] = deque()
        self._pending: _Pending | None = None
        self._quiet_until = -profile.symbol_length  # the end of the last burst that was decoded
        self.good = self.repaired = self.lost = 0

    def __call__(self, samples: ArrayLike) -> list[Packet]:
        """The packets that end within the stream's next (T, N) samples."""
        stream = checks.shaped("samples", samples, np.complex64, time=None, antennas=self.antennas)
        packets: list[Packet] = []
        step = max(_PIECE // self.antennas, 1)
        for first in range(0, len(stream), step):
            oldest = (
                min([self._search.horizon, *(each.start for each in self._candidates)])
                - self._slack
            )
            oldest = min(oldest, self._search.position)
            if self._pending:
                oldest = min(oldest, self._pending.opening.lock.start)
            self._buffer.append(stream[first : first + step], oldest)
            self._candidates += self._search.advance(self._buffer.since(self._search.position))
            with np.errstate(all="ignore"):
                self._work(packets)
        return packets

    def flush(self) -> list[Packet]:
        """End the stream with a little silence, which frees a last packet that echoes delayed."""
        packets = self(np.zeros((2 * self._layout.profile.symbol_length, self.antennas)))
        self.lost += self._pending is not None
        self._pending = None
        return packets

    def _end(self, start: int, symbols: int) -> int:
        return start + symbols * self._layout.profile.symbol_length

    def _work(self, packets: list[Packet]) -> None:
        """Take each step that the samples allow, in the order in which they became possible."""
        waiting = self._candidates
        reach = self._end(self._slack, self._layout.opening_symbols)
        while True:
            due = self._pending.end if self._pending else math.inf
            while (
                waiting and (ready := waiting[0].start + reach) < due and ready <= self._buffer.end
            ):
                candidate = waiting.popleft()
                rival = self._pending is None or candidate.strength >= self._pending.rival
                if rival and candidate.start + self._slack >= self._quiet_until:
                    self._consider(candidate)
                    due = self._pending.end if self._pending else math.inf
            if self._pending is None or due > self._buffer.end:
                return
            packets += self._finish(self._pending)

    def _consider(self, candidate: Candidate) -> None:
        origin = candidate.start - self._slack
        samples = self._buffer.since(origin)
        lock = self._acquisition.lock(samples, self._slack, candidate.fraction)
        if lock and (opening := self._acquisition.opening(samples, lock)):
            # A burst that starts inside another means that samples of that one were dropped.
            self.lost += self._pending is not None
            opening = opening._replace(lock=lock._replace(start=origin + lock.start))
            symbols = self._layout.opening_symbols + self._layout.payload_symbols(opening.length)
            end = self._end(opening.lock.start, symbols)
            self._pending = _Pending(opening, end, _RIVAL_STRENGTH * candidate.strength)

    def _finish(self, pending: _Pending) -> list[Packet]:
        opening, self._pending = pending.opening, None
        packet = self._decode(self._buffer.since(opening.lock.start), opening)
        if packet is None:
            self.lost += 1
            return []
        self.repaired += packet.repaired
        self.good += not packet.repaired
        self._quiet_until = pending.end
        return [packet]

    def _decode(self, samples: np.ndarray, opening: Opening) -> Packet | None:
        """The packet in samples that start at its lock."""
        layout, profile, (start, offset, dc) = self._layout, self._layout.profile, opening.lock
        first = self._end(profile.cyclic_prefix, layout.opening_symbols)
        count, bins = layout.payload_symbols(opening.length), layout.payload.bins.ravel()
        symbols = np.empty((layout.opening_symbols + count, len(bins), self.antennas), np.complex64)
        symbols[: layout.opening_symbols] = opening.symbols
        batch = max(_CACHED // (profile.fft_length * self.antennas), 1)
        for done in range(0, count, batch):
            spectra = layout.spectra(
                samples[self._end(first, done) :], min(batch, count - done), offset, dc
            )
            spectra.take(bins, 1, symbols[layout.opening_symbols + done :][:batch], mode="clip")
        if (decoded := self._decoder.decode(symbols, opening)) is None:
            return None
        return Packet(
            data=decoded.data,
            snr_db=float(10 * np.log10(opening.signal.sum() / opening.noise.sum())),
            frequency_offset=offset * profile.sample_rate / profile.fft_length,
            reliability=decoded.reliability,
            position=start + profile.cyclic_prefix // 2,
            repaired=decoded.repaired,
        )

    def _told(self, samples: np.ndarray, start: int, offset: float) -> Packet | None:
        """The packet, given its timing and offset in carriers: what synchronising is held to."""
        lock = Lock(start, offset, self._acquisition.dc(samples, start))
        opening = self._acquisition.opening(samples, lock)
        return opening and self._decode(samples[start:], opening)
