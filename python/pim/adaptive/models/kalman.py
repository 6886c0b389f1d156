"""A detector that follows a moving channel: a bank of decision-directed Kalman filters.

Along each of the long-term modes, a subcarrier's channel is a Gauss-Markov process of the power λ,
of which a share q is new in each codeword. A filter predicts it with a mean m and a variance P.
Under the amplitude a and an unknown phase, the whitened samples z then have the cost

    Σ (|z|² + a²|m|²) / s + Σ log s - log I₀(2a|c|),    s = 1 + a²P,    c = Σ m* z / s,

where log I₀(x) is taken as x - log(1 + 2πx) / 2. The decided a, and c's phase, update the filter:

    m ← √(1 - q) (m + aP z c* / |c|) / s,    P ← (1 - q) P / s + qλ.

Each filter has its own q. A subcarrier's likelihood is their mixture, with weights that follow
Bayes' rule and leave each a chance to take over. The first has q = 1, which is the paper's ML, and
another starts afresh when it falls far behind that one.

A receiver's gain may jump, so all variances share a scale V: z and m are divided by √V above. A
codeword whose mean squared residual is too far from V sets V to that, and is decided again.

For the eye closure each filter also estimates a² without bias, from its prediction R = m m^H + P,
as (z^H W z - tr W) / tr(W R) with W = S⁻¹ R S⁻¹. S holds the s of the decided level, or of the
lowest active one for a subcarrier that was decided to be silent.
"""

import copy
from typing import NamedTuple

import numpy as np

from ...code import CodeBase, kernels_for
from ..estimation import Modes
from .gains import EQUAL, LONG
from .model import RECENT, RunningClosure, square_errors

# All were set by judgement, on Clarke's model with Doppler periods of 15 to 3000 codewords.
_RENEWALS = np.array([1, 0.05, 0.002])  # q
_SWITCHING = 0.01  # the chance that the weights are drawn anew, in a codeword
_GATE = 10.0  # nats behind the first filter, at which another starts afresh
_LOADING = 0.2  # the share of the power that may come from directions not yet seen
_SCALE_ERROR, _DEVIATIONS = 0.2, 5  # log V may be out by the first, plus so many standard errors


class _State(NamedTuple):
    """What J filters predict for the next codeword."""

    means: np.ndarray  # (J, K, M) m
    variances: np.ndarray  # (J, K, M) P
    weights: np.ndarray  # (J, K)
    scale: np.ndarray  # (1,) V


class Track(NamedTuple):
    """What came of following some codewords."""

    bank: "KalmanBank"  # that predicts the next
    costs: np.ndarray  # (L, B, K) nats
    square_errors: np.ndarray  # (2, L - 1, B)
    closures: np.ndarray  # (B,) running ones, which are NaN at first


class KalmanBank:
    """For those long-term modes. It starts with no knowledge of the channel itself."""

    def __init__(self, code: CodeBase, modes: Modes) -> None:
        # With a trace of signal, pure noise is decided by its energy.
        values = modes.eigenvalues.clip(0 if modes.eigenvalues[0] > 0 else 1e-3)
        powers = values + np.outer(_LOADING * (_RENEWALS < 1), values.mean() - values)
        tolerance = np.exp(_SCALE_ERROR + _DEVIATIONS / (code.length * len(values)) ** 0.5)
        whitening = modes.gains, modes.vectors.conj().T
        filters = powers, _RENEWALS, _SWITCHING, _GATE, tolerance
        self._kernel = kernels_for(code).KalmanBank(
            code.partition, code.amplitudes, *whitening, *filters
        )
        variances = powers[:, None].repeat(code.length, axis=1).astype(np.float32)
        weights = np.full(variances.shape[:2], 1 / len(powers), np.float32)
        means = np.zeros(variances.shape, np.complex64)
        self._state = _State(means, variances, weights, np.ones(1, np.float32))
        self._code, self._closure = code, RunningClosure(code, RECENT)

    def costs(self, y: np.ndarray) -> np.ndarray:
        """(L, B, K) nats for (B, K, N) samples, each as if it were the next codeword."""
        return self._kernel.track(self._state, y, False)[0]

    def track(self, y: np.ndarray) -> Track:
        """Follow (B, K, N) samples with a copy of this bank."""
        return copy.copy(self).advance(y)

    def advance(self, y: np.ndarray) -> Track:
        """Follow them with this bank. Its copies stay as they were."""
        self._state = _State(*(part.copy() for part in self._state))
        self._closure = copy.copy(self._closure)
        costs, estimates, levels = self._kernel.track(self._state, y, True)
        if self._code.length >= LONG:  # a gain that all subcarriers share does not close the eye
            with np.errstate(all="ignore"):
                estimates /= EQUAL._replace(tracking=1.0).of_codewords(estimates)
        errors = square_errors(self._code, estimates[None], levels)
        return Track(self, costs, errors, self._closure(errors))
