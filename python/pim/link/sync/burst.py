"""What synchronisation finds out about a burst."""

import math
from typing import NamedTuple

import numpy as np

from ..format.profile import Profile
from ..interference.prediction import Background
from ..noise import TINY, Noise

LATEST_INPUT = 1100  # samples by which one input may lag the others: the manual's 1000, and echoes
# The decoder takes a header that chance gives once in 1000 tries. This is twice in a million.
_CERTAIN_SCORE = 6.3
SAME_CFO = 0.25  # two estimates of one burst's differ by less, even at one antenna in fast fading


def is_same(delay: int, cfo: float, reach: int) -> bool:
    """Whether two preambles that differ by that much are one, heard twice."""
    return abs(delay) <= reach and abs(cfo) < SAME_CFO


class Sync(NamedTuple):
    """The timing and CFO estimate, which says how to cut symbols from the stream."""

    start: int  # of the burst, as the FFT windows are placed
    cfo: float  # as the samples have it, so of the other sign if I and Q are swapped
    dc: np.ndarray  # (N,)
    weights: np.ndarray  # (N,) of each antenna's powers, in the header's decision


class Header(NamedTuple):
    """What a burst's header says, and what its full and empty carriers show."""

    version: int  # of the air format
    length: int  # of the payload, in bytes
    mirrored: bool  # I and Q are swapped
    signal: np.ndarray  # (N,) on a carrier of unit energy
    noise: Noise
    snr: float  # at one antenna, on average
    best_snr: float
    correlation: float = 0.0  # of the noise at neighbouring antennas: 1 if it is independent
    score: float = math.inf  # of its decision, in standard deviations of what noise gives

    @property
    def is_certain(self) -> bool:
        """If not, it may be a chance pattern in a payload, and is no evidence of any fault."""
        return self.score > _CERTAIN_SCORE

    @property
    def snr_db(self) -> float:
        return 10 * math.log10(self.snr)

    def snrs(self) -> np.ndarray:
        """(N,) linear."""
        return self.signal / (self.noise.powers + TINY)

    def shares_antennas(self, other: "Header") -> bool:
        """Whether mostly the same inputs heard both. An input with 5 dB hears a burst in full."""
        ours, theirs = self.snrs().clip(0, 3), other.snrs().clip(0, 3)
        return bool(np.minimum(ours, theirs).sum() > 0.5 * min(ours.sum(), theirs.sum()))


class Burst(NamedTuple):
    """A burst whose header has been read."""

    sync: Sync
    header: Header
    end: int  # its position in the stream, as is the start
    interfered: bool = False  # another signal was seen to overlap it
    whitened: bool = False  # its timing and CFO were estimated with that signal nulled
    samples: np.ndarray | None = None  # (T, N) from the start; None if the stream ended first
    superseded: bool = False  # inputs that lag are about to give it again, and stronger
    restored: bool = False  # tones or steps of gain have been taken out of its samples
    background: Background | None = None  # if it is interfered, and that stayed the same throughout

    def position(self, profile: Profile) -> int:
        """The sample where it starts, amid its echoes."""
        return self.sync.start + profile.cyclic_prefix // 2

    def frequency_offset(self, profile: Profile) -> float:
        """In Hz."""
        cfo = -self.sync.cfo if self.header.mirrored else self.sync.cfo
        return cfo * profile.sample_rate / profile.fft_length

    def is_late_copy_of(self, earlier: "Burst") -> bool:
        """Whether it may be the same burst, at inputs that lag."""
        return self.is_like(earlier) and not self.header.shares_antennas(earlier.header)

    def may_repeat(self, earlier: "Burst", reach: int) -> bool:
        """Whether it may be that, or an echo: one transmitter sends no two bursts that overlap.

        Bursts that start within `reach` of each other may be one whatever their CFOs, since each
        antenna sees another Doppler shift.
        """
        if abs(self.sync.start - earlier.sync.start) <= reach:
            return self.header.length == earlier.header.length
        if not self.is_like(earlier):
            return False
        overlap = 2 * abs(self.sync.start - earlier.sync.start) < self.end - self.sync.start
        return overlap or not self.header.shares_antennas(earlier.header)

    def is_like(self, other: "Burst") -> bool:
        """Whether its length, CFO and roughly its start are the same."""
        return (
            abs(self.sync.start - other.sync.start) <= LATEST_INPUT
            and self.header.length == other.header.length
            and abs(self.sync.cfo - other.sync.cfo) < SAME_CFO
        )
