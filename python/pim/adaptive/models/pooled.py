"""A detector whose modes serve all subcarriers: h_k has the covariance g_k U Λ U^H.

The fading is taken to be Rayleigh, which makes it the paper's ML, unless the eye is clearly more
open with the modes taken as steady, as on a line of sight.
"""

import math

import numpy as np

from ...code import CodeBase
from ...detector import FULL_SCALE
from ..estimation import Modes, learn_modes, subcarrier_modes, thinned, without_spurious_modes
from .gains import EQUAL, Gains, learn_gains, may_differ, with_tracking
from .model import GROUPS, Model, clearly_less
from .rule import Estimators, Spectrum, energy_estimator, estimators, projection

# All were set by judgement.
_STRONG_MODES = 16  # the most that gains are measured on
_PROBED_MODES = 8  # the most that the change detector looks along
_FEW_MODES = 8  # for which rounding to 16 bits costs more time than it saves
_NEGLIGIBLE = 0.002  # of a statistic's signal-to-noise ratio, which is 0.01 dB
_GAIN_CLASSES = 5  # the most that get weights of their own, each spanning a factor of two
_STATIC = 0.1  # of Rayleigh's fading, and squared as a fading itself, under which none is tried
_SNAPSHOTS = 8  # for each mode, under which modes fit their own sample too well to compare on it


def _spectrum(
    code: CodeBase, values: np.ndarray, fading: float, most: int | None = None
) -> Spectrum:
    """Keeps apart as many of (M,) descending eigenvalues as it takes to lose a negligible part.

    A set of modes has the deflection Σ λ²/v with a weight each, and (Σ λ)² / Σ v with one for all,
    where v is the denominator of the rule's weights.
    """
    low, high = code.amplitudes[:-1, None] ** 2, code.amplitudes[1:, None] ** 2
    variances = (low * high * fading * values + low + high) * values + 1

    def onwards(terms: np.ndarray) -> np.ndarray:
        return np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1]

    apart, together = onwards(values**2 / variances), onwards(values) ** 2 / onwards(variances)
    needed = int((apart - together <= _NEGLIGIBLE * apart[:, :1]).all(axis=0).argmax())
    strong, rest = np.split(values, [min(needed, most or needed)])
    # A few modes among empty ones fade far more than their power would, spread over all.
    uneven = np.mean((rest / rest.mean()) ** 2) if rest.any() else 1.0
    amounts = fading * np.append(np.ones(len(strong)), uneven)
    return Spectrum(np.append(strong, rest.mean())[None], len(rest), amounts[None])


def _rounding_share(
    code: CodeBase, gains: np.ndarray, spectrum: Spectrum, rule: Estimators
) -> float:
    """The most that a projection in 16 bits adds to an estimate's variance, as a share of it.

    It rounds the samples, of the energy E, and the modes at a length F. A mode's amplitude then has
    an error of the power E / 3F². Beside the rest's weight, the mode has the weight w and the power
    p, so the estimate gains the variance 2 (E / 3F²) Σ w² p.
    """
    own = rule.weights[..., :-1] - rule.weights[..., -1:]
    shares = []
    for energies in (code.amplitudes[:-1] ** 2, code.amplitudes[1:] ** 2):
        received = np.outer(gains, energies)
        powers = 1 + received[..., None] * spectrum.values[0]
        error = powers @ spectrum.counts / (3 * FULL_SCALE**2)
        shares.append(2 * error * (own**2 * powers[..., :-1]).sum(-1) / rule.variance.at(received))
    return float(np.max(shares))


def _rows(modes: Modes, count: int) -> np.ndarray:
    return modes.vectors[:, :count].conj().T[None]


class PooledModel(Model):
    """The rule for those modes. Subcarriers with like gains share their weights."""

    def __init__(
        self, code: CodeBase, modes: Modes, gains: Gains = EQUAL, fading: float = 1.0
    ) -> None:
        # With a trace of signal, pure noise is decided by its energy.
        values = modes.eigenvalues.clip(0 if modes.eigenvalues[0] > 0 else 1e-3)
        spectrum, logs = _spectrum(code, values, fading), np.log2(gains.subcarriers)
        count = min(max(math.ceil(np.ptp(logs)), 1), _GAIN_CLASSES)
        centres = logs.min() + np.ptp(logs) * (np.arange(count) + 0.5) / count
        self._classes = abs(logs[:, None] - centres).argmin(axis=1)
        weights, bias, variance = rule = estimators(code.amplitudes**2, 2**centres, spectrum)
        super().__init__(code, gains, variance.take(self._classes))
        self.is_general = gains.equal
        rows = _rows(modes, weights.shape[-1] - 1)
        coarse = (
            rows.shape[1] > _FEW_MODES
            and _rounding_share(code, 2**centres, spectrum, rule) < _NEGLIGIBLE
        )
        self._projection = projection(
            code, modes.gains, rows, np.concatenate(weights), bias.ravel(), coarse
        )
        strong = values[: min((len(values) + 1) // 2, max(rows.shape[1], 1), _PROBED_MODES)]
        along = np.array([[*strong, 0], np.ones(len(strong) + 1)])
        self._probe = projection(code, modes.gains, _rows(modes, len(strong)), along)

    def _estimates(self, y: np.ndarray) -> np.ndarray:
        forms, steps = self._projection.apply(y), len(self._code.partition) - 1
        if len(forms) == steps:
            return forms
        by_class = forms.reshape(len(forms) // steps, steps, *forms.shape[1:])
        return np.take_along_axis(by_class, self._classes[None, None, None], axis=0)[0]


def energy_model(code: CodeBase, y: np.ndarray) -> PooledModel:
    """The energy detector, scaled to usable (B, K, N) codewords."""
    modes = learn_modes(code, y, equal_noise=True)
    values = np.full_like(modes.eigenvalues, modes.eigenvalues.mean())
    return PooledModel(code, modes._replace(eigenvalues=values))


def _gains_and_fading(code: CodeBase, modes: Modes, y: np.ndarray) -> tuple[Gains, float]:
    """The subcarriers' gains, and the fading that Rayleigh modes would leave on their estimates."""
    spectrum = _spectrum(code, modes.eigenvalues, 0, _STRONG_MODES)
    weights, bias, variance = energy_estimator(spectrum)
    rayleigh = (weights * spectrum.values).ravel() ** 2 @ spectrum.counts
    kernel = projection(code, modes.gains, _rows(modes, weights.shape[-1] - 1), weights, bias)
    if not may_differ(code, few := kernel.apply(sample := thinned(y))[0]):
        return with_tracking(code, few), rayleigh

    def rows() -> np.ndarray:
        return subcarrier_modes((sample * modes.gains.astype(np.float32)).swapaxes(0, 1), 1)[:, 0]

    return learn_gains(code, kernel.apply(y)[0], bias[0], variance.take(0), rows), rayleigh


def pooled_model(code: CodeBase, y: np.ndarray, modes: Modes | None = None) -> PooledModel:
    """The detector for usable (B, K, N) codewords like these, whose modes may be known."""
    modes = without_spurious_modes(code, modes or learn_modes(code, y), y)
    if not modes.eigenvalues.any():
        return PooledModel(code, modes)
    gains, rayleigh = _gains_and_fading(code, modes, y)
    steady = PooledModel(code, modes, gains, fading=0.0)
    steady.settled = gains.fading is not None and gains.fading < _STATIC * min(rayleigh, _STATIC)
    y = thinned(y)
    # ML would weigh the spurious modes of a small sample as much as a strong, steady one.
    too_few = len(y) < GROUPS or y.shape[0] * y.shape[1] < _SNAPSHOTS * len(modes.eigenvalues)
    if steady.settled or too_few:
        return steady
    ml = PooledModel(code, modes, gains)
    return steady if clearly_less(steady.closures(y), ml.closures(y)) else ml
