"""When to learn, and from what."""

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
from .steady import SteadyModel, looks_steady

_ENOUGH_SUBCARRIERS = 8192
_MOST_SAMPLES = 2**22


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

    def __init__(self, model: Model, held_out: np.ndarray) -> None:
        self._model = model
        self._run = 0
        usual = self._signs(held_out)
        usual = usual[:, np.isfinite(usual).all(axis=0)]
        self._centre, self._bounds = np.zeros((2, 1)), np.full((2, 1), np.inf)
        if usual.size:
            self._centre = np.median(usual, axis=1, keepdims=True)
            deviation = np.median(abs(usual - self._centre), axis=1, keepdims=True)
            self._bounds = np.maximum(7 * deviation, 0.15)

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
        # A model is learnt from one span of codewords, and decides the next. Of a long span, a
        # sample is enough.
        self._span = self.memory // 2
        enough = max(_ENOUGH_SUBCARRIERS // code.length, self._span // 8, 1)
        self._sample = min(enough, max(_MOST_SAMPLES // (code.length * self.antennas), 1))
        self._decider = solver_for(code)
        self._modes: Modes | None = None
        self.updates = 0
        self._forget()

    def _forget(self) -> None:
        self._model: Model | None = None
        self._watch: _Watch | None = None
        self._kept: list[np.ndarray] = []
        self._age, self._due = 0, 1  # codewords since the last change; when to learn again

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
        self._advance(y, [])

    def decide(self, y: np.ndarray, reliability: bool, learn: bool = True) -> Decisions:
        first = np.repeat(
            np.arange(len(self._code.partition), dtype=np.uint8), self._code.partition
        )
        result = Decisions(np.tile(first, (len(y), 1)), np.zeros(len(y), np.float32), np.empty(0))
        stretches: list[tuple[slice, Model]] = []
        if learn:
            self._advance(y, stretches)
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

    def _advance(self, y: np.ndarray, stretches: list[tuple[slice, Model]]) -> None:
        """Learn from y, and list which model decides each stretch of it."""
        done = 0
        while done < len(y):
            if self._model is None:
                done += self._start(y[done : done + 256])
                continue
            model, count = self._model, self._take(y[done : done + self._due - self._age])
            stretches.append((slice(done, done + count), model))
            done += count

    def _start(self, y: np.ndarray) -> int:
        """Take a first model from the first codeword with a signal, and return where that is."""
        for index in np.flatnonzero(audible(codeword_energies(y)))[:1].tolist():
            self._model = energy_model(self._code, usable_codewords(y[index : index + 1]))
            return index
        return len(y)

    def _take(self, y: np.ndarray) -> int:
        """Keep a sample of a stretch, up to a change if there is one. Return how far that is."""
        ages = self._age + np.arange(len(y))
        chosen = np.flatnonzero(
            (ages < self._sample) | spread_evenly(ages, self._sample / self._span)
        )
        if len(chosen):
            self._kept.append(y[chosen])
            if self._watch and (alarm := self._watch.first_alarm(self._kept[-1])) is not None:
                self._forget()
                return int(chosen[alarm]) + 1
        self._age += len(y)
        if self._age == self._due:
            self._relearn()
        return len(y)

    def _relearn(self) -> None:
        # Young models are replaced at ages 1, 2, 4, ..., and learn from all that came before.
        young = self._age < self._span
        self._due = min(2 * self._age, self._span) if young else self._age + self._span
        if not self._kept:
            return
        window = np.concatenate(self._kept) if len(self._kept) > 1 else self._kept[0]
        self._kept = [window] if young else []
        if not len(window := usable_codewords(window)):
            self._forget()
            return
        held = spread_evenly(np.arange(len(window)), 16 / len(window)) & (len(window) >= 48)
        self._model, self._modes = _best_model(self._code, window[~held], window[held])
        self._watch = _Watch(self._model, window[held]) if held.any() else None
        self.updates += 1
