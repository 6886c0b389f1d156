"""Learns a detector from received codewords, for fading that need not be Rayleigh.

Let p be the powers of a subcarrier's eigenmodes over the noise, and ε the energy sent. Whatever
the fading, p has mean 1 + ελ and covariance ε²V + diag(2ελ + 1), where V is the covariance of the
channel's own mode powers from one subcarrier to another; what a whole codeword shares cannot change
its order. Neighbouring levels are best told apart by the weights

    (ε' - ε) [εε'V + diag((ε + ε')λ + 1)]⁻¹ λ.

Rayleigh fading has V = diag(λ²), and these are then exactly ML's weights. A steady mode has a small
V and gains weight. V is learnt for the strongest modes, and used only as far as the data show that
it is not Rayleigh's. So is a gain for each subcarrier, which moves that subcarrier's thresholds.
"""

from typing import Any, NamedTuple

import numpy as np

from ..code import CodeBase, solver_for
from .estimation import Modes, learn_modes, shrinkage, sort_levels, thinned
from .forms import LinearForms

_STRONG_MODES = 16
_RAYLEIGH = np.empty((0, 0))  # the V of a channel with no mode that is known to differ
_ROUNDS = 3
_CODEWORDS_FOR_GAINS = 12  # with fewer, a subcarrier's gain would only echo its decisions


class _Rule(NamedTuple):
    """Costs that are linear in the mode powers, with the top level's at 0."""

    weights: np.ndarray  # (L, M) on the mode powers
    constants: np.ndarray  # (L,)
    signal: np.ndarray  # (L,) the part of those constants that grows with a subcarrier's gain
    estimator: np.ndarray  # (M,) weights that estimate |x|², once `bias` is taken off
    bias: float

    def forms(self) -> LinearForms:
        """The L costs, then the estimate."""
        return LinearForms(
            np.vstack([self.weights, self.estimator]),
            constant=np.append(self.constants, -self.bias),
        )

    def costs(self, flat: np.ndarray, estimates: np.ndarray, gains: np.ndarray) -> np.ndarray:
        """(L, B, K) costs at (K,) gains, from those at equal gains and the (B, K) estimates."""
        if (gains == 1).all():
            return flat
        with np.errstate(all="ignore"):
            level = np.maximum(estimates.mean(axis=1, keepdims=True), 0)  # of each codeword
            return flat - np.outer(self.signal, gains - 1).astype(np.float32)[:, None] * level


def _rule(energies: np.ndarray, values: np.ndarray, counts: np.ndarray, v: np.ndarray) -> _Rule:
    """For eigenvalues that each stand for `counts` modes, the first of which have this V."""
    low, high, known = energies[:-1, None], energies[1:, None], len(v)
    # If all the strong modes are unlike Rayleigh, the weaker ones are taken to be like them.
    fading = values**2
    if known == _STRONG_MODES:
        fading = fading * min(np.trace(v) / fading[:known].sum(), 1)
    steps = (high - low) * values / (low * high * fading + (low + high) * values + 1)
    if known:
        noise = ((low + high) * values[:known] + 1)[:, None, :] * np.eye(known)
        inverses = np.linalg.inv((low * high)[..., None] * v + noise)
        steps[:, :known] = (high - low) * (inverses @ values[:known])

    def deviation(energy: np.ndarray) -> np.ndarray:
        spread = steps[:, known:] ** 2 @ (fading * counts)[known:]
        spread += ((steps[:, :known] @ v) * steps[:, :known]).sum(axis=1).clip(0)
        return np.sqrt(energy[:, 0] ** 2 * spread + (steps**2 * (2 * energy * values + 1)) @ counts)

    # A threshold lies as many standard deviations from one level as from the other.
    below, above = deviation(low), deviation(high)
    threshold = (low[:, 0] * above + high[:, 0] * below) / (below + above)
    slopes = steps @ (values * counts)

    def from_top(terms: np.ndarray) -> np.ndarray:
        return np.concatenate([np.cumsum(terms[::-1], axis=0)[::-1], 0 * terms[:1]])

    signal = from_top(threshold * slopes)
    return _Rule(
        weights=from_top(steps),
        constants=-from_top(steps @ counts) - signal,
        signal=signal,
        estimator=steps[-1] / slopes[-1],
        bias=steps[-1] @ counts / slopes[-1],
    )


def _subcarrier_gains(sent: np.ndarray, estimates: np.ndarray) -> np.ndarray:
    """(K,) gains of mean 1, from (B, K) energies as decided and as measured."""
    weights = (sent**2).sum(axis=0)
    if len(sent) < _CODEWORDS_FOR_GAINS or not weights.any():
        return np.ones(sent.shape[1])
    # One codeword's worth of prior keeps a subcarrier that was never active at 1.
    prior = weights.mean() / len(sent)
    gains = ((sent * estimates).sum(axis=0) + prior) / (weights + prior)
    variances = ((sent * (estimates - sent * gains)) ** 2).sum(axis=0) / (weights + prior) ** 2
    return (1 + shrinkage(gains, variances.mean()) * (gains - gains.mean())).clip(0.01)


def _power_covariance(powers: np.ndarray, sent: np.ndarray, values: np.ndarray) -> np.ndarray:
    """V of the modes that are unlike Rayleigh, from (M, B, n) powers at (B, n) energies."""
    freedom = sent.size - len(sent)
    if freedom < 4:
        return _RAYLEIGH
    per_energy = (powers - 1) / sent
    residuals = (per_energy - per_energy.mean(axis=-1, keepdims=True)).reshape(len(values), -1)
    sample = residuals @ residuals.T / freedom
    noise = 2 * values * np.mean(1 / sent) + np.mean(1 / sent**2)
    rayleigh = np.sqrt(values**2 + noise)
    relative = sample / np.outer(rayleigh, rayleigh)

    def evidence(size: int) -> float:
        """The Bayesian information criterion, with a variance counting for an exponential's 4."""
        spectrum = np.linalg.eigvalsh(relative[:size, :size]).clip(1e-3)
        fit = freedom * (spectrum - 1 - np.log(spectrum)).sum()
        return fit - (size * (size - 1) / 2 + 4 * size) * np.log(freedom)

    sizes = [n for n in (1, 2, 4, 8, 16) if n <= min(len(values), freedom // 4)]
    size = max([(0.0, 0), *((evidence(n), n) for n in sizes)])[1]
    scale = np.outer(rayleigh[:size], rayleigh[:size])
    spectrum, basis = np.linalg.eigh((sample - np.diag(noise))[:size, :size] / scale)
    return (basis * spectrum.clip(0)) @ basis.T * scale


def _project(code: CodeBase, modes: Modes, forms: LinearForms) -> Any:
    """The kernel for forms in the strongest modes."""
    rows = modes.vectors[:, : forms.on_modes.shape[-1]].conj().T
    return forms.kernel(code, code.length, modes.gains, rows[None])


def _powers_and_energy(modes: int) -> LinearForms:
    return LinearForms(np.eye(modes + 1, modes), on_energy=np.eye(modes + 1)[modes])


class PooledModel:
    """A detector whose modes serve all subcarriers."""

    def __init__(
        self,
        code: CodeBase,
        modes: Modes,
        v: np.ndarray = _RAYLEIGH,
        gains: np.ndarray | None = None,
    ) -> None:
        self.modes, self._gains = modes, np.ones(code.length) if gains is None else gains
        values = modes.eigenvalues[modes.eigenvalues > 0]
        self._rule = _rule(code.amplitudes**2, values, np.ones(len(values)), v)
        self._projection = _project(code, modes, self._rule.forms())
        strong = min((len(modes.eigenvalues) + 1) // 2, 8)
        along = np.outer([1, 0], modes.eigenvalues[:strong])
        self._probe = _project(code, modes, LinearForms(along, on_energy=np.array([0, 1])))

    def assess(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(L, B, K) costs in nats and (B, K) estimates of |x|², for (B, K, N) samples."""
        forms = self._projection.apply(y)
        flat, estimates = forms[:-1], forms[-1]
        costs = self._rule.costs(flat, estimates, self._gains)
        return costs, estimates / self._gains.astype(np.float32)

    def signs(self, y: np.ndarray) -> np.ndarray:
        """(2, B): each codeword's energy along the strong modes, and in all."""
        return self._probe.apply(y).sum(axis=-1)


def scatter(code: CodeBase, estimates: np.ndarray) -> float:
    """How far (B, K) estimates of |x|² lie from the nearest codewords, in amplitude."""
    energies = np.maximum(estimates, 0)
    amplitudes = np.sqrt(energies / (energies.mean(axis=1, keepdims=True) + 1e-9))
    return float(np.mean((amplitudes - code.amplitudes[sort_levels(code, amplitudes)]) ** 2))


def _with_signal(modes: Modes) -> Modes:
    """With a trace of signal at least, so that pure noise is decided by its energy."""
    return modes._replace(
        eigenvalues=modes.eigenvalues.clip(0 if modes.eigenvalues[0] > 0 else 1e-3)
    )


def energy_model(code: CodeBase, y: np.ndarray) -> PooledModel:
    """The energy detector, scaled to usable (B, K, N) codewords."""
    noise, vectors, values = learn_modes(code, y, equal_noise=True)
    modes = _with_signal(Modes(noise, vectors, np.full(len(values), values.mean())))
    return PooledModel(code, modes)


def pooled_model(code: CodeBase, y: np.ndarray) -> PooledModel:
    """The detector for usable (B, K, N) codewords like these."""
    modes = _with_signal(learn_modes(code, y))
    y = thinned(y)
    energies, live = code.amplitudes**2, len(modes.eigenvalues)
    strong = min(int((modes.eigenvalues > 0).sum()), _STRONG_MODES)

    # The rounds decide on the strong modes and on the sum of the others, which is far cheaper.
    powers = _project(code, modes, _powers_and_energy(strong)).apply(y)
    # Modes learnt from few snapshots fit those very snapshots too well to decide them.
    by_energy = sort_levels(code, powers[-1]) if y.shape[0] * y.shape[1] < 8 * live else None
    powers[-1] -= powers[:-1].sum(axis=0)
    counts = np.append(np.ones(strong), live - strong)
    rest = modes.eigenvalues[strong:].sum() / max(live - strong, 1)
    values = np.append(modes.eigenvalues[:strong], rest)
    decider = solver_for(code)
    v, gains = _RAYLEIGH, np.ones(code.length)
    for _ in range(_ROUNDS):
        rule = _rule(energies, values, counts, v)
        weights, _, constants = (np.float32(part) for part in rule.forms())
        forms = np.tensordot(weights, powers, 1) + np.reshape(constants, (-1, 1, 1))
        flat, estimates = forms[:-1], forms[-1]
        costs = rule.costs(flat, estimates, gains)
        sent = energies.take(decider.decide(costs)[0] if by_energy is None else by_energy)
        gains = _subcarrier_gains(sent * estimates.mean(axis=1, keepdims=True).clip(0), estimates)
        loud = np.flatnonzero(sent >= 1).reshape(len(y), -1)
        strong_powers = powers[:-1].reshape(strong, -1).take(loud, axis=1)
        v = _power_covariance(strong_powers, (sent * gains).take(loud), values[:-1])
        if by_energy is not None or (not len(v) and np.ptp(gains) == 0):
            break
    return PooledModel(code, modes, v, gains)
