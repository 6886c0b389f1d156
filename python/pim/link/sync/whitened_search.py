"""The preamble search again, on samples from which all that was there before has been nulled.

Each symbol's samples pass through the prediction-error filter of the four symbols that ended two
symbols earlier. A steady interferer, or a burst that is under way, is then whitened. A new preamble
is over before the filter has heard of it, and so stands out as it would in noise. While no burst is
about and the output stays at unit power, the same filter serves for several symbols.
"""

from collections.abc import Iterator

import numpy as np

from ..conditioning.dc import column_means
from ..format.profile import Profile
from ..interference import prediction
from ..interference.blanking import blanked
from ..interference.prediction import Background
from .backlog import Backlog
from .running_filter import TRAINING, RunningFilter
from .search import Candidate, Search

_GUARD = 2  # symbols, as are the next two
_STEP, _LONGEST_STEP = 4, 32  # that are whitened at a time, and when it has fallen behind
# A symbol's whitened power, from which on a source has come. The filter's own errors give up to
# 1.2.
NEW_SOURCE = 1.6
_STALE = 1.3  # the same, from which on the filter is trained anew
_LIFETIME = 16  # symbols that a filter serves at most; its training then takes a third of the time
FOLLOWING = TRAINING + _GUARD  # symbols after a burst, whose filters have learnt to null it
_TAIL = 4  # after a preamble's start, by which the search has found it


class WhitenedSearch:
    """It runs only over the stretches that it is asked for, since it takes many times as long.

    Attributes:
        history: the samples before a stretch that it, or the acquisition of its candidates, may
        read.
    """

    def __init__(self, profile: Profile, antennas: int, expected: int) -> None:
        self._profile, self._expected, self._symbol = profile, expected, profile.symbol_length
        self._antennas = min(antennas, prediction.MOST_ANTENNAS)
        self._order = prediction.order_for(profile, self._antennas)
        self.history = (TRAINING + _GUARD + 8) * self._symbol
        self._search = Search(profile, self._antennas, expected)
        self._white = np.zeros((-self._search.position, self._antennas), np.complex64)
        self._power = 1.0  # of the latest whitened symbol
        self._filter = RunningFilter(profile, self._antennas)
        self._unsettled = 0  # the symbol up to which the air is taken to be changing
        self._position = self._until = 0  # the next sample to whiten, and the last that is wanted

    @property
    def is_running(self) -> bool:
        return self._position < self._until

    @property
    def due(self) -> int:
        """While it runs, the position of the stream at which it can take its next step."""
        return max(self._position + _STEP * self._symbol, (TRAINING + 1) * self._symbol)

    @property
    def horizon(self) -> int:
        """No candidate will start before this sample."""
        return self._search.horizon

    def request(self, first: int, last: int) -> None:
        """Look for the bursts that start between those samples too."""
        first = (first // self._symbol - 1) * self._symbol
        if first > self._position and not self.is_running:
            self._search = Search(self._profile, self._antennas, self._expected, first)
            self._white = np.zeros((first - self._search.position, self._antennas), np.complex64)
            self._position, self._filter = first, RunningFilter(self._profile, self._antennas)
        self._until = max(self._until, last + _TAIL * self._symbol)

    def stop_at(self, end: int) -> None:
        """The stream ends there."""
        whole = end // self._symbol if end >= TRAINING * self._symbol else 0
        self._until = min(self._until, whole * self._symbol)

    def advance(self, backlog: Backlog, now: int, busy: int) -> list[Candidate]:
        """Take a step towards that position of the stream. Known bursts go on until `busy`."""
        self._unsettled = max(self._unsettled, busy // self._symbol + FOLLOWING + 1)
        symbols = min((now - self._position) // self._symbol, _LONGEST_STEP)
        symbols = min(symbols, -((self._position - self._until) // self._symbol))
        if symbols <= 0:
            return []
        fresh, powers = zip(*self._whitened(backlog, symbols))
        white, onsets = np.concatenate([self._white, *fresh]), self._onsets(np.array(powers))
        self._position += symbols * self._symbol
        candidates, _ = self._search.advance(white)
        self._white = white[self._search.position - self._position :]
        return [*map(Candidate._make, candidates), *onsets]

    def following(self, backlog: Backlog, end: int, background: Background) -> list[Candidate]:
        """The candidates just after a burst's end, through the filter of its own background.

        The same transmitter may go on at once, and the usual filter would null that too.
        """
        size, count = self._symbol, (FOLLOWING + _TAIL + 1) * self._symbol
        given = backlog.since(end - size)[:count, : self._antennas]
        samples = blanked(np.pad(given, ((0, count - len(given)), (0, 0))), size)
        white = background.whiten(samples, column_means(samples))
        search = Search(self._profile, self._antennas, self._expected, end - size + self._order)
        silence = end - size + self._order - search.position
        return list(map(Candidate._make, search.advance(np.pad(white, ((silence, 0), (0, 0))))[0]))

    @property
    def following_delay(self) -> int:
        """The samples after a burst's end that `following` reads."""
        return (FOLLOWING + _TAIL) * self._symbol

    def _onsets(self, powers: np.ndarray) -> list[Candidate]:
        """Where a source has come. Two preambles at once may cancel in the autocorrelation."""
        before, self._power = np.append(self._power, powers[:-1]), powers[-1]
        risen = np.flatnonzero(powers > NEW_SOURCE * before.clip(1))
        return [Candidate(self._position + int(at) * self._symbol, 0.0, 0.0) for at in risen]

    def _whitened(self, backlog: Backlog, symbols: int) -> Iterator[tuple[np.ndarray, float]]:
        """Each with its power. Nothing came before the stream's first, so they train themselves."""
        size, index, lead = self._symbol, self._position // self._symbol, self._filter.lead
        first, end = max(index - FOLLOWING, 0), max(index + symbols, TRAINING)
        samples = backlog.since((first - 1) * size)[: (end - first + 1) * size, : self._antennas]
        samples = blanked(np.ascontiguousarray(samples), size)[size - lead :]
        spans = {at: samples[(at - first) * size :][: size + lead] for at in range(first, end)}
        for at in range(index, index + symbols):
            trained, is_calm = self._filter.trained, at > self._unsettled
            if trained is None or not is_calm or at - FOLLOWING >= trained + _LIFETIME:
                self._filter.train(spans, max(at - FOLLOWING, 0), is_calm)
            white = self._filter(spans[at])
            power = float(np.vdot(white, white).real) / white.size
            if not power <= _STALE:
                self._unsettled = max(self._unsettled, at + FOLLOWING + 1)
            yield white, power
