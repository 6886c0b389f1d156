"""Decides with the latest model, and learns the next.

The learner is in one of two states. With no model it waits for a codeword that has a signal, and
takes an energy detector from it. With one it follows the schedule, until the watch sees a change or
a whole window is silent; then it forgets, and waits again.
"""

from collections.abc import Iterator

import numpy as np

from .._common import checks, limits
from ..channel import Statistics
from ..code import CodeBase, solver_for
from ..detector import Decisions
from .estimation import (
    Modes,
    audible,
    codeword_energies,
    sort_levels,
    spread_evenly,
    usable_codewords,
)
from .pooled import PooledModel, energy_model, pooled_model, scatter
from .schedule import Schedule
from .steady import SteadyModel, looks_steady

_HELD_OUT = 16  # codewords that a model does not learn from, to see how it does on new ones
_SEARCH = 256  # codewords looked through at a time for a signal

Model = PooledModel | SteadyModel


def _best_model(code: CodeBase, y: np.ndarray, held_out: np.ndarray) -> tuple[Model, Modes]:
    """The pooled model, unless one for each subcarrier does better on codewords it has not seen."""
    pooled = pooled_model(code, y)
    if len(held_out) and looks_steady(y, pooled.modes.gains):
        guess = code.amplitudes[sort_levels(code, pooled.assess(y[:64])[1])] ** 2
        steady = SteadyModel(code, y, pooled.modes.gains, 4, guess)
        ours, theirs = (scatter(code, model.assess(held_out)[1]) for model in (steady, pooled))
        if ours < 0.97 * theirs:
            return steady, pooled.modes
    return pooled, pooled.modes


class _Watch:
    """Notices when a model stops fitting: the energy, or the strong modes' share of it, jumps."""

    _RUN = 3  # codewords in a row that must be out of bounds
    _DEVIATIONS = 7  # median absolute ones, or 4.7 standard deviations
    _LEAST_JUMP = 0.15  # in the logarithm: 0.65 dB does no harm

    def __init__(self, model: Model, held_out: np.ndarray) -> None:
        self._model = model
        self._run = 0
        usual = self._signs(held_out)
        usual = usual[:, np.isfinite(usual).all(axis=0)]
        self._centre, self._bounds = np.zeros((2, 1)), np.full((2, 1), np.inf)
        if usual.size:
            self._centre = np.median(usual, axis=1, keepdims=True)
            deviation = np.median(abs(usual - self._centre), axis=1, keepdims=True)
            self._bounds = np.maximum(self._DEVIATIONS * deviation, self._LEAST_JUMP)

    def _signs(self, y: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            strong, energy = np.log(np.maximum(self._model.signs(y), 0))
            return np.array([energy, strong - energy])

    def first_alarm(self, y: np.ndarray) -> int | None:
        """Which of the next codewords shows a change, if one does."""
        outside = (abs(self._signs(y) - self._centre) > self._bounds).any(axis=0)
        for index, odd in enumerate(outside.tolist()):
            self._run = self._run + 1 if odd else 0
            if self._run == self._RUN:
                return index
        return None


class Learner:
    """Decides with the latest model, and learns the next."""

    def __init__(self, code: CodeBase, antennas: int, memory: int) -> None:
        self._code = code
        self.antennas = checks.integer("antennas", antennas, 1, limits.ANTENNAS)
        self.memory = checks.integer("memory", memory, 2, 10**9)
        self._schedule = Schedule(self.memory, code.length, self.antennas)
        self._decider = solver_for(code)
        self._modes: Modes | None = None
        self.updates = 0
        self._forget()

    def _forget(self) -> None:
        self._model: Model | None = None
        self._watch: _Watch | None = None
        self._schedule.restart()

    @property
    def statistics(self) -> Statistics | None:
        """The covariance (N, N) and noise powers (N,) learnt last; None before any signal."""
        if (modes := self._modes) is None:
            return None
        live = modes.noise > 0
        return Statistics(modes.covariance(), np.where(live, modes.noise, modes.noise[live].mean()))

    @property
    def snr_db(self) -> float | None:
        """The SNR that those statistics give."""
        return None if (modes := self._modes) is None else modes.snr_db()

    def learn(self, y: np.ndarray) -> None:
        for _ in self._stretches(y):
            pass

    def decide(self, y: np.ndarray, reliability: bool, learn: bool = True) -> Decisions:
        first = np.repeat(
            np.arange(len(self._code.partition), dtype=np.uint8), self._code.partition
        )
        result = Decisions(np.tile(first, (len(y), 1)), np.zeros(len(y), np.float32), np.empty(0))
        stretches: list[tuple[slice, Model]] = []
        if learn:
            stretches.extend(self._stretches(y))
        elif self._model is not None:
            stretches.append((slice(None), self._model))
        elif len(usable := usable_codewords(y)):
            stretches.append((slice(None), energy_model(self._code, usable)))
        for stretch, model in stretches:
            costs, _ = model.assess(y[stretch])
            result.levels[stretch], margins, _ = self._decider.decide(costs, reliability)
            if reliability:
                result.reliability[stretch] = margins
        return result

    def _stretches(self, y: np.ndarray) -> Iterator[tuple[slice, Model]]:
        """Learn from y, and yield each stretch of it with the model that decides it."""
        done = 0
        while done < len(y):
            if (model := self._model) is None:
                done += self._wait(y[done : done + _SEARCH])
            else:
                count = self._follow(y[done : done + self._schedule.remaining])
                yield slice(done, done + count), model
                done += count

    def _wait(self, y: np.ndarray) -> int:
        """Take a first model from the first codeword with a signal, and return where that is."""
        heard = np.flatnonzero(audible(codeword_energies(y)))
        if not len(heard):
            return len(y)
        self._model = energy_model(self._code, usable_codewords(y[heard[:1]]))
        return int(heard[0])

    def _follow(self, y: np.ndarray) -> int:
        """Take in a stretch, up to a change if there is one. Return how far that is."""
        places, sample = self._schedule.keep(y)
        if self._watch and len(sample) and (alarm := self._watch.first_alarm(sample)) is not None:
            self._forget()
            return int(places[alarm]) + 1
        if not self._schedule.remaining and (window := self._schedule.next_window()) is not None:
            self._relearn(usable_codewords(window))
        return len(y)

    def _relearn(self, window: np.ndarray) -> None:
        if not len(window):
            self._forget()
            return
        held = spread_evenly(np.arange(len(window)), _HELD_OUT / len(window))
        held &= len(window) >= 3 * _HELD_OUT
        self._model, self._modes = _best_model(self._code, window[~held], window[held])
        self._watch = _Watch(self._model, window[held]) if held.any() else None
        self.updates += 1
