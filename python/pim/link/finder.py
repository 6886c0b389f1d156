"""Cuts a stream into bursts whose headers have been read."""

import heapq
import logging
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common import checks, limits
from .acquisition import Acquisition, Header, Lock, Symbols
from .backlog import Backlog
from .framing import LONGEST_PACKET
from .layout import layout_of
from .profile import Profile, checked_profile
from .search import Candidate, Search

log = logging.getLogger("gnuradio.pim.link")

_PIECE = 2**18  # values taken in at a time
# Inside a burst, prefixes alone repeat up to a third as strongly as its preamble did.
_RIVAL_STRENGTH = 0.65
LATEST_INPUT = 1100  # samples by which one input may lag the others

SWAPPED = "I and Q are swapped, or the spectrum is inverted; the receiver undoes that"
OTHER_FORMAT = {
    1: "heard uncoded packets (air format 1), but the profile is coded; use the transmitter's "
    "uncoded profile, such as 2, 4, 8 or 64",
    2: "heard coded packets (air format 2), but the profile is uncoded; use the transmitter's "
    "coded profile, such as coded-2, coded-4, coded-8 or coded-64",
}


class Burst(NamedTuple):
    """A burst whose header has been read."""

    lock: Lock
    header: Header
    end: int  # its position in the stream, as is the lock's start
    samples: np.ndarray | None = None  # (T, N) from the lock's start; None if it was cut short

    def position(self, profile: Profile) -> int:
        """The sample where it starts, amid its echoes."""
        return self.lock.start + profile.cyclic_prefix // 2

    def frequency_offset(self, profile: Profile) -> float:
        """In Hz."""
        offset = -self.lock.offset if self.header.mirrored else self.lock.offset
        return offset * profile.sample_rate / profile.fft_length

    def symbols(self, acquisition: Acquisition) -> Symbols:
        assert self.samples is not None
        return acquisition.symbols(self.samples, self.lock, self.header)

    def is_late_copy_of(self, earlier: "Burst") -> bool:
        """Whether it may be the same burst, at inputs that lag."""
        return (
            abs(self.lock.start - earlier.lock.start) <= LATEST_INPUT
            and self.header.length == earlier.header.length
            and not self.header.shares_antennas(earlier.header)
        )


class BurstFinder:
    """The bursts do not depend on how the stream is cut into calls, and none waits for more.

    Attributes:
        notices: what it has noticed about the signal that its user should know, once each.
    """

    def __init__(self, profile: Profile, antennas: int, frequency_offset: float = 0.0) -> None:
        layout = self.layout = layout_of(checked_profile(profile))
        self.antennas = checks.integer("antennas", antennas, 1, limits.ANTENNAS)
        longest = (
            layout.burst_length(LONGEST_PACKET) - layout.opening_symbols * profile.symbol_length
        )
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
        # A lock moves a candidate by less than the slack, and then reads to the header's end.
        self._slack = profile.fft_length // 2 + profile.cyclic_prefix
        self._reach = self._slack + layout.opening_symbols * profile.symbol_length
        self._early = profile.cyclic_prefix + profile.fft_length // 8  # that a candidate may be
        self._margin = 2 * self._slack + profile.fft_length  # that a second try may go back
        self._backlog = Backlog(self.antennas, self._margin - self._search.position)
        self._candidates: deque[Candidate] = deque()
        self._guesses: list[tuple[int, Candidate]] = []  # near those that failed: a heap, by time
        self._pending: list[tuple[Burst, float]] = []  # with their strengths, by their ends
        self._latest = -longest, 0.0  # the end and the strength of the last burst that was whole
        self._guessed_at_start = False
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
                yield from self._work()
        finally:
            backlog.append(stream[:0], self._oldest(), self._wanted())

    def flush(self) -> Iterator[Burst]:
        """End the stream with a little silence, which frees a last burst that echoes delayed."""
        silence = 2 * self.layout.profile.symbol_length
        yield from self(np.zeros((silence, self.antennas), np.complex64))
        unfinished, self._pending = self._pending, []
        yield from (burst for burst, _ in unfinished)

    def has_stronger_copy(self, burst: Burst) -> bool:
        """Whether inputs that lag are about to give the latest burst again, and better."""
        return any(
            later.is_late_copy_of(burst) and later.header.snrs().sum() > burst.header.snrs().sum()
            for later, _ in self._pending
        )

    def _oldest(self) -> int:
        """The first sample that may yet be read."""
        search = self._search
        starts = [search.horizon, *(guess[0] for _, guess in self._guesses)]
        if self._candidates:
            starts.append(self._candidates[0][0])
        if min(starts) < search.deaf_to_tones:
            starts.append(0)
        pending = (burst.lock.start for burst, _ in self._pending)
        return min(min(starts) - self._margin, search.position, *pending)

    def _wanted(self) -> int:
        """A position by which all that is needed now will have been used."""
        ends = [self._backlog.end, *(burst.end for burst, _ in self._pending)]
        return max(ends) + 2 * self._reach + self._margin

    def _work(self) -> Iterator[Burst]:
        """Take each step that the samples allow, in the order in which they became possible."""
        never = self._backlog.end + 1
        while True:
            self._drop_prefixes(never)
            whole = self._pending[0][0].end if self._pending else never
            found = self._candidates[0][0] + self._reach if self._candidates else never
            guessed = self._guesses[0][0] if self._guesses else never
            if (first := min(whole, found, guessed)) >= never:
                return
            if first == whole:
                burst, strength = self._pending.pop(0)
                self._latest = whole, strength
                start = burst.lock.start
                yield Burst(*burst[:3], self._backlog.since(start)[: whole - start])
            elif first == found:
                yield from self._consider(self._candidates.popleft(), found)
            else:
                guess = heapq.heappop(self._guesses)[1]
                if guess[0] + self._slack >= self._last_burst()[0]:
                    yield from self._consider(guess, None)

    def _last_burst(self) -> tuple[int, float]:
        """The end and the strength of the one that ends last."""
        return (self._pending[-1][0].end, self._pending[-1][1]) if self._pending else self._latest

    def _drop_prefixes(self, never: int) -> None:
        """Forget the next candidates that are only the prefixes of a burst."""
        candidates, (end, strength) = self._candidates, self._last_burst()
        last, bar = min(end - self._early, never - self._reach), _RIVAL_STRENGTH * strength
        while candidates and candidates[0][0] < last and candidates[0][1] < bar:
            candidates.popleft()

    def _consider(self, candidate: Candidate, due: int | None) -> list[Burst]:
        """Read a header there, and return the bursts that it shows to be cut short.

        If there is none, a candidate that was `due` leads to guesses near it.
        """
        start, strength, fraction = candidate
        origin = start - self._slack
        samples = self._backlog.since(origin)
        lock = self.acquisition.lock(samples, self._slack, fraction)
        if lock and (header := self.acquisition.header(samples[lock.start :], lock)):
            return self._accept(Lock(origin + lock.start, *lock[1:]), header, strength)
        if due is not None:
            self._guess_again(candidate, due, lock and origin + lock.start)
        return []

    def _guess_again(self, failed: Candidate, due: int, locked_at: int | None) -> None:
        size, starts = self.layout.profile.fft_length, []
        if locked_at is not None:  # a preamble gives the timing only up to whole bodies
            starts = [locked_at - size, locked_at + size]
        if failed[0] < self._search.deaf_to_tones and not self._guessed_at_start:
            self._guessed_at_start = True
            starts += range(0, self._search.deaf_to_tones + size, size * 3 // 4)
        for start in starts:
            heapq.heappush(self._guesses, (max(start + self._reach, due), (start, *failed[1:])))

    def _accept(self, lock: Lock, header: Header, strength: float) -> list[Burst]:
        if header.mirrored:
            self._notice(SWAPPED)
        if header.version != self.layout.version:
            self._notice(OTHER_FORMAT[header.version])
            return []
        symbol = self.layout.profile.symbol_length
        kept, cut_short = [], []
        for entry in self._pending:
            earlier = entry[0]
            if lock.start + 2 * symbol > earlier.end or not header.shares_antennas(earlier.header):
                kept.append(entry)
            elif lock.start < earlier.lock.start + 2 * symbol:  # the same burst again
                return []
            else:  # a burst that starts inside another means that samples of that one were dropped
                cut_short.append(earlier)
        symbols = self.layout.opening_symbols + self.layout.plan(header.length).symbols
        kept.append((Burst(lock, header, lock.start + symbols * symbol), strength))
        self._pending = sorted(kept, key=lambda entry: entry[0].end)
        return cut_short

    def _notice(self, text: str) -> None:
        if text not in self.notices:
            self.notices.append(text)
            log.warning(text)
