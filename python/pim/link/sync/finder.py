"""Cuts a stream into bursts whose headers have been read.

Each candidate of a search starts a *track*. A track waits in one state until the stream reaches the
sample that it is due at, and then takes one step:

    search ---> DETECTED ---- a header is read ---> RECEIVING -- its last sample is in --> a Burst
                   |                                  ^   ^                        |
                   +- no header --> RETRYING ---------+   |               under interference
                                                          |                        v
    alarm ----> SCANNING ---- a candidate -----------> WHITENED <- a candidate - FOLLOWING

The upper row is all that a clean channel needs. An alarm says that a stretch holds something that
no burst accounts for: `monitor.py` raises one, and so does a clear candidate with no header. The
whitened search then scans that stretch. Any number of bursts may be RECEIVING at once.

Steps are taken in the order in which they are due, so the cuts between calls change nothing.
"""

import bisect
import contextlib
import heapq
import logging
from collections import deque
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..._common import checks, limits
from ..format.framing import LONGEST_PACKET
from ..format.layout import layout_of
from ..format.profile import Profile, checked_profile
from . import monitor
from .acquisition import Acquisition
from .background import Background, background_of
from .backlog import Backlog
from .burst import Burst, Header, Sync
from .search import Candidate, RawCandidate, Search
from .whitened_acquisition import NEAR, acquire_whitened, is_same
from .whitened_search import WhitenedSearch

log = logging.getLogger("gnuradio.pim.link")

FLUSH_SYMBOLS = 2  # of silence that end a stream, and that later positions count
_PIECE = 2**18  # values taken in at a time: 2 MB, which is still in the cache when it is decoded
# Inside a burst, cyclic prefixes alone repeat up to a third as strongly as its preamble did. A
# candidate there must be twice as strong as that.
_RIVAL_STRENGTH = 0.65
_CLEAR = 1.3  # a candidate's strength that noise gives e^-8 times as often as the threshold
# A whitened acquisition takes as long as hundreds of symbols do. Those that find nothing are
# limited to one in so many symbols on average, after so many in a row.
_FRUITLESS_SYMBOLS, _FRUITLESS_IN_A_ROW = 32, 16

SWAPPED = "I and Q are swapped, or the spectrum is inverted; the receiver undoes that"
OTHER_FORMAT = {
    1: "heard uncoded packets (air format 1), but the profile is coded; use the transmitter's "
    "uncoded profile, such as 2, 4, 8 or 64",
    2: "heard coded packets (air format 2), but the profile is uncoded; use the transmitter's "
    "coded profile, such as coded-2, coded-4, coded-8 or coded-64",
}


_NONE = Candidate(0, 0.0, 0.0)  # that of a SCANNING track


class State(IntEnum):
    """What a track waits for. Of tracks that are due together, the lowest goes first."""

    RECEIVING = 0  # the payload's last sample
    DETECTED = 1  # the header's last sample
    RETRYING = 2  # the same, at another timing than the search gave
    SCANNING = 3  # the next samples that the whitened search takes
    FOLLOWING = 4  # the samples after a burst, in which its transmitter may go on
    WHITENED = 5  # the header's last sample, for a candidate of that search


class Track(NamedTuple):
    """One burst, or what may be one. Tracks sort by when they are due."""

    due: int
    state: State
    serial: int
    candidate: Candidate
    burst: Burst | None = None  # while RECEIVING
    background: Background | None = None  # of the burst that it follows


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
        expected, symbol = self.acquisition.expected, profile.symbol_length
        self._search = Search(profile, self.antennas, expected)
        self._whitened = WhitenedSearch(profile, self.antennas, expected)
        self._probes = monitor.ColourProbes(layout, self.antennas)
        # Synchronisation moves a candidate by less than the slack, and reads to the header's end.
        self._slack = profile.fft_length // 2 + profile.cyclic_prefix
        self._reach = self._slack + layout.known_symbols * symbol
        self._early = profile.cyclic_prefix + profile.fft_length // 8  # that a candidate may be
        self._between_probes = monitor.PROBE_SYMBOLS * symbol
        self._backlog = Backlog(self.antennas, self._whitened.history + self._reach)
        self._candidates: deque[RawCandidate] = deque()  # that have no track yet
        self._alarms: list[int] = []  # a heap of positions that the monitor has not judged yet
        self._tracks: list[Track] = []  # a heap
        self._known: list[tuple[int, float]] = []  # the starts and CFOs of recent bursts, in order
        self._serial, self._acquired_at = 0, -longest
        self._now = 0  # the position at which the latest step was due
        self._busy_until, self._busy_strength = -longest, 0.0  # of the burst that ends last
        self._owed = 0  # the position up to which fruitless acquisitions have used their time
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
                candidates, onsets = self._search.advance(backlog.since(self._search.position))
                self._candidates += candidates
                for alarm in onsets + self._probes.advance(backlog):
                    heapq.heappush(self._alarms, alarm)
                while track := self._next_due():
                    self._now = max(self._now, track.due)
                    if burst := self._step(track):
                        yield burst
        finally:
            backlog.append(stream[:0], self._oldest(), self._wanted())

    def flush(self) -> Iterator[Burst]:
        """End the stream with a little silence, which frees a last burst that echoes delayed.

        The whitened search finishes with what there is. Bursts that go on past that have no
        samples.
        """
        silence = FLUSH_SYMBOLS * self.layout.profile.symbol_length
        yield from self(np.zeros((silence, self.antennas), np.complex64))
        end = self._now = self._backlog.end
        self._whitened.stop_at(end)
        while self._tracks:
            track = heapq.heappop(self._tracks)
            if track.burst and track.burst.end > end:
                yield track.burst
            elif track.state not in (State.DETECTED, State.RETRYING):
                if burst := self._step(track):
                    yield burst
                self._whitened.stop_at(end)

    def _step(self, track: Track) -> Burst | None:
        if track.burst:
            return self._complete(track.burst)
        if track.state <= State.RETRYING:
            self._acquire(track)
            return None
        # Samples that overflow leave no covariance to factor, and hold no burst.
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            if track.state is State.SCANNING:
                self._scan()
            elif track.state is State.FOLLOWING:
                self._follow(track)
            else:
                self._acquire_whitened(track)
        return None

    def _receiving(self) -> list[Burst]:
        return [track.burst for track in sorted(self._tracks) if track.burst]

    def _oldest(self) -> int:
        """The first sample that may yet be read."""
        starts = [self._search.horizon - self._slack, *[a - self._slack for a in self._alarms[:1]]]
        starts += [track.candidate.start for track in self._tracks if track.state != State.SCANNING]
        if self._candidates:
            starts.append(self._candidates[0][0] - self._slack)
        if self._whitened.is_running:
            starts.append(self._whitened.horizon)
        return min(starts) - self._whitened.history

    def _wanted(self) -> int:
        """A position by which all that is needed now will have been used."""
        return max(self._backlog.end, self._busy_until) + self._reach + self._whitened.history

    def _next_due(self) -> Track | None:
        """The first track that the samples allow a step. Cyclic prefixes' candidates get none."""
        candidates, alarms, tracks = self._candidates, self._alarms, self._tracks
        never, delay = self._backlog.end + 1, self._reach + 2 * self._slack
        inside, bar = self._busy_until - self._early, _RIVAL_STRENGTH * self._busy_strength
        while alarms and alarms[0] < self._busy_until:  # a burst accounts for them
            heapq.heappop(alarms)
        while True:
            due = min(tracks[0].due, never) if tracks else never
            judged = min(alarms[0] + delay, due) if alarms else due
            last = judged - self._reach
            while candidates and candidates[0][0] < last:
                start, strength, cfo = candidates.popleft()
                if start >= inside or strength >= bar:
                    candidate = Candidate(start, strength, cfo)
                    return Track(start + self._reach, State.DETECTED, 0, candidate)
            if judged == due:
                return heapq.heappop(tracks) if due < never else None
            alarm, self._now = heapq.heappop(alarms), max(self._now, judged)
            self._look(alarm - self._slack, alarm + self._between_probes)

    def _wait(self, due: int, state: State, candidate: Candidate, *more: Any) -> None:
        self._serial += 1
        heapq.heappush(self._tracks, Track(due, state, self._serial, candidate, *more))

    def _look(self, first: int, last: int) -> None:
        """Have the whitened search cover that stretch, and the bursts that are under way."""
        was_running = self._whitened.is_running
        self._whitened.request(min([first, *(b.sync.start for b in self._receiving())]), last)
        if self._whitened.is_running and not was_running:
            self._wait(self._whitened.due, State.SCANNING, _NONE)

    def _scan(self) -> None:
        """The step from SCANNING."""
        self._await_headers(self._whitened.advance(self._backlog, self._now), None)
        if self._whitened.is_running:
            self._wait(self._whitened.due, State.SCANNING, _NONE)

    def _follow(self, track: Track) -> None:
        """The step from FOLLOWING. If no burst does, the usual scan takes over."""
        end = track.candidate.start
        assert track.background is not None
        found = self._whitened.following(self._backlog, end, track.background)
        bar = _RIVAL_STRENGTH * max((each.strength for each in found), default=0)
        self._await_headers([each for each in found if each.strength > bar][:1], track.background)
        if not found:
            self._look(end, end + self._between_probes)

    def _await_headers(self, candidates: list[Candidate], background: Background | None) -> None:
        """Enter WHITENED. An onset, which has no strength, waits for its preamble's peak."""
        wait = (NEAR + self.layout.known_symbols) * self.layout.profile.symbol_length
        for each in candidates:
            due = each.start + wait + (0 if each.strength else self._slack)
            self._wait(due, State.WHITENED, each, None, background)

    def _acquire(self, track: Track) -> None:
        """The step from DETECTED or RETRYING."""
        candidate = track.candidate
        if track.state is State.RETRYING and candidate.start + self._slack < self._busy_until:
            return
        origin = candidate.start - self._slack
        samples = self._backlog.since(origin)
        sync = self.acquisition.synchronize(samples, self._slack, candidate.fractional_cfo)
        if sync and (header := self.acquisition.header(samples[sync.start :], sync)):
            self._receive(candidate, Sync(origin + sync.start, *sync[1:]), header, False)
        elif track.state is State.DETECTED:
            if candidate.start >= self._busy_until and (sync or candidate.strength > _CLEAR):
                self._look(candidate.start - self._slack, candidate.start + self._slack)
            size = self.layout.profile.fft_length
            # A preamble gives the timing only modulo the FFT length.
            for start in (origin + sync.start - size, origin + sync.start + size) if sync else ():
                due = max(start + self._reach, track.due)
                self._wait(due, State.RETRYING, candidate._replace(start=start))

    def _acquire_whitened(self, track: Track) -> None:
        """The step from WHITENED. A candidate within a symbol of the last would find the same."""
        candidate, symbol = track.candidate, self.layout.profile.symbol_length
        cost = _FRUITLESS_SYMBOLS * symbol
        shed = self._owed > candidate.start + _FRUITLESS_IN_A_ROW * cost and not track.background
        if shed or abs(candidate.start - self._acquired_at) <= symbol:
            return
        arguments = self.acquisition, self._backlog, candidate, self._is_settled, track.background
        bursts, later = acquire_whitened(*arguments)
        self._await_headers(later, None)
        if bursts:
            self._acquired_at = candidate.start
        else:
            self._owed = max(self._owed, candidate.start) + cost
            if track.background:
                self._look(candidate.start, candidate.start + self._between_probes)
        for sync, header in bursts:
            self._receive(candidate, sync, header, True)

    def _receive(self, candidate: Candidate, sync: Sync, header: Header, whitened: bool) -> None:
        """Enter RECEIVING, unless the burst is of another format or is known already."""
        if header.mirrored:
            self.notice(SWAPPED)
        profile = self.layout.profile
        if header.version != self.layout.version:
            self.notice(OTHER_FORMAT[header.version])
            return
        if whitened and (rough := self._rough_track(sync.start, sync.cfo)):
            self._tracks = sorted(track for track in self._tracks if track is not rough)
        elif self._is_known(sync.start, sync.cfo):
            return
        symbols = self.layout.known_symbols + self.layout.resource_map(header.length).symbols
        end = sync.start + symbols * profile.symbol_length
        burst = Burst(
            sync, header, end, whitened or monitor.began_under_interference(header), whitened
        )
        if burst.interfered and not whitened:  # another burst may have begun at about the same time
            self._look(sync.start - NEAR * profile.symbol_length, sync.start + self._reach)
        if len(self._known) % 16 == 0:
            del self._known[: bisect.bisect(self._known, (self._backlog.first,))]
        bisect.insort(self._known, sync[:2])
        self._wait(end, State.RECEIVING, candidate, burst)
        if end >= self._busy_until:
            self._busy_until, self._busy_strength = end, candidate.strength

    def _is_known(self, start: int, cfo: float) -> bool:
        prefix = self.layout.profile.cyclic_prefix
        if not self._known or self._known[-1][0] < start - prefix:
            return False
        near = self._known[bisect.bisect(self._known, (start - prefix,)) :]
        return any(is_same(start - at, cfo - other, prefix) for at, other in near)

    def _rough_track(self, start: int, cfo: float) -> Track | None:
        """That burst's, if it is RECEIVING with a timing and CFO that interference has spoilt."""
        prefix = self.layout.profile.cyclic_prefix
        for track in self._tracks:
            burst = track.burst
            rough = burst and burst.interfered and not burst.whitened
            if burst and rough and is_same(start - burst.sync.start, cfo - burst.sync.cfo, prefix):
                return track
        return None

    def _is_settled(self, start: int, cfo: float) -> bool:
        return self._is_known(start, cfo) and not self._rough_track(start, cfo)

    def _complete(self, burst: Burst) -> Burst:
        """The step from RECEIVING."""
        sync, header, end, interfered, whitened = burst[:5]
        superseded = bool(self._tracks) and any(
            later.is_late_copy_of(burst) and later.header.snrs().sum() > header.snrs().sum()
            for later in self._receiving()
        )
        samples = self._backlog.since(sync.start)[: end - sync.start]
        burst = Burst(sync, header, end, interfered, whitened, samples, superseded)
        if not (interfered or monitor.interference_began(self.layout, burst)):
            return burst
        with np.errstate(all="ignore"):
            background = background_of(self.layout, burst)
            if not interfered or monitor.background_changed(self.layout, burst, background):
                self._look(sync.start, end)
        due = end + self._whitened.following_delay
        self._wait(due, State.FOLLOWING, Candidate(end, 0.0, 0.0), None, background)
        return burst._replace(interfered=True)

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)
            log.warning(text)
