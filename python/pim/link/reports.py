"""What is reported of a burst: its power and SNRs, and what became of it.

A header has n empty cells at an antenna and, with its preamble, about m = 3 n full ones. The noise
is the mean of the first, and the signal is the mean of the second less the noise. At an SNR s,
their relative variances are

    signal: (2/s + 1/s²) / m + 1 / (n s²),        SNR: (2/s + 1/s²) / m + (1 + 1/s)² / n.

Antennas with independent noise divide both by their number.
"""

import math
from collections import deque
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np

from .decoding.decoder import Reception
from .demod.snr import packet_snr_db
from .format.layout import Layout, layout_of
from .format.profile import Profile
from .interference.powers import Powers
from .noise import TINY
from .sync.burst import LATEST_INPUT, Burst, Header
from .sync.monitor import noise_is_correlated

_ONE_DB = math.log(10) / 10  # as a relative error
_HIGHEST_SNR = 1e5  # as a header's
_STEADY = 0.15  # by judgement: how far a burst's power may be from its header's


class Figures(NamedTuple):
    """As in a `Packet`. None stands for one that cannot be told within 1 dB, 19 times in 20."""

    snr_db: float | None
    sinr_db: float | None
    power_dbfs: float | None


class Fate(Enum):
    """What became of a burst."""

    GOOD = "good"
    REPAIRED = "repaired"
    LOST = "lost"
    CUT_SHORT = "cut short"  # by the stream's end


class BurstReport(NamedTuple):
    """Of one burst whose header was read."""

    position: int
    length: int  # in bytes; of a layered packet that did not pass, those on its amplitudes
    figures: Figures
    frequency_offset: float
    corrected: int | None
    fate: Fate


def _variances(snr: float, cells: int) -> tuple[float, float]:
    """Of the signal and of the SNR, from so many empty cells."""
    full = (2 / snr + snr**-2) / (3 * cells)
    return full + snr**-2 / cells, full + (1 + 1 / snr) ** 2 / cells


class AntennaPowers(NamedTuple):
    """A burst's signal and noise. Their logarithms are taken only for one who asks."""

    signal: np.ndarray  # (N,) on a carrier of unit energy, as the FFT has it
    noise: np.ndarray | float
    profile: Profile

    def power_dbfs(self) -> float:
        """In a sample, at one antenna on average."""
        share = self.profile.carriers / self.profile.fft_length**2
        power: float = share * sum(self.signal.tolist()) / len(self.signal)
        return 10 * math.log10(max(power, float(TINY)))

    def snr_db(self) -> tuple[float | None, ...]:
        """None within two standard errors of no signal: under -6 dB, with 96 empty cells."""
        least = 2 * math.sqrt(4 / 3 / max(len(layout_of(self.profile).header_codes[1]), 1))
        snrs: list[float] = (self.signal / (self.noise + TINY)).tolist()
        return tuple(10 * math.log10(min(s, _HIGHEST_SNR)) if s > least else None for s in snrs)


def antenna_powers(profile: Profile, header: Header, met: Powers | None) -> AntennaPowers:
    """The header's, unless interference was measured."""
    if met:
        return AntennaPowers(met.signal, met.noise, profile)
    return AntennaPowers(header.signal, header.noise.powers, profile)


def decoded_snrs_db(layout: Layout, reception: Reception) -> tuple[float, float]:
    """The SNR and the SINR of a burst that passed, whose empty cells are all known."""
    if met := reception.interference:
        return 10 * math.log10(met.snr), 10 * math.log10(met.sinr)
    assert reception.decoded is not None
    snr_db = packet_snr_db(layout, reception.burst, reception.decoded.levels)
    return snr_db, snr_db


def decoded_figures(layout: Layout, reception: Reception) -> Figures:
    """Of such a burst."""
    powers = antenna_powers(layout.profile, reception.burst.header, reception.interference)
    return Figures(*decoded_snrs_db(layout, reception), powers.power_dbfs())


def header_figures(layout: Layout, burst: Burst) -> Figures:
    """Of one that did not. A header tells the SINR only of interference that is steady."""
    header, profile = burst.header, layout.profile
    is_hit = noise_is_correlated(header)
    cells = len(layout.header_codes[1]) * (1 if is_hit else header.noise.antennas)
    power_is_told, snr_is_told = (
        v < (_ONE_DB / 2) ** 2 for v in _variances(max(header.snr, 1e-3), max(cells, 1))
    )
    power = antenna_powers(profile, header, None).power_dbfs()
    snr_db = header.snr_db if snr_is_told else None
    told = power if power_is_told else None
    if not (is_hit or burst.interfered or burst.restored):
        return Figures(snr_db, snr_db, told)
    total = 10 ** (power / 10) + float(header.noise.powers.mean()) / profile.fft_length
    rise = math.inf if burst.samples is None else burst.samples.var(axis=0).mean() / total - 1
    return Figures(None, snr_db if abs(rise) * (1 + header.snr) < 2 * _STEADY else None, told)


class BurstReporter:
    """Gives `take` a report for each burst, in the order in which they end.

    That of a lost one waits until no late input can still deliver its packet.
    """

    def __init__(self, layout: Layout, take: Callable[[BurstReport], None]) -> None:
        self._layout, self._take = layout, take
        self._waiting: deque[tuple[Burst, BurstReport]] = deque()

    def add(self, reception: Reception, figures: Figures | None = None) -> None:
        """With its figures, if they are at hand."""
        burst, decoded, layout = reception.burst, reception.decoded, self._layout
        if decoded:
            fate = Fate.REPAIRED if decoded.corrected else Fate.GOOD
            figures = figures or decoded_figures(layout, reception)
            reach = layout.profile.cyclic_prefix
            self._waiting = deque(
                (earlier, report)
                for earlier, report in self._waiting
                if report.corrected is not None or not burst.may_repeat(earlier, reach)
            )
        else:
            fate = Fate.CUT_SHORT if burst.samples is None else Fate.LOST
            figures = header_figures(layout, burst)
        report = BurstReport(
            burst.position(layout.profile),
            len(decoded.data) if decoded else burst.header.length,
            figures,
            burst.frequency_offset(layout.profile),
            decoded.corrected if decoded else None,
            fate,
        )
        self._waiting.append((Burst(*burst[:3]), report))
        self.release(burst.end - 2 * LATEST_INPUT)

    def release(self, before: float = math.inf) -> None:
        """Wait no longer for the bursts that ended before that position."""
        waiting = self._waiting
        while waiting and (waiting[0][1].corrected is not None or waiting[0][0].end < before):
            self._take(waiting.popleft()[1])
