"""A detector for a channel whose direction differs from subcarrier to subcarrier.

Each h_k has a covariance U_k Λ_k U_k^H of low rank, beside a rest that is spread over the other
dimensions. Pooled over subcarriers such a channel fills many modes, so that looking only along a
subcarrier's own leaves out most of the noise. Half of the codewords give the U_k, and the other
half the Λ_k. A subcarrier that the data have kept silent is decided on its energy.
"""

import numpy as np

from ...channel import adjoint
from ...code import CodeBase
from ..estimation import CONSECUTIVE, Modes, may_be_more_alike, subcarrier_modes
from .gains import learn_gains
from .model import Model
from .rule import Spectrum, energy_estimator, estimators, projection

# All were set by judgement. With a rank of 1, a measured array of 32 had 18 times the errors.
_RANK = 4  # modes that a subcarrier may have
_ACTIVE = 6  # standard errors by which a subcarrier's energy must exceed the noise's
_MOMENTS = 6  # codewords that it must be spread over, in effect
_REAL = 2  # standard errors for a mode's power not to count as noise
_SLIGHT = 0.01  # a mode with no more of any subcarrier's signal joins the rest
_ALONE = 0.97  # a steady mode with more of every subcarrier's signal needs no other
_STEADY, _SCATTERED = 0.25, 0.75  # of Rayleigh's fading
_PAIRED = 64  # codewords whose products show how uneven the rest is


def looks_distinct(y: np.ndarray, gains: np.ndarray) -> bool:
    """Whether, in (B, K, N), a subcarrier is more like its own past than like the others.

    This saves the time of a fit in independent fading.
    """
    recent = y[-CONSECUTIVE:] * gains.astype(np.float32)
    return may_be_more_alike(recent[:-1], recent[1:], np.roll(recent[1:], y.shape[1] // 2, axis=1))


def _unevenness(white: np.ndarray, rows: np.ndarray, size: int) -> float:
    """size · Σλ² / (Σλ)² over the dimensions beside (K, M, N) modes, in (K, B, N) samples.

    There the product of two of a subcarrier's samples has the mean square Σ(λ + 1)², whatever was
    sent and however the channel fades.
    """
    beside = white - white @ rows.swapaxes(1, 2) @ rows.conj()
    products = abs(beside @ adjoint(beside)).astype(float)
    energies, count = products.diagonal(axis1=1, axis2=2), white.shape[1]
    signal, pairs = energies - size, len(white) * count * (count - 1)
    squared_sum = ((signal.sum(axis=1) ** 2).sum() - (signal**2).sum()) / pairs  # (Σλ)²
    if squared_sum < size:  # the noise hides the rest, whose fading then hardly matters
        return 1.0
    squares = ((products**2).sum() - (energies**2).sum()) / pairs - 2 * signal.mean() - size  # Σλ²
    return float(np.clip(size * squares / squared_sum, 1, size))


class SubcarrierModel(Model):
    """The rule for (K, M, N) modes, with gains and fading fitted to usable codewords.

    Fading is measured on one energy estimate, of which the modes have the shares s. Independent
    Rayleigh modes would give it Σs², and as much as that is every mode's alike. Far less means one
    steady mode, and says nothing of the weaker ones: each is then taken to fade Σs² / s times as
    much, which keeps the weights at those of the estimate that was measured.
    """

    def __init__(
        self, code: CodeBase, modes: Modes, rows: np.ndarray, spectrum: Spectrum, y: np.ndarray
    ) -> None:
        weights, bias, variance = energy_estimator(spectrum)
        measured = projection(code, modes.gains, rows, weights, bias).apply(y)[0]
        gains = learn_gains(
            code, measured, bias[:, 0], variance.take(np.s_[:, 0]), lambda: rows[:, 0]
        )

        shares = weights[:, 0] * spectrum.values
        rayleigh = shares**2 @ spectrum.counts
        amount = min((gains.fading or 0.0) / rayleigh.mean(), 1.0)
        # Many modes that fade leave their sum nearly still.
        self.is_static = gains.is_static and amount < _STEADY
        steadiness = np.interp(amount, (_STEADY, _SCATTERED), (1, 0))
        factors = (rayleigh[:, None] / shares.clip(1e-12)) ** steadiness
        if amount > _STEADY and spectrum.rest > 1:
            white = (y[-_PAIRED:] * modes.gains.astype(np.float32)).swapaxes(0, 1)
            factors[:, -1] = factors[:, -1].clip(_unevenness(white, rows, spectrum.rest))

        spectrum = spectrum._replace(fading=amount * factors)
        weights, bias, variance = estimators(code.amplitudes**2, gains.subcarriers, spectrum)
        super().__init__(code, gains, variance)
        self._projection = projection(code, modes.gains, rows, weights, bias)
        along = np.ones((2, rows.shape[1] + 1))
        along[0, -1] = 0
        self._probe = projection(code, modes.gains, rows, along)


def subcarrier_model(
    code: CodeBase, modes: Modes, first: np.ndarray, second: np.ndarray
) -> tuple[SubcarrierModel | None, bool]:
    """From two sets of usable codewords, and whether every subcarrier has shown a signal."""
    white, live = (first * modes.gains.astype(np.float32)).swapaxes(0, 1), len(modes.eigenvalues)
    # One mode is far cheaper to find than four. Beside one that fades, even a slight one counts.
    for rank in (1, min(_RANK, live)):
        rows, counts = subcarrier_modes(white, rank), np.append(np.ones(rank), live - rank)
        powers = projection(code, modes.gains, rows, np.eye(rank + 1)).apply(second)
        excess, error = powers.mean(axis=1).T - counts, np.sqrt(counts / len(second))
        excess = np.where((excess > _REAL * error) & (counts > 0), excess, 0)
        # A few active moments would show where the channel was, and not where it goes.
        signal = powers.sum(axis=0) - live
        active = signal.sum(axis=0) ** 2 > _MOMENTS * (signal**2).sum(axis=0)
        active &= (excess > _ACTIVE * error).any(axis=1)
        shares = np.tile(counts / live, (code.length, 1))  # of the signal
        shares[active] = excess[active] / excess[active].sum(axis=1, keepdims=True)
        if not active.any() or (rank == 1 and shares[:, 0].min() < _ALONE):
            continue
        used = int(np.flatnonzero((shares[active, :-1] > _SLIGHT).any(axis=0)).max(initial=0)) + 1
        rest = shares[:, used:].sum(axis=1) / max(live - used, 1)
        values = modes.eigenvalues.sum() * np.column_stack([shares[:, :used], rest])
        model = SubcarrierModel(code, modes, rows[:, :used], Spectrum(values, live - used), second)
        if rank > 1 or model.is_static:
            return model, bool(active.all())
    return None, False
