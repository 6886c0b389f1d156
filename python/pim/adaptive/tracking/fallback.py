"""A fallback detector, for a channel that moves away from what was learnt.

A model that knows each subcarrier's gain and direction is best on a static channel, and worse than
the paper's ML once the channel has moved. So after an alarm, ML on the long-term statistics decides
each codeword for which

    its running eye closure - the model's < a margin.
"""

import numpy as np

from ...code import CodeBase
from ..estimation import learn_modes, towards_toeplitz, usable_codewords
from ..models import LONG, Gains, Model, PooledModel, RunningClosure
from .schedule import Schedule

# All were set by judgement, on Clarke's model with Doppler periods of 60 to 3000 codewords.
_FIRST = 32  # codewords until its first model
_RECENT = 128  # subcarriers in a running closure
# Soon after an alarm the model goes stale faster than its closure shows, so the margin favours the
# fallback. Once the model has lasted, it favours the model by as much.
_MARGIN = 0.1
_LASTING = 384  # codewords


class Fallback:
    """It learns from the whole memory, whatever the alarms. Until one, it only keeps a sample."""

    def __init__(self, code: CodeBase, schedule: Schedule) -> None:
        self._code, self._schedule = code, schedule
        self._since_alarm: int | None = None  # codewords
        self._window: np.ndarray | None = None  # that its next model is to be learnt from
        self._model: Model | None = None
        schedule.restart(_FIRST)
        self._forget_closures()

    def _forget_closures(self) -> None:
        self._closures = [RunningClosure(self._code, _RECENT) for _ in range(2)]
        self._is_ahead = False

    @property
    def remaining(self) -> int:
        """Codewords until its next model is due."""
        return self._schedule.remaining

    def on_alarm(self) -> None:
        self._since_alarm = 0

    def better_of(self, model: Model) -> Model:
        return self._model if self._is_ahead and self._model else model

    def _learn(self, window: np.ndarray) -> Model | None:
        if not len(usable := usable_codewords(window)):
            return None
        modes = towards_toeplitz(learn_modes(self._code, usable), usable)
        return PooledModel(self._code, modes, Gains(np.ones(1), float(self._code.length >= LONG)))

    def follow(
        self, y: np.ndarray, places: np.ndarray, model: Model, square_errors: np.ndarray | None
    ) -> list[tuple[int, Model]]:
        """Take in up to `remaining` codewords, given the model's square errors at some places.

        Returns where each stretch of them starts, with the model that decides it.
        """
        if self._since_alarm is not None and self._window is not None:
            self._model, self._window = self._learn(self._window), None
        switches = [(0, self.better_of(model))]
        if self._model is not None and square_errors is not None:
            ours, theirs = self._closures
            excess = ours(self._model.square_errors(y[places])) - theirs(square_errors)
            ahead = excess < np.where(places + self._since_alarm < _LASTING, _MARGIN, -_MARGIN)
            for index in np.flatnonzero(np.diff(ahead, prepend=self._is_ahead)).tolist():
                switches.append((int(places[index]), self._model if ahead[index] else model))
            self._is_ahead = bool(ahead[-1])
        if self._since_alarm is not None:
            self._since_alarm += len(y)
        self._schedule.keep(y)
        if not self._schedule.remaining:
            self._window, self._model = self._schedule.next_window(), None
            if self._schedule.is_mature:
                self._forget_closures()
        return switches
