"""A model in fallback, for a channel that moves away from what was learnt.

A model that knows each subcarrier's gain and direction is best while the channel keeps still, and
worse than the paper's ML once it has moved. Only codewords that came after the learning show which.
"""

import numpy as np

from ...code import CodeBase
from ..estimation import towards_toeplitz, usable_codewords
from ..models import Gains, Model, PooledModel, RunningClosure, signal_modes
from .schedule import Schedule

_FIRST = 32  # codewords until its first model
# Soon after an alarm the other model goes stale fast. It is then judged on few subcarriers, and
# needs a lead in closure, since its scores lag. Once it has lasted, it is judged on many.
_FEW, _LEAD, _MANY = 128, 0.1, 2048
_LASTING = 384  # codewords
_LONG = 16  # subcarriers, from which on a codeword's mean energy shows its gain


class Fallback:
    """ML on the statistics of the whole memory, which no alarm makes it forget.

    Until it is first called, it only keeps a sample.
    """

    def __init__(self, code: CodeBase, schedule: Schedule) -> None:
        self._code, self._schedule = code, schedule
        self._since_call: int | None = None  # codewords
        self._window: np.ndarray | None = None  # that its next model is to be learnt from
        self._model: Model | None = None
        schedule.restart(_FIRST)
        self._forget_scores()

    def _forget_scores(self) -> None:
        self._scores = [
            (RunningClosure(self._code, size), RunningClosure(self._code, size))
            for size in (_FEW, _MANY)
        ]
        self._is_ahead = False

    @property
    def remaining(self) -> int:
        """Codewords until its next model is due."""
        return self._schedule.remaining

    def call(self) -> None:
        """The channel has been seen to move."""
        self._since_call = 0

    def better_of(self, model: Model) -> Model:
        return self._model if self._is_ahead and self._model else model

    def _learn(self, window: np.ndarray) -> Model | None:
        if not len(usable := usable_codewords(window)):
            return None
        gains = Gains(np.ones(1), trust=float(self._code.length >= _LONG))
        modes = towards_toeplitz(signal_modes(self._code, usable), usable)
        return PooledModel(self._code, modes, gains=gains)

    def follow(
        self, y: np.ndarray, places: np.ndarray, model: Model, deviations: np.ndarray | None
    ) -> list[tuple[int, Model]]:
        """Take in up to `remaining` codewords, given the model's deviations at some places.

        Returns where each stretch of them starts, with the model that decides it.
        """
        if self._since_call is not None and self._window is not None:
            self._model, self._window = self._learn(self._window), None
        turns = [(0, self.better_of(model))]
        if self._model is not None and deviations is not None:
            own = self._model.deviations(y[places])
            lately, long = (ours(own) - theirs(deviations) for ours, theirs in self._scores)
            lasted = places + (self._since_call or 0) >= _LASTING
            ahead = np.where(lasted, np.where(np.isnan(long), lately, long) < 0, lately < _LEAD)
            for index in np.flatnonzero(np.diff(ahead, prepend=self._is_ahead)).tolist():
                turns.append((int(places[index]), self._model if ahead[index] else model))
            self._is_ahead = bool(ahead[-1])
        if self._since_call is not None:
            self._since_call += len(y)
        self._schedule.keep(y)
        if not self._schedule.remaining:
            self._window, self._model = self._schedule.next_window(), None
            if self._schedule.is_mature:
                self._forget_scores()
        return turns
