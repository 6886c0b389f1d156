"""Notices when a model stops fitting."""

from enum import Enum
from typing import NamedTuple

import numpy as np

from ..code import CodeBase, kernels_for
from .model import Model

_RUN = 3  # codewords in a row that must be out of bounds
_DEVIATIONS = 7  # median absolute ones, or 4.7 standard deviations
_EXTREMES = 1.5  # times the largest deviation seen: data that mostly repeat have rare large ones
_LEAST_JUMP = 0.15  # in a logarithm this is 0.65 dB, which does no harm


class Change(Enum):
    CHANNEL = "the energy, or the strong modes' share of it, has jumped"
    DATA = "data that kept to one pattern have left it"


class Alarm(NamedTuple):
    place: int  # of the codeword
    change: Change


class Watch:
    """Compares codewords with some that the model did not learn from."""

    def __init__(self, code: CodeBase, model: Model, held_out: np.ndarray) -> None:
        self._code, self._model, self._runs = code, model, dict.fromkeys(Change, 0)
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

    def first_alarm(self, y: np.ndarray) -> Alarm | None:
        """Which of the next codewords shows a change, if one does."""
        beyond = abs(self._signs(self._model.signs(y)) - self._centre) > self._bounds
        if not beyond.any():
            self._runs = dict.fromkeys(Change, 0)
            return None
        energy, share, pattern = beyond
        outside = {Change.CHANNEL: energy | share, Change.DATA: pattern}
        for index in range(len(y)):
            for change, flags in outside.items():
                self._runs[change] = self._runs[change] + 1 if flags[index] else 0
                if self._runs[change] == _RUN:
                    return Alarm(index, change)
        return None


def _profile(energies: np.ndarray) -> np.ndarray:
    """(B, K) energies, centred and of unit length in each codeword."""
    with np.errstate(all="ignore"):
        centred = energies / energies.mean(axis=1, keepdims=True) - 1
        return centred / (np.linalg.norm(centred, axis=1, keepdims=True) + 1e-9)
