"""Notices when a model stops fitting."""

import functools
from enum import Enum
from typing import NamedTuple

import numpy as np

from ...code import CodeBase, kernels_for
from ..models import Model, RunningClosure, eye_closure

_RUN = 3  # codewords in a row that must be out of bounds
_DEVIATIONS = 7  # median absolute ones, or 4.7 standard deviations
_EXTREMES = 1.5  # times the largest deviation seen: data that mostly repeat have rare large ones
_RECENT = 768  # subcarriers that a drift is measured on
_DRIFT = 0.2  # of closure: some four standard deviations
_HARMLESS = -1.4  # a closure at which errors are too rare to matter
_LEAST_JUMP = 0.15  # in a logarithm this is 0.65 dB, which does no harm


class Change(Enum):
    CHANNEL = "the energy, or the strong modes' share of it, has jumped"
    DATA = "data that kept to one pattern have left it"
    DRIFT = "the levels have slowly grown less distinct"


class Alarm(NamedTuple):
    place: int  # of the codeword
    change: Change


class ChangeDetector:
    """Compares codewords with some that the model did not learn from."""

    def __init__(self, code: CodeBase, model: Model, held_out: np.ndarray) -> None:
        self._code, self._model = code, model
        self._latest = dict.fromkeys(Change, bytes(_RUN - 1))  # whether each was out of bounds
        self._closure, self._held_out = RunningClosure(code, _RECENT), held_out
        powers = model.signs(held_out)
        self._pattern = _profile(powers[1]).mean(axis=0)
        usual = self._signs(powers)
        usual = usual[:, np.isfinite(usual).all(axis=0)]
        self._centre, self._bounds = np.zeros((3, 1)), np.full((3, 1), np.inf)
        if usual.size:
            self._centre = np.median(usual, axis=1, keepdims=True)
            deviations = abs(usual - self._centre)
            self._bounds = np.maximum(
                _DEVIATIONS * np.median(deviations, axis=1, keepdims=True),
                _EXTREMES * deviations.max(axis=1, keepdims=True),
            ).clip(_LEAST_JUMP)

    def _signs(self, powers: np.ndarray) -> np.ndarray:
        """(3, B): the energy, the strong modes' share, and the likeness to the usual pattern."""
        return kernels_for(self._code).codeword_signs(powers, self._pattern)

    @functools.cached_property
    def _usual_closure(self) -> float:
        deviations = self._model.deviations(self._held_out).mean(axis=-1, keepdims=True)
        return max(float(eye_closure(self._code, deviations)[0]), _HARMLESS)

    def first_alarm(self, y: np.ndarray, deviations: np.ndarray | None) -> Alarm | None:
        """Which of the next codewords shows a change, if one does; a drift, given deviations."""
        beyond = abs(self._signs(self._model.signs(y)) - self._centre) > self._bounds
        drifted = np.zeros(len(y), bool)
        if deviations is not None:
            drifted = self._closure(deviations) > self._usual_closure + _DRIFT
        energy, share, pattern = beyond
        outside = {Change.CHANNEL: energy | share, Change.DATA: pattern, Change.DRIFT: drifted}
        alarms = []
        for change, flags in outside.items():
            latest = self._latest[change] + flags.tobytes()
            self._latest[change] = latest[1 - _RUN :]
            if (start := latest.find(bytes([True] * _RUN))) >= 0:
                alarms.append(Alarm(start, change))
        return min(alarms, key=lambda alarm: alarm.place, default=None)


def _profile(energies: np.ndarray) -> np.ndarray:
    """(B, K) energies, centred and of unit length in each codeword."""
    with np.errstate(all="ignore"):
        centred = energies / energies.mean(axis=1, keepdims=True) - 1
        return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-9)
