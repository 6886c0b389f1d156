"""A sequence-gap counter: the packets that were on the air during a stream, but left no header.

Test packets and a file's pieces carry their index in a run of n, and `send --repeat` starts the run
again. So two packets whose indices differ by d (mod n) are k = d + m n slots apart, and only time
tells m. A transmitter that sends a packet every P samples puts them

    t = k P - w s

samples apart, where w runs end between them, each with a last packet that is s samples short.
P is the period that the most neighbours agree on. It also tells how many of the packets before the
first that was received, and after the last, fell within the stream.
"""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..link import Layout, Place, count_pieces, parsed_piece

# All are set by judgement.
_MOST_SERIES = 16  # that are followed at a time
_BATCH = 256  # steps from which a period is estimated, and which are then forgotten
_TRIED_PERIODS = 16
_JITTER = 0.25  # of a period, by which a packet may miss its slot
_DRIFT = 0.002  # of a period, by which its estimate may be out


class Gaps(NamedTuple):
    """What the packets' numbers show of those that left no header."""

    missed: int  # at least
    is_exact: bool
    outside: int  # sent before or after the stream


class _Run(NamedTuple):
    """What the packets of one series have in common."""

    name: Hashable
    packets: int  # n
    duration: int  # of a burst, in samples
    shortfall: int  # s


class _Mark(NamedTuple):
    """A packet of a series, and how many other bursts the stream had before it."""

    number: int
    position: int
    unknown: int  # bursts that failed and show no number, and so may be of any series
    foreign: int  # bursts that are known not to be of this series


class _Step(NamedTuple):
    """From one packet of a series to the next that was received."""

    start: int  # the first one's index
    slots: int  # d, from 1 to n
    samples: int  # t
    unknown: int
    foreign: int


class _Series:
    """One file's pieces, or the test packets of one count and size, with their repeats."""

    def __init__(self, run: _Run, first: _Mark, free_since: int) -> None:
        self.run, self.first, self.last, self.received = run, first, first, 1
        # Another series that is not sent at the same time bounds this one.
        self._free_since, self.free_until = free_since, np.inf
        self._is_interleaved = self._repeats = False
        self._steps: list[_Step] = []
        self._period: float | None = None
        self._missed, self._is_exact = 0, True

    def add(self, mark: _Mark) -> None:
        number, *between = np.subtract(mark, self.last).tolist()
        step = _Step(self.last.number, (number - 1) % self.run.packets + 1, *between)
        self._steps.append(step)
        self._is_interleaved |= number > 0 and step.foreign > 0
        self._repeats |= number <= 0
        self.last, self.free_until, self.received = mark, np.inf, self.received + 1
        if len(self._steps) == _BATCH:
            self._period, self._missed, self._is_exact = self._settled()
            self._steps = []

    def _span(self, step: _Step, slots: int) -> int:
        """t + w s, which is k P."""
        return step.samples + (step.start + slots) // self.run.packets * self.run.shortfall

    def _fitted(self, step: _Step, period: float) -> int | None:
        """k, if the step keeps to the schedule."""
        count = self.run.packets
        spare = self._span(step, step.slots) - step.slots * period
        slots = step.slots + count * max(round(spare / (count * period - self.run.shortfall)), 0)
        error = abs(self._span(step, slots) / period - slots)
        # Between runs, a transmitter may have been started anew, so only a close fit counts.
        is_restart = slots > step.slots and step.start + step.slots >= count
        return slots if error < _JITTER * (not is_restart) + _DRIFT * slots else None

    def _estimated_period(self) -> float | None:
        spacings = np.sort([self._span(step, step.slots) / step.slots for step in self._steps])
        spacings = spacings[spacings > (1 - _JITTER) * self.run.duration]
        tried = spacings[:: len(spacings) // _TRIED_PERIODS + 1].tolist()
        best: list[tuple[int, int]] = []
        for period in [*filter(None, [self._period]), *tried]:
            fits = [(self._span(s, k), k) for s in self._steps if (k := self._fitted(s, period))]
            best = max(best, fits, key=len)
        return float(np.median([span / slots for span, slots in best])) if best else self._period

    def _settled(self) -> tuple[float | None, int, bool]:
        """The period, and the count between the first packet and the last."""
        period, missed, is_exact = self._estimated_period(), self._missed, self._is_exact
        for step in self._steps:
            room = int(self._span(step, step.slots) / (period or self.run.duration) + _JITTER)
            if step.samples < (self.run.duration - self.run.shortfall) * (1 - _JITTER):
                slots, is_exact = 1, False  # two transmitters send the same numbers
            elif step.start + step.slots >= self.run.packets and step.foreign:
                slots = min(step.slots, room - step.foreign)
            elif fitted := period and self._fitted(step, period):
                slots = int(fitted)
            elif step.start + step.slots >= self.run.packets:
                slots = min(step.slots, room)
            else:  # off the schedule: samples were dropped, or the transmitter is irregular
                slots = step.slots
                is_exact &= room < slots + self.run.packets
            missed += max(slots - 1 - step.unknown, 0)
        return period, missed, is_exact

    def gaps(self, length: int, unknown: int, slack: int) -> Gaps:
        """In a stream of that length, with so many unknown bursts, and timing good to the slack."""
        (period, missed, is_exact), outside = self._settled(), 0
        run, first, last = self.run, self.first, self.last
        end = last.position + run.duration - run.shortfall * (last.number == run.packets - 1)
        after = run.packets - 1 - last.number
        spacing = period or run.duration
        for sent, samples, free, shortfall, nameless in (
            (first.number, first.position, first.position - self._free_since, 0, first.unknown),
            (after, length - end, self.free_until - end, run.shortfall, unknown - last.unknown),
        ):
            spans = np.array([samples, samples if self._is_interleaved else min(free, samples)])
            spans = (spans + slack).clip(0)
            spans += shortfall * (spans + shortfall >= sent * spacing)
            inside, room = (spans // spacing).astype(int).tolist()
            count = max(min(sent, room) - nameless, 0)
            # Where a series that repeats fades out, nothing tells how often it was sent again.
            is_exact &= not (count and (period is None or (self._repeats and room > sent)))
            missed += count if period else 0
            outside += max(sent - max(inside, nameless), 0)
        return Gaps(missed, is_exact, outside)


class SequenceGapCounter:
    """Takes a stream's bursts. Those of one transmitter must come in their order."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._series: dict[_Run, _Series] = {}  # the longest silent first
        self._known = self._unknown = self._busy_until = 0
        self._closed, self._cut_at = Gaps(0, True, 0), np.inf

    def _numbered(
        self, length: int, data: bytes | None, place: Place | None
    ) -> tuple[_Run, int] | None:
        duration = self._layout.burst_length
        if place is not None:
            return _Run(length, place.before + 1 + place.after, duration(length), 0), place.before
        if data is None or (piece := parsed_piece(data)) is None:
            return None
        file, index, content = piece
        header, count = length - len(content), count_pieces(file.size, file.piece)
        full = duration(header + min(file.piece, file.size))
        last = duration(header + file.size - (count - 1) * file.piece)
        return _Run(file, count, full, full - last), index

    def add(self, position: int, length: int, data: bytes | None, place: Place | None) -> None:
        """A burst of that many bytes, with its payload if it decoded, and a test packet's place."""
        if data is None and place is None:
            self._unknown += 1
            return
        for series in self._series.values():
            series.free_until = min(series.free_until, position)
        if numbered := self._numbered(length, data, place):
            run, index = numbered
            known = self._series.pop(run, None)
            mark = _Mark(
                index, position, self._unknown, self._known - (known.received if known else 0)
            )
            if known:
                known.add(mark)
            self._series[run] = known or _Series(run, mark, self._busy_until)
            if len(self._series) > _MOST_SERIES:
                oldest = self._series.pop(next(iter(self._series)))
                self._closed = self._sum([oldest], position)
        self._known += 1
        self._busy_until = max(self._busy_until, position + self._layout.burst_length(length))

    def cut_short(self, position: int) -> None:
        """A burst that the stream's end cut short. It left a header, so the count ends there."""
        self._cut_at = min(self._cut_at, position)

    def _sum(self, series: list[_Series], length: int) -> Gaps:
        slack = self._layout.profile.cyclic_prefix
        parts = [self._closed, *(each.gaps(length, self._unknown, slack) for each in series)]
        missed, exact, outside = zip(*parts)
        return Gaps(sum(missed), all(exact), sum(outside))

    def gaps(self, length: int) -> Gaps | None:
        """Of a stream of that many samples; None if no packet had a number."""
        length = int(min(length, self._cut_at))
        return self._sum(list(self._series.values()), length) if self._series else None
