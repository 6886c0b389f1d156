"""Decides with the latest model, and learns the next.

The learner is in one of two states. With no model it waits for a codeword that has a signal, and
takes an energy detector from it. With one it follows the schedule, until the change detector sees a
jump or a whole window is silent; then it forgets, and waits again. After a drift it keeps the model
and starts the schedule anew. Until a model has proved itself over a whole span, the fallback
detector stands by, and it stays for as long as it does better than the model.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._common import checks, limits
from ...code import CodeBase, solver_for
from ...detector import Decisions
from ..estimation import (
    Estimate,
    codeword_energies,
    estimate,
    has_signal,
    is_memoryless,
    spread_evenly,
    usable_codewords,
)
from ..models import KalmanBank, Model, best_model, energy_model
from .change import Change, ChangeDetector
from .fallback import Fallback
from .schedule import Schedule

# All were set by judgement.
_HELD_OUT = 16  # codewords that a model does not learn from, for the change detector
_HELD_OUT_SUBCARRIERS = 512  # short codewords vary more, so more of them are held out
_STANDING_BY = 100  # codewords, at least, that a model learns from while the fallback decides
_REFRESH = 64  # codewords after a drift until the next model
_AHEAD = (
    256  # codewords looked through at a time for a signal, or tracked before an alarm is sought
)


class _Stretch(NamedTuple):
    """Codewords, and what decides them."""

    samples: np.ndarray  # (B, K, N)
    model: Model | KalmanBank
    tracked: np.ndarray | None = None  # (L, B, K) costs that the fallback has made,
    ahead: np.ndarray | None = None  # and (B,) whether they count

    def costs(self) -> np.ndarray:
        if self.tracked is None or self.ahead is None or not self.ahead.any():
            return self.model.costs(self.samples)
        self.tracked[:, ~self.ahead] = self.model.costs(self.samples[~self.ahead])
        return self.tracked


class Learner:
    """Decides with the latest model, and learns the next."""

    def __init__(self, code: CodeBase, antennas: int, memory: int) -> None:
        self._code = code
        self.antennas = checks.integer("antennas", antennas, 1, limits.ANTENNAS)
        self.memory = checks.integer("memory", memory, 2, 10**9)
        self._schedule = Schedule(self.memory, code.length, self.antennas)
        self._decider = solver_for(code)
        self._first = np.arange(len(code.partition), dtype=np.uint8).repeat(code.partition)[None]
        self._window: np.ndarray | None = None  # that the latest model was learnt from
        self._estimate: Estimate | None = None
        self._fallback: Fallback | None = None
        self.updates = 0
        self._forget()
        self._with_fallback()

    def _forget(self) -> None:
        self._model: Model | None = None
        self._change_detector: ChangeDetector | None = None
        self._schedule.restart()

    def _with_fallback(self) -> Fallback:
        schedule = Schedule(self.memory, self._code.length, self.antennas)
        self._fallback = self._fallback or Fallback(self._code, schedule)
        return self._fallback

    @property
    def estimate(self) -> Estimate | None:
        """Of the codewords learnt from last; None before any signal. It is made when asked for."""
        if self._estimate is None and self._window is not None:
            self._estimate = estimate(self._code, self._window)
        return self._estimate

    def learn(self, y: np.ndarray) -> None:
        for _ in self._stretches(y):
            pass

    def decide(self, y: np.ndarray, reliability: bool, learn: bool = True) -> Decisions:
        levels = self._first.repeat(len(y), axis=0)
        result = Decisions(levels, np.zeros(len(y), np.float32), np.empty(0))
        stretches: Iterable[tuple[int, _Stretch]] = []
        if learn:
            stretches = self._stretches(y)
        elif self._model is not None:
            leader = self._fallback.leader if self._fallback else None
            stretches = [(0, _Stretch(y, leader or self._model))]
        elif len(usable := usable_codewords(y)):
            stretches = [(0, _Stretch(y, energy_model(self._code, usable)))]
        for start, stretch in stretches:
            span = slice(start, start + len(stretch.samples))
            result.levels[span], margins, _ = self._decider.decide(stretch.costs(), reliability)
            if reliability:
                result.reliability[span] = margins
        return result

    def _stretches(self, y: np.ndarray) -> Iterator[tuple[int, _Stretch]]:
        """Learn from y, and yield each stretch of it that has a model, with where it starts."""
        done = 0
        while done < len(y):
            if self._model is None:
                done += self._wait(y[done : done + _AHEAD])
            else:
                most = self._schedule.remaining
                if self._fallback:
                    most = min(most, self._fallback.remaining, _AHEAD)
                yield done, (stretch := self._follow(y[done : done + most], self._model))
                done += len(stretch.samples)

    def _wait(self, y: np.ndarray) -> int:
        """Take a first model from the first codeword with a signal, and return where that is."""
        found = np.flatnonzero(has_signal(codeword_energies(y)))
        if not len(found):
            return len(y)
        self._model = energy_model(self._code, usable_codewords(y[found[:1]]))
        return int(found[0])

    def _follow(self, y: np.ndarray, model: Model) -> _Stretch:
        """Take in a stretch, up to any change."""
        places, fallback, alarm = self._schedule.keep(y), self._fallback, None
        sample = y[places]
        errors = model.square_errors(sample) if fallback and len(sample) else None
        track = fallback.track(y) if fallback else None
        if self._change_detector and len(sample):
            closures = track.closures[places] if track else None
            alarm = self._change_detector.first_alarm(sample, errors, closures)
        count, seen = (int(places[alarm.place]) + 1, alarm.place + 1) if alarm else (len(y), None)
        stretch = _Stretch(y[:count], model)
        if fallback:
            track = fallback.track(y[:count]) if alarm else track
            errors = None if errors is None else errors[..., :seen]
            ahead = fallback.follow(y[:count], track, places[:seen], errors)
            stretch = _Stretch(y[:count], model, track.costs if track else None, ahead)
        if alarm:
            self._on_alarm(alarm.change, self._schedule.remaining + len(y) - count + 1)
        elif not self._schedule.remaining and (window := self._schedule.next_window()) is not None:
            self._relearn(usable_codewords(window))
        return stretch

    def _on_alarm(self, change: Change, remaining: int) -> None:
        self._with_fallback().on_alarm()
        if change is Change.JUMP:
            self._forget()
        else:  # the model is still of use, so it decides until there is enough for a better one
            self._change_detector = None
            self._schedule.restart(min(_REFRESH, remaining))

    def _relearn(self, window: np.ndarray) -> None:
        if not len(window):
            self._forget()
            return
        self._window, self._estimate = window, None
        if self._fallback and self._fallback.leader:  # the model has only to show a channel at rest
            window = np.ascontiguousarray(window[:: max(len(window) // _STANDING_BY, 1)])
        wanted = max(_HELD_OUT, min(_HELD_OUT_SUBCARRIERS // self._code.length, len(window) // 8))
        # Counted from the end, so that the choice is not in step with the models' own.
        held = spread_evenly(np.arange(len(window))[::-1], wanted / len(window))
        held &= len(window) >= 3 * _HELD_OUT
        self._model = best_model(self._code, window[~held] if held.any() else window)
        self._change_detector = (
            ChangeDetector(self._code, self._model, window[held]) if held.any() else None
        )
        self.updates += 1
        if self._model.settled or (self._model.is_general and is_memoryless(self._window)):
            self._schedule.shorten(self._model.settled)
        fallback = self._with_fallback()
        if self._schedule.is_mature and not fallback.leader:
            fallback.rest()
            if self._model.settled or self._model.is_general:
                self._fallback = None
