"""The preamble search again, on samples from which all that was there before has been nulled.

Each symbol's samples pass through the prediction-error filter of the four symbols that ended two
symbols earlier. A steady interferer, or a burst that is under way, is then whitened. A new preamble
is over before the filter has heard of it, and so stands out as it would in noise.
"""

import numpy as np

from ..conditioning.dc import column_means
from ..format.profile import Profile
from ..interference import prediction
from ..interference.blanking import blanked
from ..interference.prediction import Background
from .backlog import Backlog
from .search import Candidate, Search

# In symbols. With 640 samples, a filter of 64 taps loses 10% of the SINR to its own errors (Reed,
# Mallett and Brennan's rule), and a longer memory would be slower to null a burst that has just
# begun.
TRAINING = 4
_GUARD = 2
_STEP, _LONGEST_STEP = 4, 32  # that are whitened at a time, and when it has fallen behind
# A symbol's whitened power, from which on a source has come. The filter's own errors give up to
# 1.2.
NEW_SOURCE = 1.6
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
            self._position = first
        self._until = max(self._until, last + _TAIL * self._symbol)

    def stop_at(self, end: int) -> None:
        """The stream ends there."""
        whole = end // self._symbol if end >= TRAINING * self._symbol else 0
        self._until = min(self._until, whole * self._symbol)

    def advance(self, backlog: Backlog, now: int) -> list[Candidate]:
        """Take a step towards that position of the stream."""
        symbols = min((now - self._position) // self._symbol, _LONGEST_STEP)
        symbols = min(symbols, -((self._position - self._until) // self._symbol))
        if symbols <= 0:
            return []
        fresh = self._whitened(backlog, symbols)
        white, onsets = np.concatenate([self._white, fresh]), self._onsets(fresh)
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

    def _onsets(self, white: np.ndarray) -> list[Candidate]:
        """Where a source has come. Two preambles at once may cancel in the autocorrelation."""
        parts = white.view(np.float32).reshape(len(white) // self._symbol, -1)
        powers = np.einsum("st,st->s", parts, parts) / (self._symbol * self._antennas)
        before, self._power = np.append(self._power, powers[:-1]), powers[-1]
        risen = np.flatnonzero(powers > NEW_SOURCE * before.clip(1))
        return [Candidate(self._position + int(at) * self._symbol, 0.0, 0.0) for at in risen]

    def _whitened(self, backlog: Backlog, symbols: int) -> np.ndarray:
        """Nothing came before the stream's first symbols, so they train their own filter."""
        size, index = self._symbol, self._position // self._symbol
        starts = np.arange(index, index + symbols).clip(TRAINING + _GUARD) - TRAINING - _GUARD
        first, end = int(starts[0]), max(index + symbols, TRAINING)
        samples = backlog.since((first - 1) * size)[: (end - first + 1) * size, : self._antennas]
        samples = blanked(np.ascontiguousarray(samples), size)[size - self._order :]
        spans = [samples[at * size :][: size + self._order] for at in range(end - first)]
        each = [
            prediction.covariance(span, self._order)
            for span in spans[: starts[-1] - first + TRAINING]
        ]
        backgrounds = (
            Background(sum(each[at + 1 : at + TRAINING], each[at]), self._antennas, TRAINING * size)
            for at in starts - first
        )
        white = map(Background.whiten, backgrounds, spans[index - first :])
        return np.concatenate(list(white)) * np.float32(TRAINING**0.5)
