"""A change detector: a Shewhart chart with a run rule, on codewords that a model has not learnt.

A jump is a codeword's log energy, or the log of the strong modes' share of it, lying further from
its median than a multiple of its median absolute deviation. A drift is a running eye closure above
the one that the model started with. Either must last for a few codewords in a row.

A new fit is slow, so there is no alarm for a change that the fallback detector follows: a drift
that leaves its closure within the same bound, or a jump that leaves it under the model's first.
"""

import functools
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...code import CodeBase, kernels_for
from ..models import RECENT, Model, RunningClosure, eye_closure

# All were set by judgement.
_RUN = 3  # codewords in a row that must be out of bounds
_DEVIATIONS = 7  # median absolute ones, or 4.7 standard deviations
_EXTREMES = 1.5  # times the largest deviation seen: data that mostly repeat have rare large ones
_LEAST_JUMP = 0.15  # in a logarithm this is 0.65 dB, which does no harm
_DRIFT = 0.2  # of eye closure: some four standard deviations
_HARMLESS = -1.4  # an eye closure at which errors are too rare to matter
# Measured on covariances and gains that jump: with 0, their errors rose by up to a fifth. With 0.1,
# a channel that moves at 0 dB on 64 antennas took four times the fits.
_FOLLOWED = 0.05  # of eye closure, by which the fallback must do better to excuse a jump


class Change(Enum):
    JUMP = "the energy, or the strong modes' share of it, has jumped"
    DRIFT = "the eye has slowly closed"


class Alarm(NamedTuple):
    place: int  # of the codeword
    change: Change


class ChangeDetector:
    """Compares codewords with some that were held out from the model's fit."""

    def __init__(self, code: CodeBase, model: Model, held_out: np.ndarray) -> None:
        self._code, self._model = code, model
        self._latest = dict.fromkeys(Change, bytes(_RUN - 1))  # whether each was out of bounds
        self._closure, self._held_out = RunningClosure(code, RECENT), held_out
        usual = self._features(held_out)
        usual = usual[:, np.isfinite(usual).all(axis=0)]
        self._centre, self._bounds = np.zeros((2, 1)), np.full((2, 1), np.inf)
        if usual.size:
            self._centre = np.median(usual, axis=1, keepdims=True)
            deviations = abs(usual - self._centre)
            self._bounds = np.maximum(
                _DEVIATIONS * np.median(deviations, axis=1, keepdims=True),
                _EXTREMES * deviations.max(axis=1, keepdims=True),
            ).clip(_LEAST_JUMP)

    def _features(self, y: np.ndarray) -> np.ndarray:
        """(2, B): the logarithms of the energy, and of the strong modes' share."""
        no_pattern = np.zeros(self._code.length, np.float32)
        return kernels_for(self._code).codeword_signs(self._model.probe(y), no_pattern)[:2]

    @functools.cached_property
    def _usual_closure(self) -> float:
        errors = self._model.square_errors(self._held_out).mean(axis=-1, keepdims=True)
        return max(float(eye_closure(self._code, errors)[0]), _HARMLESS)

    def first_alarm(
        self, y: np.ndarray, square_errors: np.ndarray | None, fallback: np.ndarray | None
    ) -> Alarm | None:
        """Which of the next codewords shows a change, if one does.

        A drift needs the model's square errors. The fallback's closures may excuse either change.
        """
        jumped = (abs(self._features(y) - self._centre) > self._bounds).any(axis=0)
        drifted = np.zeros(len(y), bool)
        if square_errors is not None:
            drifted = self._closure(square_errors) > self._usual_closure + _DRIFT
        if fallback is not None:
            jumped &= ~(fallback <= self._usual_closure - _FOLLOWED)
            drifted &= ~(fallback <= self._usual_closure + _DRIFT)
        alarms = []
        for change, flags in ((Change.JUMP, jumped), (Change.DRIFT, drifted)):
            latest = self._latest[change] + flags.tobytes()
            self._latest[change] = latest[1 - _RUN :]
            if (start := latest.find(bytes([True] * _RUN))) >= 0:
                alarms.append(Alarm(start, change))
        return min(alarms, key=lambda alarm: alarm.place, default=None)
