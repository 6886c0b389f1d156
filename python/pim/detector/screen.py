"""ML's costs from the strongest modes alone, in 16 bits, or both, with a bound on their errors.

The weak modes' powers add up to the energy less the strong modes' powers. They get one weight for
each step between levels, halfway between their least and their greatest, so the step's cost is out
by at most half that range times their power.

Rounding moves the strong modes' amplitudes z by a vector no longer than ε√E, where E is the energy.
With weights w, that moves the cost by at most 2ε√E·‖wz‖ + ε²E·max|w|. Its first term is at most
ε(‖wz‖²/t + tE) for any t, which is linear in the powers, as a form has to be.

The kernel keeps a decision that survives the worst such errors, and makes the others from all the
modes in floating point. The decisions are therefore ML's.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from .._common import lib
from ..code import CodeBase
from .basis import Basis
from .weights import pack

FULL_SCALE = 23000  # the length at which the kernel rounds a mode, or a subcarrier's samples
_SINGLE = 1e-5  # of a sum, which single precision may lose
_SINGLE_ERROR = 1e-6  # ε in single precision
_SHORTEST = 16  # subcarriers; a shorter codeword, decided again alone, leaves a tile half empty
# Work for a subcarrier, in multiplications of floats, as measured on x86.
_READING = 20  # for each antenna
_ROUNDING = 8  # for each antenna
_CONFIRMING = 150  # for each level
_WORTHWHILE = 0.85  # of the work without a screen


class Screen(NamedTuple):
    """A projection whose forms are L costs, and L running sums of the steps' bounds."""

    coarse: bool  # in 16 bits
    fold: bool
    rows: np.ndarray  # (M, N)
    weights: np.ndarray  # (2L, M + 2)

    def kernel(self, length: int, gains: np.ndarray) -> Any:
        if self.coarse:
            return lib.CoarseProjection(length, gains, self.fold, self.rows, self.weights)
        return lib.Projection(length, gains, self.fold, self.rows[None], self.weights[None])


def rounded(values: np.ndarray) -> np.ndarray:
    """As the kernel rounds those of a vector of unit length."""
    return np.round(values.astype(np.complex64) * np.float32(FULL_SCALE)) / FULL_SCALE


def _rounding_error(basis: Basis) -> float:
    """ε: that of the modes, and half a unit in each part of each sample."""
    [rows] = basis.rows
    of_modes = np.linalg.norm(rounded(rows) - rows, 2) * (2**0.5 if basis.fold else 1)
    of_samples = (rows.shape[1] / 2) ** 0.5 / FULL_SCALE
    return float(of_modes + (1 + of_modes) * of_samples + _SINGLE_ERROR)


def _from_the_top(steps: np.ndarray) -> np.ndarray:
    """(L - 1, ...) steps between levels -> (L, ...) levels, the top one being 0."""
    return np.cumsum(np.concatenate([0 * steps[:1], steps[::-1]]), axis=0)[::-1]


class _Split:
    """The (L - 1, N) weights of the steps between levels, when only some modes are projected on.

    It is fitted to (L, N) mean powers, and holds for any.
    """

    def __init__(
        self, steps: np.ndarray, strong: np.ndarray, powers: np.ndarray, error: float
    ) -> None:
        self.strong, self._powers = strong, powers
        weak = steps[:, ~strong] if not strong.all() else 0 * steps
        self._middle = (weak.max(axis=1) + weak.min(axis=1))[:, None] / 2
        self._own = np.where(strong, steps - self._middle, 0)
        reach = np.ptp(weak, axis=1)[:, None] / 2

        sizes, typical = strong * (abs(self._own) + reach), np.sqrt(powers[:-1] * powers[1:])
        balance = np.sqrt((sizes**2 * typical).sum(axis=1) / typical.sum(axis=1))[:, None]
        # A difference of two costs is rounded as the larger is.
        lost = [_SINGLE * _from_the_top(abs(each))[:-1] for each in (self._own, self._middle)]
        self._bound_own = error * sizes**2 / balance.clip(1e-300) - reach * strong + lost[0]
        self._bound_all = reach + error * (balance + error * sizes.max(axis=1)[:, None]) + lost[1]

    def doubtful(self, partition: tuple[int, ...]) -> float:
        """About the share of codewords left in doubt, in Rayleigh fading.

        A pair of subcarriers at neighbouring levels leaves a doubt if their weighted sums lie
        within their bounds. The sums are taken as log-normal, and the pairs as independent.
        """
        levels = np.array([self._powers[:-1], self._powers[1:]])
        terms = (self._own + self._middle) * levels
        sums = terms.sum(axis=-1)
        spread = np.sqrt(((terms**2).sum(axis=-1) / sums**2).sum(axis=0))
        bounds = ((self._bound_own + self._bound_all) * levels).sum(axis=-1)
        least, most = np.log((sums - bounds).clip(1e-300)), np.log(sums + bounds)
        chances = ndtr((most[0] - least[1]) / spread) - ndtr((least[0] - most[1]) / spread)
        return float(-np.expm1(-np.multiply(partition[:-1], partition[1:]) @ chances))

    def forms(self, constants: np.ndarray) -> np.ndarray:
        def levels(own: np.ndarray, on_energy: np.ndarray, constant: np.ndarray) -> np.ndarray:
            return pack(
                _from_the_top(own[:, self.strong]), _from_the_top(on_energy[:, 0]), constant
            )

        costs = levels(self._own, self._middle, constants)
        lost = _from_the_top(_SINGLE * abs(constants[:-1]))
        return np.concatenate([costs, levels(self._bound_own, self._bound_all, lost)])


def find_screen(code: CodeBase, basis: Basis, costs: np.ndarray) -> Screen | None:
    """The one that saves most work, if any saves enough, for ML's (1 or K, L, M + 2) forms."""
    groups, modes, antennas = basis.rows.shape
    if groups > 1 or code.length < _SHORTEST or not modes:
        return None
    silent = (0, antennas - modes)
    values = np.pad(basis.eigenvalues[0], silent)
    steps = np.pad(-np.diff(costs[0, :, :-2], axis=0), ((0, 0), silent))
    powers, ranks = 1 + np.outer(code.amplitudes**2, values), (-values).argsort().argsort()

    a_mode = np.count_nonzero(basis.rows) / modes * (3 if np.iscomplexobj(basis.rows) else 2)
    whole = _READING * antennas + a_mode * modes
    best, least = None, _WORTHWHILE * whole
    # Beside a mode that is far stronger than the others, 16 bits are too few.
    for coarse, few in ((False, [4]), (True, [])):
        fixed = (_READING + coarse * _ROUNDING) * antennas + _CONFIRMING * len(code.partition)
        error = _rounding_error(basis) if coarse and fixed < least else _SINGLE_ERROR
        for count in (*few, *range(8, modes + 8, 8)):  # the kernels take eight at a time
            if (work := fixed + a_mode * count / (1 + coarse)) >= least:
                break
            with np.errstate(all="ignore"):
                split = _Split(steps, ranks < min(count, modes), powers, error)
                work += whole * split.doubtful(code.partition)
            if work < least:
                rows = basis.rows[0, split.strong[:modes]]
                best, least = Screen(coarse, basis.fold, rows, split.forms(costs[0, :, -1])), work
    return best
