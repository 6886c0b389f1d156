"""Cuts a stream into bursts whose headers have been read.

It is a state machine, whose states `tracks.py` draws. Steps are taken in the order in which they
are due, so the cuts between calls change nothing.
"""

import bisect
import contextlib
import logging
import math
from collections.abc import Iterator
from operator import itemgetter

import numpy as np

from ..._common import checks, limits
from ..format.framing import LONGEST_PACKET
from ..format.layout import layout_of
from ..format.profile import Profile, checked_profile
from . import monitor
from .acquisition import Acquisition
from .backlog import Backlog
from .burst import Burst, Header, Sync
from .search import Candidate, RawCandidate, Search
from .tracks import State, Track, Tracks
from .whitened_acquisition import NEAR, Budget, acquire_through, acquire_whitened
from .whitened_search import WhitenedSearch

log = logging.getLogger("gnuradio.pim.link")

FLUSH_SYMBOLS = 2  # of silence that end a stream, and that later positions count
_PIECE = 2**18  # values taken in at a time: 2 MB, which is still in the cache when it is decoded
# Inside a burst, cyclic prefixes alone repeat up to a third as strongly as its preamble did, and
# the preamble of an equal burst gives 0.5 to 0.8. A lower bar lets too many prefixes through.
_RIVAL_STRENGTH = 0.55
_CLEAR = 1.3  # a candidate's strength that noise gives e^-8 times as often as the threshold

SWAPPED = "I and Q are swapped, or the spectrum is inverted; the receiver undoes that"
OTHER_FORMAT = {
    1: "heard uncoded packets (air format 1), but the profile is coded; use the transmitter's "
    "uncoded profile, such as 2, 4, 8 or 64",
    2: "heard coded packets (air format 2), but the profile is uncoded; use the transmitter's "
    "coded profile, such as coded-2, coded-4, coded-8 or coded-64",
}


_NONE = Candidate(0, 0.0, 0.0)  # that of a SCANNING track
_STRENGTH = itemgetter(1)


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
        self._candidates: list[RawCandidate] = []  # that have no track yet, in order
        self._alarms: list[int] = []  # positions that have not been judged yet, in order
        self._tracks = Tracks(profile.cyclic_prefix)
        self._acquired_at = -longest
        self._now = 0  # the position at which the latest step was due
        self._busy_until, self._busy_strength = -longest, 0.0  # of the burst that ends last
        self._budget = Budget(symbol)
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
                self._alarms = sorted(self._alarms + onsets + self._probes.advance(backlog))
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
            track = self._tracks.pop()
            if track.burst and track.burst.end > end:
                yield track.burst
            elif track.state not in (State.DETECTED, State.RETRYING):
                if burst := self._step(track):
                    yield burst
                self._whitened.stop_at(end)

    def _step(self, track: Track) -> Burst | None:
        if track.burst:
            return self._complete(track.burst, track.before)
        if track.state in (State.DETECTED, State.RETRYING):
            self._acquire(track)
            return None
        # Samples that overflow leave no covariance to factor, and hold no burst.
        with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
            if track.state is State.SCANNING:
                self._scan()
            elif track.state is State.EXPECTED:
                self._expect(track)
            elif track.state is State.FOLLOWING:
                self._follow(track)
            else:
                self._acquire_whitened(track)
        return None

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
        del alarms[: bisect.bisect_left(alarms, self._busy_until)]  # a burst accounts for them
        while True:
            due = tracks.first_due(never)
            judged = min(alarms[0] + delay, due) if alarms else due
            last = judged - self._reach
            count = bisect.bisect_left(candidates, (min(inside, last),))
            if count and max(map(_STRENGTH, candidates[:count])) < bar:
                del candidates[:count]  # the same test as below, of all at once
            while candidates and candidates[0][0] < last:
                start, strength, cfo = candidates.pop(0)
                if start >= inside or strength >= bar:
                    candidate = Candidate(start, strength, cfo)
                    return Track(start + self._reach, State.DETECTED, 0, candidate)
            if judged == due:
                return tracks.pop() if due < never else None
            alarm, self._now = alarms.pop(0), max(self._now, judged)
            self._look(alarm - self._slack, alarm + self._between_probes)

    def _look(self, first: int, last: int) -> None:
        """Have the whitened search cover that stretch, and the bursts that are under way."""
        was_running = self._whitened.is_running
        self._whitened.request(
            min([first, *(b.sync.start for b in self._tracks.receiving())]), last
        )
        if self._whitened.is_running and not was_running:
            self._tracks.add(self._whitened.due, State.SCANNING, _NONE)

    def _scan(self) -> None:
        """The step from SCANNING."""
        self._await_headers(
            self._whitened.advance(self._backlog, self._now, self._busy_until), None
        )
        if self._whitened.is_running:
            self._tracks.add(self._whitened.due, State.SCANNING, _NONE)

    def _expect(self, track: Track) -> None:
        """The step from EXPECTED."""
        if not self._acquire_through(track):
            due = track.candidate.start + self._whitened.following_delay
            self._tracks.add(due, State.FOLLOWING, track.candidate, None, track.before)

    def _acquire_through(self, track: Track) -> bool:
        """Whether the filter of the burst before gives a header at once."""
        candidate, before = track.candidate, track.before
        assert before is not None and before.background is not None
        origin, order = candidate.start - self._slack, before.background.order
        if origin + self._slack + self._reach > self._backlog.end:  # the stream has ended
            return False
        samples = self._backlog.since(origin - order)[: order + self._slack + self._reach]
        expected = before.sync._replace(start=self._slack, cfo=candidate.fractional_cfo)
        if found := acquire_through(self.acquisition, samples, expected, before.background):
            sync = found[0]._replace(start=origin + found[0].start)
            self._acquired_at = sync.start
            self._receive(candidate, sync, found[1], True, before)
        return found is not None

    def _follow(self, track: Track) -> None:
        """The step from FOLLOWING. If no burst does, the usual scan takes over."""
        end = track.candidate.start
        assert track.before is not None and track.before.background is not None
        found = self._whitened.following(self._backlog, end, track.before.background)
        bar = _RIVAL_STRENGTH * max((each.strength for each in found), default=0)
        self._await_headers([each for each in found if each.strength > bar][:1], track.before)
        if not found:
            self._look(end, end + self._between_probes)

    def _await_headers(self, candidates: list[Candidate], before: Burst | None) -> None:
        """Enter WHITENED. An onset, which has no strength, waits for its preamble's peak."""
        wait = (NEAR + self.layout.known_symbols) * self.layout.profile.symbol_length
        for each in candidates:
            due = each.start + wait + (0 if each.strength else self._slack)
            self._tracks.add(due, State.WHITENED, each, None, before)

    def _acquire(self, track: Track) -> None:
        """The step from DETECTED or RETRYING."""
        candidate = track.candidate
        if track.state is State.RETRYING and candidate.start + self._slack < self._busy_until:
            return
        if abs(candidate.start - self._acquired_at) <= self._early:
            return
        for other in self._tracks:  # it may be the burst that is expected
            if other.state is State.EXPECTED and other.due <= track.due + self._early:
                self._tracks.add(other.due, track.state, candidate)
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
                self._tracks.add(due, State.RETRYING, candidate._replace(start=start))

    def _acquire_whitened(self, track: Track) -> None:
        """The step from WHITENED. A candidate within a symbol of the last would find the same."""
        candidate, symbol = track.candidate, self.layout.profile.symbol_length
        shed = not (track.before or self._budget.allows(candidate))
        if shed or abs(candidate.start - self._acquired_at) <= symbol:
            return
        if track.before and self._acquire_through(track):
            return
        background = track.before.background if track.before else None
        arguments = self.acquisition, self._backlog, candidate, self._tracks.is_settled, background
        bursts, later = acquire_whitened(*arguments)
        self._await_headers(later, None)
        if bursts:
            self._acquired_at = candidate.start
            new = [header for sync, header in bursts if not self._tracks.near(sync.start)]
            if not background and any(header.is_certain for header in new):
                self._budget.refund()
        else:
            self._budget.charge(candidate)
            if background:
                self._look(candidate.start, candidate.start + self._between_probes)
        for sync, header in bursts:
            self._receive(candidate, sync, header, True, track.before)

    def _receive(
        self,
        candidate: Candidate,
        sync: Sync,
        header: Header,
        whitened: bool,
        before: Burst | None = None,
    ) -> None:
        """Enter RECEIVING, unless the burst is of another format or is known already."""
        if header.mirrored and header.is_certain:
            self.notice(SWAPPED)
        profile = self.layout.profile
        if header.version != self.layout.version:
            if header.is_certain:
                self.notice(OTHER_FORMAT[header.version])
            return
        if not self._tracks.claim(sync, whitened, self._backlog.first):
            return
        symbols = self.layout.known_symbols + self.layout.resource_map(header.length).symbols
        end = sync.start + symbols * profile.symbol_length
        burst = Burst(sync, header, end, whitened, whitened)
        if not whitened and monitor.began_under_interference(header):
            burst = burst._replace(interfered=not self._fades_fast(burst))
        if burst.interfered and not whitened:  # another burst may have begun at about the same time
            self._look(sync.start - NEAR * profile.symbol_length, sync.start + self._reach)
        self._tracks.add(end, State.RECEIVING, candidate, burst, before)
        if end >= self._busy_until:
            self._busy_until, self._busy_strength = end, candidate.strength

    def _fades_fast(self, burst: Burst) -> bool:
        known = self.layout.known_symbols * self.layout.profile.symbol_length
        samples = self._backlog.since(burst.sync.start)[:known]
        return monitor.fades_fast(self.layout, burst._replace(samples=samples))

    def _complete(self, burst: Burst, before: Burst | None) -> Burst:
        """The step from RECEIVING."""
        sync, header, end, interfered, whitened = burst[:5]
        superseded = bool(self._tracks) and any(
            later.is_late_copy_of(burst) and later.header.snrs().sum() > header.snrs().sum()
            for later in self._tracks.receiving()
        )
        samples = self._backlog.since(sync.start)[: end - sync.start]
        burst = Burst(sync, header, end, interfered, whitened, samples, superseded)
        if not (interfered or monitor.interference_began(self.layout, burst)):
            return burst
        with np.errstate(all="ignore"):
            if self._fades_fast(burst):
                return burst._replace(interfered=False)
            earlier = before.background if before and interfered else None
            background, steady = monitor.follow_background(self.layout, burst, earlier)
        if not steady:
            self._look(sync.start, end)
        elif monitor.is_white(background):  # the interferer has gone
            return burst._replace(interfered=False)
        burst = burst._replace(interfered=True, background=background)
        candidate = Candidate(end, math.inf, sync.cfo % 1)
        self._tracks.add(
            end + self._reach, State.EXPECTED, candidate, None, burst._replace(samples=None)
        )
        return burst if steady else burst._replace(background=None)

    def notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)
            log.warning(text)
