"""Learns a detector whose modes serve all subcarriers.

It takes the fading to be Rayleigh, unless another hypothesis of it clearly decides better: the
measured covariance of the strongest modes' powers, no fading at all, or no modes at all.
"""

import math
from typing import Any

import numpy as np

from ...code import CodeBase, solver_for
from ..estimation import Modes, learn_modes, thinned, without_spurious_modes
from .directions import own_modes
from .forms import LinearForms
from .gains import EQUAL, Gains, equal_gains, learn_gains, may_differ, sharpened
from .model import Demapper, Model, can_compare, clearly_less
from .rule import UNKNOWN, Spectrum, estimators

_STRONG_MODES = 16
_NEGLIGIBLE = 0.002  # of a statistic's signal-to-noise ratio, which is 0.01 dB
_ANCHORS = 5  # the most gains that get weights of their own
_ANCHOR_RATIO = 2.0  # between neighbours: weights that are 1.5 dB out lose next to nothing
_UNSEEN = 14  # a step that is this many deviations of the fading high owes it next to no errors
_UNLIKE = 10  # times less fading than Rayleigh's, which no error of measurement explains


def _power_covariance(powers: np.ndarray, sent: np.ndarray, values: np.ndarray) -> np.ndarray:
    """V of the modes that are unlike Rayleigh, from (M, B, n) powers at (B, n) energies."""
    freedom = sent.size - len(sent)
    if freedom < 4:
        return UNKNOWN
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


def lumped(values: np.ndarray, kept: int) -> Spectrum:
    """Of (M,) descending eigenvalues, all after the first `kept` as one."""
    rest, excess = values[kept:], np.ones((1, 1, kept + 1))
    mean = rest.sum() / max(len(rest), 1)
    if mean > 0:  # a few modes among empty ones fade far more than their power spread over all
        excess[..., -1] = np.mean((rest / mean) ** 2)
    return Spectrum(np.append(values[:kept], mean)[None], len(rest), excess=excess)


def _modes_needed(code: CodeBase, values: np.ndarray, fading: float) -> int:
    """How many to project on, so that one weight for all the others loses nothing."""
    low, high = code.amplitudes[:-1, None] ** 2, code.amplitudes[1:, None] ** 2
    variances = (low * high * fading * values + low + high) * values + 1

    def onwards(terms: np.ndarray) -> np.ndarray:
        return np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1]

    apart, together = onwards(values**2 / variances), onwards(values) ** 2 / onwards(variances)
    return int((apart - together <= _NEGLIGIBLE * apart[:, :1]).all(axis=0).argmax())


def _spectrum(
    code: CodeBase, values: np.ndarray, fading: float = 1.0, v: np.ndarray = UNKNOWN
) -> Spectrum:
    kept = max(_modes_needed(code, values, fading), len(v))
    return lumped(values, kept)._replace(fading=fading, v=v)


class _Design:
    """Estimators for a few gains, of which each subcarrier takes the nearest."""

    def __init__(self, code: CodeBase, spectrum: Spectrum, gains: Gains) -> None:
        logs = np.log(gains.subcarriers)
        span = logs.max() - logs.min()
        count = min(max(math.ceil(span / math.log(_ANCHOR_RATIO)), 1), _ANCHORS)
        anchors = logs.min() + span * (np.arange(count) + 0.5) / count
        self._nearest = abs(logs[:, None] - anchors).argmin(axis=1)
        self._count, self._steps = count, len(code.partition) - 1
        found = estimators(code.amplitudes**2, np.exp(anchors), spectrum)
        self.forms = found.forms().joined()
        spread = found.spread.take(self._nearest)
        if gains.fading is not None and spectrum.fading < 1:
            spread = spread._replace(fading=np.full_like(spread.fading, gains.fading))
        self.demapper = Demapper(code, gains, spread)

    def estimates(self, forms: np.ndarray) -> np.ndarray:
        """(L - 1, B, K) from the values of the forms."""
        if self._count == 1:
            return forms
        by_anchor = forms.reshape(self._count, self._steps, *forms.shape[1:])
        return np.take_along_axis(by_anchor, self._nearest[None, None, None], axis=0)[0]


class PooledModel(Model):
    """A detector whose modes serve all subcarriers. The default fading is Rayleigh."""

    def __init__(
        self, code: CodeBase, modes: Modes, spectrum: Spectrum | None = None, gains: Gains = EQUAL
    ) -> None:
        order = np.argsort(-modes.eigenvalues, kind="stable")
        values = modes.eigenvalues[order]
        self.modes = modes = modes._replace(vectors=modes.vectors[:, order], eigenvalues=values)
        self._design = _Design(code, spectrum or _spectrum(code, values), gains)
        self._demapper, self.is_general = self._design.demapper, gains.equal
        self._projection = _project(code, modes, self._design.forms)
        along = np.outer([1, 0], values[: min((len(values) + 1) // 2, 8)])
        self._probe = _project(code, modes, LinearForms(along, on_energy=np.array([0, 1])))

    def _estimates(self, y: np.ndarray) -> np.ndarray:
        return self._design.estimates(self._projection.apply(y))


def _with_signal(modes: Modes) -> Modes:
    """With a trace of signal at least, so that pure noise is decided by its energy."""
    return modes._replace(
        eigenvalues=modes.eigenvalues.clip(0 if modes.eigenvalues[0] > 0 else 1e-3)
    )


def signal_modes(code: CodeBase, y: np.ndarray) -> Modes:
    """Of usable (B, K, N) codewords."""
    return _with_signal(learn_modes(code, y))


def energy_model(code: CodeBase, y: np.ndarray) -> PooledModel:
    """The energy detector, scaled to usable (B, K, N) codewords."""
    modes = learn_modes(code, y, equal_noise=True)
    values = np.full_like(modes.eigenvalues, modes.eigenvalues.mean())
    return PooledModel(code, _with_signal(modes._replace(eigenvalues=values)))


def _learn_gains(code: CodeBase, modes: Modes, y: np.ndarray) -> Gains:
    """From an estimate that takes no mode to fade, and so is sound whatever the fading."""
    spectrum = lumped(
        modes.eigenvalues, min(_modes_needed(code, modes.eigenvalues, 0), _STRONG_MODES)
    )
    found = estimators(np.array([0.0, 1.0]), np.ones(1), spectrum._replace(fading=0.0))
    kernel, sample = _project(code, modes, found.forms()), thinned(y)
    if not may_differ(code, few := kernel.apply(sample)[0]):
        return equal_gains(code, few)
    rows = own_modes((sample * modes.gains.astype(np.float32)).swapaxes(0, 1), 1)[:, 0]
    return learn_gains(code, kernel.apply(y)[0], found.bias[0], found.spread.take(0), rows)


def _is_steady(code: CodeBase, values: np.ndarray, fading: float | None) -> bool:
    """Whether `_learn_gains` met so little fading that no other hypothesis is worth a trial."""
    energies, shares = code.amplitudes**2, values**2 / (values + 1)
    harmless = ((1 - energies[:-1] / energies[1:]).min() / _UNSEEN) ** 2
    rayleigh = shares @ shares / shares.sum() ** 2
    return fading is not None and fading < min(harmless, rayleigh / _UNLIKE)


class _Trial:
    """Tries accounts of the fading on the strong modes and the sum of the others."""

    def __init__(self, code: CodeBase, modes: Modes, gains: Gains, y: np.ndarray) -> None:
        self._code, self._gains, self._values = code, gains, modes.eigenvalues
        self._strong = min(int((modes.eigenvalues > 0).sum()), _STRONG_MODES)
        identity = np.eye(self._strong + 1)
        forms = LinearForms(identity[:, :-1], on_energy=identity[-1])
        self._powers = _project(code, modes, forms).apply(y)

    def _run(self, spectrum: Spectrum) -> tuple[Demapper, np.ndarray]:
        coarse = lumped(self._values, self._strong)._replace(fading=spectrum.fading, v=spectrum.v)
        fits = spectrum.values.size <= coarse.values.size
        design = _Design(self._code, spectrum if fits else coarse, self._gains)
        on_modes, on_energy, constant = (np.asarray(part, np.float32) for part in design.forms)
        forms = np.tensordot(on_modes, self._powers[: on_modes.shape[1]], 1)
        forms += on_energy[:, None, None] * self._powers[-1] + constant[:, None, None]
        return design.demapper, design.estimates(forms)

    def closure(self, spectrum: Spectrum) -> np.ndarray:
        demapper, estimates = self._run(spectrum)
        return demapper.closure(estimates)

    def measured(self, spectrum: Spectrum) -> Spectrum | None:
        """The hypothesis with V measured at that one's decisions, unless V is Rayleigh's."""
        code, strong, values = self._code, self._strong, self._values
        demapper, estimates = self._run(spectrum)
        sent = (code.amplitudes**2).take(solver_for(code).decide(demapper.costs(estimates))[0])
        loud = np.flatnonzero(sent >= 1).reshape(len(sent), -1)
        powers = self._powers[:-1].reshape(strong, -1).take(loud, axis=1)
        v = _power_covariance(powers, (sent * self._gains.subcarriers).take(loud), values[:strong])
        if not len(v):
            return None
        # If all the strong modes are unlike Rayleigh, the weaker ones are taken to be like them.
        fading = np.trace(v) / (values[: len(v)] ** 2).sum() if len(v) == _STRONG_MODES else 1.0
        return _spectrum(code, values, min(fading, 1.0), v)


def pooled_model(code: CodeBase, y: np.ndarray, modes: Modes | None = None) -> PooledModel:
    """The detector for usable (B, K, N) codewords like these, whose `signal_modes` may be known."""
    modes = without_spurious_modes(code, modes or signal_modes(code, y), y)
    gains, values = _learn_gains(code, modes, y), modes.eigenvalues
    if _is_steady(code, values, gains.fading):
        model = PooledModel(code, modes, _spectrum(code, values, 0.0), gains)
        model.settled = True
        return model
    whole, y = y, thinned(y)
    trial = _Trial(code, modes, gains, y)
    rayleigh = _spectrum(code, values)
    rivals, energy = [_spectrum(code, values, 0.0)], lumped(values, 0)._replace(fading=0.0)
    # Modes learnt from few snapshots fit those very snapshots too well to decide or compare on.
    if y.shape[0] * y.shape[1] < 8 * len(values) or not can_compare(len(y)):
        return PooledModel(code, modes, trial.measured(energy), gains)

    # Where noise is the limit the modes can only help, though the closure may not show it.
    if modes.stand_clear(code):
        rivals.append(energy)
    standard, closures = trial.closure(rayleigh), [trial.closure(rival) for rival in rivals]
    _, leader = min(
        zip([standard, *closures], [rayleigh, *rivals]), key=lambda pair: pair[0].mean()
    )
    if measured := trial.measured(leader):
        rivals.append(measured)
        closures.append(trial.closure(measured))
    closure, best = min(zip(closures, rivals), key=lambda pair: pair[0].mean())
    spectrum = best if clearly_less(closure, standard) else rayleigh
    if not gains.equal:
        costs, relative = PooledModel(code, modes, spectrum, gains).assess(whole)
        sent = (code.amplitudes**2).take(solver_for(code).decide(costs)[0])
        gains = sharpened(gains, relative, sent)
    return PooledModel(code, modes, spectrum, gains)
