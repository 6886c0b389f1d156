"""A learnt detector, and the eye closure by which two are compared with no pilots.

A step between two levels is crossed about as often as their RMS errors towards each other, σ↑ and
σ↓, fill its height Δε. The errors are measured from the detector's own decisions, and

    closure = log(Σ_steps ((σ↑ + σ↓) / Δε)⁴) / 4,

in which the fourth power lets the worst step count most.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...code import CodeBase, kernels_for, solver_for
from .gains import EQUAL, Gains
from .rule import Variance, steps

# All were set by judgement.
RECENT = 768  # subcarriers that a drift is measured on
GROUPS = 8  # of codewords, whose differences give a comparison its standard error
_STANDARD_ERRORS = 1.5  # by which a rival has to win; one that wins by chance is nearly as good


class Model:
    """Turns (L - 1, B, K) estimates of g·ε, one for each step between levels, into costs."""

    settled = False  # whether it found a static channel, on which errors are rare
    is_general = False  # whether it takes all subcarriers to be alike
    _projection: Any  # the kernel of the estimates
    _probe: Any  # and that of `probe`

    def __init__(self, code: CodeBase, gains: Gains, variance: Variance) -> None:
        self._code, self._gains = code, gains
        self._steps = steps(code.amplitudes**2, gains.subcarriers, variance, code.length)
        # Between equal subcarriers a threshold changes no decision.
        self._gain_control = (EQUAL if gains.equal else gains).gain_control(code.length)

    def _estimates(self, y: np.ndarray) -> np.ndarray:
        return self._projection.apply(y)

    def _costs(self, estimates: np.ndarray) -> np.ndarray:
        return kernels_for(self._code).step_costs(estimates, *self._steps, *self._gain_control)

    def costs(self, y: np.ndarray) -> np.ndarray:
        """(L, B, K) nats, for (B, K, N) samples."""
        return self._costs(self._estimates(y))

    def probe(self, y: np.ndarray) -> np.ndarray:
        """(2, B, K): the energy along the strong modes, and in all."""
        return self._probe.apply(y)

    def square_errors(self, y: np.ndarray) -> np.ndarray:
        """(2, L - 1, B): σ↑² and σ↓² of each step, in each codeword."""
        code, gains, estimates = self._code, self._gains, self._estimates(y)
        levels = solver_for(code).decide(self._costs(estimates))[0]
        with np.errstate(all="ignore"):
            estimates /= gains.subcarriers.astype(np.float32) * gains.of_codewords(estimates)
        return square_errors(code, estimates, levels)

    def closures(self, y: np.ndarray) -> np.ndarray:
        """The eye closure of each group of at least `GROUPS` codewords."""
        members = np.arange(len(y))[:, None] % GROUPS == np.arange(GROUPS)
        return eye_closure(self._code, self.square_errors(y) @ (members / members.sum(axis=0)))


def square_errors(code: CodeBase, estimates: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """(2, L - 1, B) σ↑² and σ↓², from (1 or L - 1, B, K) estimates of ε and (B, K) decisions."""
    lower = np.arange(len(code.partition) - 1, dtype=np.uint8)[:, None, None]
    with np.errstate(all="ignore"):
        errors = estimates - (code.amplitudes**2).astype(np.float32).take(levels)
        towards = np.array([(levels == lower) * errors, (levels == lower + 1) * -errors])
        np.maximum(towards, 0, out=towards)
        counts = np.array([code.partition[:-1], code.partition[1:]])[..., None]
        return np.einsum("slbk,slbk->slb", towards, towards) / counts


def eye_closure(code: CodeBase, square_errors: np.ndarray) -> np.ndarray:
    """For each of (2, L - 1, n) mean square errors."""
    filled = np.sqrt(square_errors).sum(axis=0) / np.diff(code.amplitudes**2)[:, None]
    return np.log((filled**4).sum(axis=0) + 1e-30) / 4


def clearly_less(closures: np.ndarray, others: np.ndarray) -> bool:
    """Whether one model's closures are under another's of the same codewords: a paired t-test."""
    difference = closures - others
    return difference.mean() + _STANDARD_ERRORS * difference.std(ddof=1) / GROUPS**0.5 < 0


class RunningClosure:
    """The eye closure of the latest so many subcarriers, in at least a 32nd as many codewords."""

    def __init__(self, code: CodeBase, subcarriers: int) -> None:
        self._code, self._size = code, max(subcarriers // code.length, subcarriers // 32)
        self._latest = np.full((2, len(code.partition) - 1, self._size - 1), np.nan)

    def __call__(self, square_errors: np.ndarray) -> np.ndarray:
        """(B,) after each of the next codewords; NaN until there are enough that are finite."""
        known = np.concatenate([self._latest, square_errors], axis=-1)
        self._latest = known[..., 1 - self._size :]
        with np.errstate(all="ignore"):
            return eye_closure(self._code, sliding_window_view(known, self._size, -1).mean(axis=-1))
