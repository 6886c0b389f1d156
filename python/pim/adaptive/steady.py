"""Learns a detector for a channel that keeps still, and differs from subcarrier to subcarrier.

Pooled over subcarriers such a channel fills many modes, but each subcarrier alone has one or a few.
Looking only along those leaves out most of the noise. They are learnt blindly, with no phase.
"""

import numpy as np

from ..channel import adjoint
from ..code import CodeBase, kernels_for
from .estimation import sort_levels

_SNAPSHOTS = 16  # of each subcarrier are plenty to find one mode from; weaker ones need more


def looks_steady(y: np.ndarray, gains: np.ndarray) -> bool:
    """Whether, in (B, K, N), a subcarrier is more like its earlier self than like the others."""
    recent = y[-9:] * gains.astype(np.float32)
    recent /= np.linalg.norm(recent, axis=-1, keepdims=True) + 1e-20
    earlier = recent[:-1].conj()
    same, other = (
        abs(np.einsum("bkn,bkn->bk", earlier, later)) ** 2
        for later in (recent[1:], np.roll(recent[1:], y.shape[1] // 2, axis=1))
    )
    # With very few antennas all directions are alike, and only a trial can tell.
    return y.shape[-1] <= 8 or bool(same.mean() > 1.3 * other.mean())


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
        forms = np.zeros((len(rows), 2, values.shape[1] + 2))
        forms[:, 0, :-2], forms[:, 0, -1], forms[:, 1, -2] = weights, -weights.sum(axis=1), 1
        self._projection = kernels_for(code).Projection(y.shape[1], gains, False, rows, forms)

        # So far each subcarrier's mean energy was taken as 1. What was sent says what it was.
        measured = self._projection.apply(y)[0]
        certain, told = measured[:known], sent[:known]
        self._fit_gains(sent, measured[: len(sent)])
        measured = self._measured = measured[known:]
        for _ in range(2):
            estimates = self._relative(measured)
            levels = sort_levels(code, estimates.reshape(-1, code.length)).reshape(measured.shape)
            sent = (code.amplitudes**2).astype(np.float32).take(levels)
            self._fit_gains(np.vstack([told, sent]), np.vstack([certain, estimates * self._gains]))

        # The estimate's variance is fading·ε² + linear·ε + constant.
        linear = 2 * (weights**2 * values).sum(axis=1) / self._gains
        constant = (weights**2).sum(axis=1) / self._gains**2
        unexplained = (self._relative(measured) - sent) ** 2 - linear * sent - constant
        trust = sent**2 / (linear + constant + 0.01) ** 2
        fading = max((trust * unexplained).sum() / (trust * sent**2).sum(), 1e-3)
        # Its square root, after this offset, is close to Gaussian with these means and variances.
        self._offsets = (constant / linear).astype(np.float32)
        energies = code.amplitudes[:, None, None] ** 2
        self._means = np.sqrt(energies + self._offsets).astype(np.float32)
        self._variances = ((linear + fading * energies) / 4).astype(np.float32)

    def _fit_gains(self, sent: np.ndarray, measured: np.ndarray) -> None:
        gains = ((sent * measured).sum(axis=0) + 0.1) / ((sent**2).sum(axis=0) + 0.1)
        self._gains = np.maximum(gains, 0.01, dtype=np.float32)

    def _relative(self, measured: np.ndarray) -> np.ndarray:
        """Estimates of |x|², with each row's own gain taken out."""
        with np.errstate(all="ignore"):
            level = (measured * self._gains).sum(axis=1, keepdims=True) / (self._gains**2).sum()
            return measured / (self._gains * level.clip(0.05))

    def assess(self, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(L, B, K) costs in nats and (B, K) estimates of |x|², for (B, K, N) samples."""
        return self._assess(self._projection.apply(y)[0])

    def assess_own(self) -> tuple[np.ndarray, np.ndarray]:
        """The same for the codewords that it learnt from."""
        return self._assess(self._measured)

    def _assess(self, measured: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        estimates = self._relative(measured)
        with np.errstate(all="ignore"):
            errors = np.sqrt(np.maximum(estimates + self._offsets, 0)) - self._means
            return (errors**2 / self._variances + np.log(self._variances)) / 2, estimates

    def signs(self, y: np.ndarray) -> np.ndarray:
        """(2, B): each codeword's energy along the strong modes, and in all."""
        return self._projection.apply(y).sum(axis=-1)
