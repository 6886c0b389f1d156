"""What the learnt detectors share, and how one is judged against another with no pilots."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...code import CodeBase, kernels_for, solver_for
from .gains import EQUAL, Gains
from .rule import Spread, steps

_GROUPS = 8  # of codewords, whose differences give a comparison its standard error
_STANDARD_ERRORS = 1.5  # by which a rival has to win; one that wins by chance is nearly as good


class Demapper:
    """Turns (L - 1, B, K) estimates of g·ε, one for each step between levels, into costs."""

    def __init__(self, code: CodeBase, gains: Gains, spread: Spread) -> None:
        self._code, self._gains = code, gains
        self._steps = steps(code.amplitudes**2, gains.subcarriers, spread, code.length)
        # Between equal subcarriers a threshold changes no decision.
        self._gain_control = (EQUAL if gains.equal else gains).gain_control(code.length)

    def costs(self, estimates: np.ndarray) -> np.ndarray:
        """(L, B, K) nats."""
        return kernels_for(self._code).step_costs(estimates, *self._steps, *self._gain_control)

    def energies(self, estimates: np.ndarray) -> np.ndarray:
        """The estimates with each subcarrier's gain taken out."""
        return estimates / self._gains.subcarriers.astype(np.float32)

    def deviations(self, estimates: np.ndarray) -> np.ndarray:
        """(2, L - 1, B) mean squares: upwards from the level under each step, and downwards."""
        code, energies = self._code, (self._code.amplitudes**2).astype(np.float32)
        levels = solver_for(code).decide(self.costs(estimates))[0]
        errors = self.energies(estimates) / self._gains.level(estimates) - energies.take(levels)
        lower = np.arange(len(estimates), dtype=np.uint8)[:, None, None]
        towards = np.array([levels == lower, levels == lower + 1]) * errors
        towards[1] *= -1
        np.maximum(towards, 0, out=towards)
        counts = np.array([code.partition[:-1], code.partition[1:]])[..., None]
        return np.einsum("slbk,slbk->slb", towards, towards) / counts

    def closure(self, estimates: np.ndarray) -> np.ndarray:
        """`eye_closure` each group of codewords."""
        members = np.arange(estimates.shape[1])[:, None] % _GROUPS == np.arange(_GROUPS)
        return eye_closure(self._code, self.deviations(estimates) @ (members / members.sum(axis=0)))


def eye_closure(code: CodeBase, deviations: np.ndarray) -> np.ndarray:
    """A logarithm that grows with the error rate, for each of (2, L - 1, n) mean deviations.

    A step is crossed about as often as its two levels' deviations towards each other, added, fill
    its height. The fourth power lets the worst step count most.
    """
    filled = np.sqrt(deviations).sum(axis=0) / np.diff(code.amplitudes**2)[:, None]
    return np.log((filled**4).sum(axis=0) + 1e-30) / 4


class RunningClosure:
    """The closure of the latest so many subcarriers, in at least a 32nd as many codewords."""

    def __init__(self, code: CodeBase, subcarriers: int) -> None:
        self._code, self._size = code, max(subcarriers // code.length, subcarriers // 32)
        self._latest = np.full((2, len(code.partition) - 1, self._size - 1), np.nan)

    def __call__(self, deviations: np.ndarray) -> np.ndarray:
        """(B,) after each of the next codewords; NaN until there are enough that are finite."""
        known = np.concatenate([self._latest, deviations], axis=-1)
        self._latest = known[..., 1 - self._size :]
        with np.errstate(all="ignore"):
            return eye_closure(self._code, sliding_window_view(known, self._size, -1).mean(axis=-1))


def can_compare(codewords: int) -> bool:
    return codewords >= _GROUPS


def clearly_less(closure: np.ndarray, other: np.ndarray) -> bool:
    """Whether one closure is under another of the same codewords, beyond chance."""
    difference = closure - other
    return difference.mean() + _STANDARD_ERRORS * difference.std(ddof=1) / _GROUPS**0.5 < 0


class Model:
    """A learnt detector."""

    settled = False  # whether it found a channel that keeps still, and needed no rival's trial
    is_general = False  # whether it takes all subcarriers to be alike
    _demapper: Demapper
    _probe: Any  # the kernel of `signs`

    def _estimates(self, y: np.ndarray) -> np.ndarray:
        """(L - 1, B, K), for the demapper."""
        raise NotImplementedError

    def costs(self, y: np.ndarray) -> np.ndarray:
        """(L, B, K) nats, for (B, K, N) samples."""
        return self._demapper.costs(self._estimates(y))

    def assess(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those costs, and (B, K) estimates of |x|²."""
        estimates = self._estimates(y)
        return self._demapper.costs(estimates), self._demapper.energies(estimates[-1])

    def closure(self, y: np.ndarray) -> np.ndarray:
        """See `Demapper.closure`."""
        return self._demapper.closure(self._estimates(y))

    def deviations(self, y: np.ndarray) -> np.ndarray:
        """See `Demapper.deviations`."""
        with np.errstate(all="ignore"):
            return self._demapper.deviations(self._estimates(y))

    def signs(self, y: np.ndarray) -> np.ndarray:
        """(2, B, K): the energy along the strong modes, and in all."""
        return self._probe.apply(y)
