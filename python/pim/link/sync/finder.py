"""Cuts a stream into bursts whose headers have been read.

Each candidate of the search starts a *track*. A track waits in one of three states until the stream
reaches the sample that it is due at, and then takes one step:

    DETECTED   --  a header is read  -->  RECEIVING  --  its last sample is in  -->  a Burst
        |                                     ^
        no header                             |  a header is read
        v                                     |
    RETRYING, at other timings  --------------+

Steps are taken in the order in which they are due, so the cuts between calls change nothing.
"""

import heapq
import logging
from collections import deque
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..._common import checks, limits
from ..format.framing import LONGEST_PACKET
from ..format.layout import layout_of
from ..format.profile import Profile, checked_profile
from .acquisition import Acquisition
from .backlog import Backlog
from .burst import Burst, Header, Sync
from .search import Candidate, Search

log = logging.getLogger("gnuradio.pim.link")

FLUSH_SYMBOLS = 2  # of silence that end a stream, and that later positions count
_PIECE = 2**18  # values taken in at a time: 2 MB, which is still in the cache when it is decoded
# Inside a burst, cyclic prefixes alone repeat up to a third as strongly as its preamble did. A
# candidate there must be twice as strong as that.
_RIVAL_STRENGTH = 0.65

SWAPPED = "I and Q are swapped, or the spectrum is inverted; the receiver undoes that"
OTHER_FORMAT = {
    1: "heard uncoded packets (air format 1), but the profile is coded; use the transmitter's "
    "uncoded profile, such as 2, 4, 8 or 64",
    2: "heard coded packets (air format 2), but the profile is uncoded; use the transmitter's "
    "coded profile, such as coded-2, coded-4, coded-8 or coded-64",
}


class State(IntEnum):
    """What a track waits for. Of tracks that are due together, the lowest goes first."""

    RECEIVING = 0  # the payload's last sample
    DETECTED = 1  # the header's last sample
    RETRYING = 2  # the same, at another timing than the search gave


class Track(NamedTuple):
    """One burst, or what may be one. Tracks sort by when they are due."""

    due: int
    state: State
    serial: int
    candidate: Candidate
    burst: Burst | None = None  # while RECEIVING


class BurstFinder:
    """Gives each burst as soon as its last sample is in.

    Attributes:
        notices: what it has noticed about the signal that its user should know, once each.
    """

    def __init__(self, profile: Profile, antennas: int, frequency_offset: float = 0.0) -> None:
        layout = self.layout = layout_of(checked_profile(profile))
        self.antennas = checks.integer("antennas", antennas, 1, limits.ANTENNAS)
        longest = layout.burst_length(LONGEST_PACKET) - layout.known_symbols * profile.symbol_length
        if longest * self.antennas > limits.BURST_VALUES:
            raise ValueError(
                f"this profile's longest burst has {longest} samples, and at {antennas} antennas "
                f"that is past the limit of {limits.BURST_VALUES} values; use a more "
                "efficient code"
            )
        rate = profile.sample_rate
        hertz = checks.number("frequency_offset", frequency_offset, -rate / 2, rate / 2)
        self.acquisition = Acquisition(layout, round(hertz / rate * profile.fft_length))
        self._search = Search(profile, self.antennas)
        # Synchronisation moves a candidate by less than the slack, and reads to the header's end.
        self._slack = profile.fft_length // 2 + profile.cyclic_prefix
        self._reach = self._slack + layout.known_symbols * profile.symbol_length
        self._early = profile.cyclic_prefix + profile.fft_length // 8  # that a candidate may be
        self._margin = 2 * self._slack + profile.fft_length  # that a retry may go back
        self._backlog = Backlog(self.antennas, self._margin - self._search.position)
        self._candidates: deque[Candidate] = deque()  # that have no track yet
        self._tracks: list[Track] = []  # a heap
        self._serial = 0
        self._busy_until, self._busy_strength = -longest, 0.0  # of the burst that ends last
        self._retried_warm_up = False
        self.notices: list[str] = []

    def __call__(self, stream: np.ndarray) -> Iterator[Burst]:
        """The bursts that end within the next (T, N) samples. Theirs may be the caller's memory."""
        stream, backlog = np.ascontiguousarray(stream), self._backlog
        origin, step = backlog.end, max(_PIECE // self.antennas, 1)
        try:
            while (done := backlog.end - origin) < len(stream):
                if (oldest := self._oldest()) >= origin:
                    backlog.borrow(stream[: done + step], origin)
                else:  # copy no more than it takes to be rid of the earlier samples
                    count = min(step, self._wanted() - backlog.end)
                    backlog.append(stream[done : done + count], oldest, self._wanted())
                self._candidates += self._search.advance(backlog.since(self._search.position))
                while track := self._next_due():
                    if track.burst:
                        yield self._complete(track.burst)
                    else:
                        yield from self._acquire(track)
        finally:
            backlog.append(stream[:0], self._oldest(), self._wanted())

    def flush(self) -> Iterator[Burst]:
        """End the stream with a little silence, which frees a last burst that echoes delayed."""
        silence = FLUSH_SYMBOLS * self.layout.profile.symbol_length
        yield from self(np.zeros((silence, self.antennas), np.complex64))
        yield from self._abandon(self._receiving())

    def _receiving(self) -> list[Burst]:
        return [track.burst for track in sorted(self._tracks) if track.burst]

    def _oldest(self) -> int:
        """The first sample that may yet be read."""
        search = self._search
        starts = [search.horizon, *(t.candidate.start for t in self._tracks if not t.burst)]
        if self._candidates:
            starts.append(self._candidates[0].start)
        if min(starts) < search.warm_up:
            starts.append(0)
        bursts = (track.burst.sync.start for track in self._tracks if track.burst)
        return min(min(starts) - self._margin, search.position, *bursts)

    def _wanted(self) -> int:
        """A position by which all that is needed now will have been used."""
        return max(self._backlog.end, self._busy_until) + 2 * self._reach + self._margin

    def _next_due(self) -> Track | None:
        """The first track that the samples allow a step. Cyclic prefixes' candidates get none."""
        candidates, tracks, never = self._candidates, self._tracks, self._backlog.end + 1
        due = min(tracks[0].due, never) if tracks else never
        inside, bar = self._busy_until - self._early, _RIVAL_STRENGTH * self._busy_strength
        while candidates and (start := candidates[0].start) + self._reach < due:
            candidate = candidates.popleft()
            if start >= inside or candidate.strength >= bar:
                return Track(start + self._reach, State.DETECTED, 0, candidate)
        return heapq.heappop(tracks) if due < never else None

    def _wait(
        self, due: int, state: State, candidate: Candidate, burst: Burst | None = None
    ) -> None:
        self._serial += 1
        heapq.heappush(self._tracks, Track(due, state, self._serial, candidate, burst))

    def _acquire(self, track: Track) -> list[Burst]:
        """The step from DETECTED or RETRYING. It returns bursts that prove to be cut short."""
        candidate = track.candidate
        if track.state is State.RETRYING and candidate.start + self._slack < self._busy_until:
            return []
        origin = candidate.start - self._slack
        samples = self._backlog.since(origin)
        sync = self.acquisition.synchronize(samples, self._slack, candidate.fractional_cfo)
        if sync and (header := self.acquisition.header(samples[sync.start :], sync)):
            return self._receive(candidate, Sync(origin + sync.start, *sync[1:]), header)
        if track.state is State.DETECTED:
            self._retry(track, sync and origin + sync.start)
        return []

    def _retry(self, failed: Track, timing: int | None) -> None:
        """Enter RETRYING."""
        size, starts = self.layout.profile.fft_length, []
        if timing is not None:  # a preamble gives the timing only modulo the FFT length
            starts = [timing - size, timing + size]
        if failed.candidate.start < self._search.warm_up and not self._retried_warm_up:
            self._retried_warm_up = True
            starts += range(0, self._search.warm_up + size, size * 3 // 4)
        for start in starts:
            due = max(start + self._reach, failed.due)
            self._wait(due, State.RETRYING, failed.candidate._replace(start=start))

    def _receive(self, candidate: Candidate, sync: Sync, header: Header) -> list[Burst]:
        """Enter RECEIVING, unless the burst is of another format or is being received already."""
        if header.mirrored:
            self.notice(SWAPPED)
        if header.version != self.layout.version:
            self.notice(OTHER_FORMAT[header.version])
            return []
        symbol, cut_short = self.layout.profile.symbol_length, []
        for earlier in self._receiving():
            if sync.start + 2 * symbol <= earlier.end and header.shares_antennas(earlier.header):
                if sync.start < earlier.sync.start + 2 * symbol:
                    return []
                cut_short.append(earlier)  # samples of that one were dropped
        if cut_short:
            self._abandon(cut_short)
        symbols = self.layout.known_symbols + self.layout.resource_map(header.length).symbols
        end = sync.start + symbols * symbol
        self._wait(end, State.RECEIVING, candidate, Burst(sync, header, end))
        if cut_short or end >= self._busy_until:
            self._busy_until, self._busy_strength = end, candidate.strength
        return cut_short

    def _abandon(self, bursts: list[Burst]) -> list[Burst]:
        self._tracks = sorted(t for t in self._tracks if not any(t.burst is b for b in bursts))
        return bursts

    def _complete(self, burst: Burst) -> Burst:
        """The step from RECEIVING."""
        sync, header, end = burst[:3]
        superseded = bool(self._tracks) and any(
            later.is_late_copy_of(burst) and later.header.snrs().sum() > header.snrs().sum()
            for later in self._receiving()
        )
        samples = self._backlog.since(sync.start)[: end - sync.start]
        return Burst(sync, header, end, samples, superseded)

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)
            log.warning(text)
