"""ML's costs from the strongest modes alone, with a bound on what the others can change.

The weak modes' powers add up to the energy less the strong modes' powers. They get one weight for
each step between levels, halfway between their least and their greatest, so the step's cost is out
by at most half that range times their power. The kernel keeps a decision that survives the worst
such errors, and makes the others from all the modes. The decisions are therefore ML's.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ..code import CodeBase
from .basis import Basis
from .weights import pack

_ROUNDING = 1e-5  # of the energy, which single precision may lose from the weak modes' power
_SHORTEST = 16  # subcarriers; a shorter codeword, decided again alone, leaves a tile half empty
# Work for a subcarrier, in multiplications, as measured with AVX2.
_READING = 20  # for each antenna
_CONFIRMING = 150  # for each level
_WORTHWHILE = 0.85  # of the work without a screen


class Screen(NamedTuple):
    """A projection's arguments. Its forms are L costs, and L running sums of the steps' bounds."""

    rows: np.ndarray  # (1, M, N)
    weights: np.ndarray  # (1, 2L, M + 2)


class _Split:
    """The (L - 1, N) weights of the steps between levels, when only some modes are projected on."""

    def __init__(self, steps: np.ndarray, strong: np.ndarray) -> None:
        self.strong, weak = strong, steps[:, ~strong]
        self.middle = (weak.max(axis=1) + weak.min(axis=1)) / 2
        self.reach = np.ptp(weak, axis=1) / 2
        self.weights = np.where(strong, steps, self.middle[:, None])

    def doubtful(self, powers: np.ndarray, partition: tuple[int, ...]) -> float:
        """About the share of codewords left in doubt, in Rayleigh fading of (L, N) mean powers.

        Each step's weighted sum is taken as log-normal, and pairs of subcarriers as independent.
        """
        ends, variance = [], 0.0
        for side, level in ((1, powers[:-1]), (-1, powers[1:])):
            terms = self.weights * level
            bound = self.reach * level[:, ~self.strong].sum(axis=1)
            ends.append(np.log((terms.sum(axis=1) + side * bound).clip(1e-300)))
            variance += (terms**2).sum(axis=1) / terms.sum(axis=1) ** 2
        pairs = np.multiply(partition[:-1], partition[1:])
        return float(-np.expm1(-pairs @ ndtr((ends[0] - ends[1]) / np.sqrt(variance))))

    def forms(self, constants: np.ndarray) -> np.ndarray:
        def from_the_top(steps: np.ndarray) -> np.ndarray:
            return np.cumsum(np.concatenate([0 * steps[:1], steps[::-1]]), axis=0)[::-1]

        own, middle = from_the_top(self.weights[:, self.strong]), from_the_top(self.middle)
        reach = from_the_top(self.reach)
        costs = pack(own - middle[:, None], middle, constants)
        # A difference of two costs is rounded as the larger is.
        rounding = _ROUNDING * from_the_top(middle[:-1])
        bounds = pack(-reach[:, None] + 0 * own, reach + rounding, np.zeros(1))
        return np.concatenate([costs, bounds])


def find_screen(code: CodeBase, basis: Basis, costs: np.ndarray) -> Screen | None:
    """The one that saves most work, if any saves enough, for ML's (1 or K, L, M + 2) forms."""
    groups, modes, antennas = basis.rows.shape
    if groups > 1 or code.length < _SHORTEST:
        return None
    silent = (0, antennas - modes)
    values = np.pad(basis.eigenvalues[0], silent)
    steps = np.pad(-np.diff(costs[0, :, :-2], axis=0), ((0, 0), silent))
    powers, ranks = 1 + np.outer(code.amplitudes**2, values), (-values).argsort().argsort()

    a_mode = np.count_nonzero(basis.rows) / modes * (3 if np.iscomplexobj(basis.rows) else 2)
    whole = _READING * antennas + a_mode * modes
    best, least = None, _WORTHWHILE * whole
    for count in (4, *range(8, modes, 8)):  # the kernel takes a few modes, or eight at a time
        work = _READING * antennas + a_mode * count + _CONFIRMING * len(code.partition)
        if work >= least:
            break
        split = _Split(steps, ranks < count)
        with np.errstate(all="ignore"):
            work += whole * split.doubtful(powers, code.partition)
        if work < least:
            best, least = split, work
    if best is None:
        return None
    return Screen(basis.rows[:, best.strong[:modes]], best.forms(costs[0, :, -1])[None])
