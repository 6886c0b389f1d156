"""The twin of lib/detector/kalman.cc. `adaptive/models/kalman.py` has the equations.

Arrays run over L levels, J filters, K subcarriers and M modes.
"""

from typing import NamedTuple

import numpy as np

from . import solvers

_MOST_RESCALINGS = 6  # of one codeword
_IMPOSSIBLE = 1e12  # nats; a sample that costs as much is not learnt from


class _State(NamedTuple):
    means: np.ndarray  # (J, K, M) m
    variances: np.ndarray  # (J, K, M) P
    weights: np.ndarray  # (J, K)
    scale: np.ndarray  # (1,) V


class _Decision(NamedTuple):
    costs: np.ndarray  # (L, K) under the mixture
    levels: np.ndarray  # (K,)
    filter_costs: np.ndarray  # (J, K) at those levels
    correlations: np.ndarray  # (J, K) c, at those levels
    scale: float


def _odds(costs: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The least cost, and each likelihood over the greatest, which is never 0 or NaN."""
    least = np.fmin.reduce(costs, axis, initial=np.inf, keepdims=True)
    return least.squeeze(axis), np.exp(-np.fmin(costs - least, 60))


class KalmanBank:
    """Decision-directed Kalman filters for each subcarrier's channel."""

    def __init__(
        self,
        partition: tuple[int, ...],
        amplitudes: np.ndarray,
        gains: np.ndarray,
        modes: np.ndarray,
        powers: np.ndarray,
        renewals: np.ndarray,
        switching: float,
        gate: float,
        tolerance: float,
    ) -> None:
        self._partition, self._amplitudes, self._whitening = partition, amplitudes, modes * gains
        self._powers, self._renewals = powers[:, None], renewals[:, None, None]
        self._switching, self._gate, self._tolerance = switching, gate, tolerance

    def track(
        self, state: tuple[np.ndarray, ...], y: np.ndarray, learn: bool
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """(L, B, K) costs, (B, K) estimates of the energies if it is to learn, and (B, K) levels.

        Learning updates the state in place.
        """
        costs = np.empty((len(self._partition), *y.shape[:2]), np.float32)
        estimates = np.empty((len(y) * learn, y.shape[1]), np.float32)
        levels = np.empty(y.shape[:2], np.uint8)
        with np.errstate(all="ignore"):
            for b, z in enumerate(y.astype(complex) @ self._whitening.T):
                decision = self._decide(_State(*state), z)
                costs[:, b], levels[b] = decision.costs, decision.levels
                if learn:
                    estimates[b] = self._update(_State(*state), z, decision)
        return costs, estimates, levels

    def _decide(self, state: _State, z: np.ndarray) -> _Decision:
        a = self._amplitudes[:, None, None, None]
        s = 1 + a**2 * state.variances
        c = (state.means.conj() * z / s).sum(axis=-1)
        along = 2 * a[..., 0] * abs(c)
        residuals = ((abs(z) ** 2 + abs(a * state.means) ** 2) / s).sum(axis=-1) - along
        found, k = float(state.scale[0]), np.arange(len(z))
        for _ in range(_MOST_RESCALINGS + 1):
            scale = found
            each = residuals / scale + np.log(s).sum(-1) + np.log1p(2 * np.pi * along / scale) / 2
            least, odds = _odds(each, axis=1)
            costs = least - np.log((state.weights * odds).sum(axis=1))
            levels = solvers.sort_levels(np.zeros(len(z)), self._partition)
            if np.isfinite(costs).all():
                levels = solvers.transportation(costs.T, self._partition)
            decided = each[levels, :, k].T
            found = residuals[levels, decided.argmin(axis=0), k].sum() / z.size
            fits = 1 / self._tolerance < found / scale < self._tolerance
            if fits or not 1 / _IMPOSSIBLE < found < _IMPOSSIBLE:
                break
        return _Decision(costs, levels, decided, c[levels, :, k].T, scale)

    def _update(self, state: _State, z: np.ndarray, decision: _Decision) -> np.ndarray:
        """Returns the (K,) estimates of the energies."""
        first, a = decision.filter_costs[0], self._amplitudes[decision.levels, None]
        possible = first < _IMPOSSIBLE
        follows = possible & (decision.filter_costs < first + self._gate)
        z = np.where(possible[:, None], z, 0)
        m = np.where(follows[..., None], state.means, 0)
        P = np.where(follows[..., None], state.variances, self._powers)
        weights = state.weights * _odds(decision.filter_costs, axis=0)[1]
        weights /= weights.sum(axis=0)

        c, s, q = decision.correlations, 1 + a**2 * P, self._renewals
        rotation = np.where(follows & (abs(c) > 0), c.conj() / abs(c), 1)[..., None]
        state.means[:] = np.sqrt(1 - q) * (m + a * P * z * rotation) / s
        state.variances[:] = (1 - q) * P / s + q * self._powers
        state.weights[:] = (1 - self._switching) * weights + self._switching / len(weights)
        state.scale[:] = decision.scale

        s = 1 + np.maximum(a, self._amplitudes[self._amplitudes > 0][0]) ** 2 * P
        m, z = m / np.sqrt(decision.scale), z / np.sqrt(decision.scale)
        quadratic = abs((m.conj() * z / s).sum(axis=-1)) ** 2 + (P * abs(z / s) ** 2).sum(axis=-1)
        bias = ((abs(m) ** 2 + P) / s**2).sum(axis=-1)
        gain = (abs(m) ** 2 / s).sum(-1) ** 2 + (P * (2 * abs(m) ** 2 + P) / s**2).sum(axis=-1)
        return (weights * (quadratic - bias) / gain).sum(axis=0)
