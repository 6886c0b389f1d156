"""Learns a detector for a channel that keeps still, and differs from subcarrier to subcarrier.

Pooled over subcarriers such a channel fills many modes, but each subcarrier alone has one or a few.
Looking only along those leaves out most of the noise. They are learnt blindly, with no phase.
"""

from typing import NamedTuple

import numpy as np

from ..channel import adjoint
from ..code import CodeBase, sort_levels
from .forms import LinearForms

_SNAPSHOTS = 16  # of each subcarrier are plenty to find one mode from; weaker ones need more
_ROUNDS = 2  # of deciding and fitting the gains again; a third changes few decisions
_PRIOR = 0.1  # a tenth of an observation at gain 1, for a subcarrier that was never active
_LEAST_GAIN = 0.01  # a faded subcarrier's estimates are not scaled up without bound
_LEAST_LEVEL = 0.05  # nor are a silent codeword's
_LEAST_FADING = 1e-3  # no channel keeps stiller, so costs stay finite at any SNR
_LEAST_VARIANCE = 0.01  # so that no clean subcarrier alone sets the fading


def _orthonormal(vectors: np.ndarray) -> np.ndarray:
    """A basis of each of a stack of (N, r) matrices."""
    if vectors.shape[-1] > 1:
        return np.linalg.qr(vectors)[0]
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30)


def _own_modes(white: np.ndarray, rank: int) -> tuple[np.ndarray, np.ndarray]:
    """Rows (K, r, N) and eigenvalues (K, r) of (K, B, N) samples, by subspace iteration."""
    parts = white[:, :8].view(np.float32)
    loudest = np.argsort(-np.einsum("kbn,kbn->kb", parts, parts), axis=1)
    start = white[np.arange(len(white))[:, None], loudest[:, : min(rank, white.shape[2])]]
    basis = _orthonormal(adjoint(start))
    for _ in range(2):
        basis = _orthonormal(adjoint(adjoint(white @ basis) @ white))
    inside = white @ basis
    sampled, rotation = np.linalg.eigh(adjoint(inside) @ inside / white.shape[1])
    # What a spike that shows as `sampled` gives along the sampled direction, on new data.
    ratio = white.shape[2] / white.shape[1]
    excess = (sampled - 1 - ratio).clip(2 * np.sqrt(ratio))
    spikes = (excess + np.sqrt((excess**2 - 4 * ratio).clip(0))) / 2
    values = ((spikes**2 - ratio) / (spikes + ratio)).clip(0)
    values[:, -1] = values[:, -1].clip(0.01)
    return (basis @ rotation).swapaxes(1, 2), values


def _fitted_gains(sent: np.ndarray, measured: np.ndarray) -> np.ndarray:
    """(K,) least-squares gains from (B, K) energies as sent and as measured."""
    gains = ((sent * measured).sum(axis=0) + _PRIOR) / ((sent**2).sum(axis=0) + _PRIOR)
    return np.maximum(gains, _LEAST_GAIN, dtype=np.float32)


def _relative(measured: np.ndarray, gains: np.ndarray) -> np.ndarray:
    """Estimates of |x|², with each subcarrier's and each row's own gain taken out."""
    with np.errstate(all="ignore"):
        level = (measured * gains).sum(axis=1, keepdims=True) / (gains**2).sum()
        return measured / (gains * level.clip(_LEAST_LEVEL))


def _decided_gains(
    code: CodeBase, measured: np.ndarray, sent: np.ndarray, known: int
) -> tuple[np.ndarray, np.ndarray]:
    """(K,) gains, and the energies decided after the known rows, starting from those `sent`."""
    certain, told = measured[:known], sent[:known]
    gains = _fitted_gains(sent, measured[: len(sent)])
    for _ in range(_ROUNDS):
        estimates = _relative(measured[known:], gains)
        levels = sort_levels(code, estimates.reshape(-1, code.length)).reshape(estimates.shape)
        sent = (code.amplitudes**2).astype(np.float32).take(levels)
        gains = _fitted_gains(np.vstack([told, sent]), np.vstack([certain, estimates * gains]))
    return gains, sent


class _RootGaussian(NamedTuple):
    """After an offset, the square root of an energy estimate is close to Gaussian."""

    offsets: np.ndarray  # (K,)
    means: np.ndarray  # (L, 1, K)
    variances: np.ndarray  # (L, 1, K)

    def costs(self, estimates: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            errors = np.sqrt(np.maximum(estimates + self.offsets, 0)) - self.means
            return (errors**2 / self.variances + np.log(self.variances)) / 2


def _root_gaussian(
    code: CodeBase, errors: np.ndarray, sent: np.ndarray, linear: np.ndarray, constant: np.ndarray
) -> _RootGaussian:
    """For (B, K) errors of variance fading·ε² + linear·ε + constant. The fading is fitted."""
    unexplained = errors**2 - linear * sent - constant
    trust = sent**2 / (linear + constant + _LEAST_VARIANCE) ** 2
    fading = max((trust * unexplained).sum() / (trust * sent**2).sum(), _LEAST_FADING)
    offsets, energies = (constant / linear).astype(np.float32), code.amplitudes[:, None, None] ** 2
    return _RootGaussian(
        offsets,
        means=np.sqrt(energies + offsets).astype(np.float32),
        variances=((linear + fading * energies) / 4).astype(np.float32),
    )


class SteadyModel:
    """Decides on an unbiased estimate of each subcarrier's energy, along its own modes.

    Args:
        y: usable (B, K, N) samples, where K may span several codewords of one OFDM symbol.
        gains: (N,) that bring the noise to unit power.
        rank: how many modes a subcarrier may have.
        sent: (n, K) energies that were sent, or decided some other way, in the first n rows of y.
            They tell a subcarrier's gain from its data, whose levels need not be equally likely.
        known: how many of those rows are no codewords, but certain.
    """

    def __init__(
        self,
        code: CodeBase,
        y: np.ndarray,
        gains: np.ndarray,
        rank: int,
        sent: np.ndarray,
        known: int = 0,
    ) -> None:
        white = y[: _SNAPSHOTS * rank**2] * gains.astype(np.float32)
        rows, values = _own_modes(white.swapaxes(0, 1), rank)
        weights = values / (1 + 2 * values)
        weights /= (weights * values).sum(axis=1, keepdims=True)
        # The first form is the unbiased estimate, and the second the energy.
        first = np.array([1, 0])
        forms = LinearForms(
            first[:, None] * weights[:, None], 1 - first, -np.outer(weights.sum(axis=1), first)
        )
        self._projection = forms.kernel(code, y.shape[1], gains, rows)

        # So far each subcarrier's mean energy was taken as 1. What was sent says what it was.
        measured = self._projection.apply(y)[0]
        self._gains, sent = _decided_gains(code, measured, sent, known)
        self._measured = measured[known:]
        self._likelihood = _root_gaussian(
            code,
            _relative(self._measured, self._gains) - sent,
            sent,
            linear=2 * (weights**2 * values).sum(axis=1) / self._gains,
            constant=(weights**2).sum(axis=1) / self._gains**2,
        )

    def assess(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(L, B, K) costs in nats and (B, K) estimates of |x|², for (B, K, N) samples."""
        return self._assess(self._projection.apply(y)[0])

    def assess_own(self) -> tuple[np.ndarray, np.ndarray]:
        """The same for the codewords that it learnt from."""
        return self._assess(self._measured)

    def _assess(self, measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        estimates = _relative(measured, self._gains)
        return self._likelihood.costs(estimates), estimates

    def signs(self, y: np.ndarray) -> np.ndarray:
        """(2, B): each codeword's energy along the strong modes, and in all."""
        return self._projection.apply(y).sum(axis=-1)
