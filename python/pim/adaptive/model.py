"""What the learnt detectors share, and how one is judged against another with no pilots."""

from typing import Any

import numpy as np

from ..code import CodeBase, solver_for
from .gains import Gains
from .rule import Spread, steps

_GROUPS = 8  # of codewords, whose differences give a comparison its standard error
_STANDARD_ERRORS = 1.5  # by which a rival has to win; one that wins by chance is nearly as good


class Judge:
    """Turns (L - 1, B, K) estimates of g·ε, one for each step between levels, into costs."""

    def __init__(self, code: CodeBase, gains: Gains, spread: Spread) -> None:
        self._code, self._gains = code, gains
        self._steps = steps(code.amplitudes**2, gains.subcarriers, spread)

    def costs(self, estimates: np.ndarray) -> np.ndarray:
        """(L, B, K) nats."""
        with np.errstate(all="ignore"):
            # Between equal subcarriers a threshold changes no decision.
            level = 1.0 if self._gains.equal else self._gains.level(estimates[-1])
            return self._steps.costs(estimates, level)

    def energies(self, estimates: np.ndarray) -> np.ndarray:
        """The estimates with each subcarrier's gain taken out."""
        return estimates / self._gains.subcarriers.astype(np.float32)

    def blur(self, estimates: np.ndarray) -> np.ndarray:
        """For each group of codewords, a logarithm that grows with the error rate.

        A step is crossed about as often as its two levels' deviations towards each other, added,
        fill its height. The fourth power lets the worst step count most.
        """
        code, energies = self._code, (self._code.amplitudes**2).astype(np.float32)
        levels = solver_for(code).decide(self.costs(estimates))[0]
        relative = self.energies(estimates) / np.stack([*map(self._gains.level, estimates)])
        errors = relative - energies.take(levels)
        lower = np.arange(len(estimates))[:, None, None]
        towards = np.stack([errors * (levels == lower), -errors * (levels == lower + 1)]).clip(0)
        counts = np.array([code.partition[:-1], code.partition[1:]])[..., None]
        squares = np.einsum("slbk,slbk->slb", towards, towards) / counts
        groups = np.stack([squares[..., first::_GROUPS].mean(axis=-1) for first in range(_GROUPS)])
        filled = np.sqrt(groups).sum(axis=1) / np.diff(energies)
        return np.log((filled**4).sum(axis=1) + 1e-30) / 4


def can_compare(codewords: int) -> bool:
    return codewords >= _GROUPS


def clearly_less(blur: np.ndarray, other: np.ndarray) -> bool:
    """Whether one blur is under another of the same codewords, beyond chance."""
    difference = blur - other
    return difference.mean() + _STANDARD_ERRORS * difference.std(ddof=1) / _GROUPS**0.5 < 0


class Model:
    """A learnt detector."""

    _judge: Judge
    _probe: Any  # the kernel of `signs`

    def _estimates(self, y: np.ndarray) -> np.ndarray:
        """(L - 1, B, K), for the judge."""
        raise NotImplementedError

    def costs(self, y: np.ndarray) -> np.ndarray:
        """(L, B, K) nats, for (B, K, N) samples."""
        return self._judge.costs(self._estimates(y))

    def assess(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Those costs, and (B, K) estimates of |x|²."""
        estimates = self._estimates(y)
        return self._judge.costs(estimates), self._judge.energies(estimates[-1])

    def blur(self, y: np.ndarray) -> np.ndarray:
        """See `Judge.blur`."""
        return self._judge.blur(self._estimates(y))

    def signs(self, y: np.ndarray) -> np.ndarray:
        """(2, B, K): the energy along the strong modes, and in all."""
        return self._probe.apply(y)
