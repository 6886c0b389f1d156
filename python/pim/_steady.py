"""Learns a detector for a channel that keeps still, and differs from subcarrier to subcarrier.

Pooled over subcarriers such a channel fills many modes, but each subcarrier alone has one or a few.
Looking only along those leaves out most of the noise. They are learnt blindly, with no phase.
"""

import numpy as np

from . import _native
from ._codebook import Codebook
from ._statistics import adjoint
from .estimation import Modes, sort_levels

LEAST_SNAPSHOTS = 10  # of each subcarrier; with fewer, its gain would only echo its decisions
_RANK = 4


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


def _own_modes(white: np.ndarray, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows (K, r, N) and eigenvalues (K, r) of (K, B, N) samples, by subspace iteration."""
    basis = np.broadcast_to(start.conj().astype(np.complex64), (len(white), *start.shape))
    for _ in range(3 if start.shape[0] > start.shape[1] else 0):
        basis = np.linalg.qr(adjoint(adjoint(white @ basis) @ white))[0]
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
        modes: those of all subcarriers together.
    """

    def __init__(self, code: Codebook, y: np.ndarray, modes: Modes) -> None:
        self.modes, self._code = modes, code
        white = (y * modes.gains.astype(np.float32)).swapaxes(0, 1)
        rows, values = _own_modes(white, modes.vectors[:, :_RANK])
        weights = values / (1 + 2 * values)
        weights /= (weights * values).sum(axis=1, keepdims=True)
        forms = np.zeros((len(rows), 2, values.shape[1] + 2))
        forms[:, 0, :-2], forms[:, 0, -1], forms[:, 1, -2] = weights, -weights.sum(axis=1), 1
        self._projection = _native.Projection(y.shape[1], modes.gains, False, rows, forms)

        # So far each subcarrier's mean energy was taken as 1. The decisions say what it was.
        measured, self._gains = self._projection.apply(y)[0], np.ones(y.shape[1], np.float32)
        for _ in range(3):
            estimates = self._relative(measured)
            sent = (code.amplitudes**2).take(sort_levels(code, estimates.reshape(-1, code.length)))
            sent = sent.reshape(measured.shape)
            self._gains *= (
                ((sent * estimates).sum(axis=0) + 1) / ((sent**2).sum(axis=0) + 1)
            ).clip(0.1)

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

    def _relative(self, measured: np.ndarray) -> np.ndarray:
        """Estimates of |x|², with each row's own gain taken out."""
        with np.errstate(all="ignore"):
            level = (measured * self._gains).sum(axis=1, keepdims=True) / (self._gains**2).sum()
            return measured / (self._gains * level.clip(0.05))

    def estimates(self, y: np.ndarray) -> np.ndarray:
        """(B, K) estimates of |x|²."""
        return self._relative(self._projection.apply(y)[0])

    def costs(self, y: np.ndarray) -> np.ndarray:
        """(L, B, K) in nats."""
        with np.errstate(all="ignore"):
            roots = np.sqrt(np.maximum(self.estimates(y) + self._offsets, 0))
            return ((roots - self._means) ** 2 / self._variances + np.log(self._variances)) / 2

    def signs(self, y: np.ndarray) -> np.ndarray:
        """(2, B): each codeword's energy along the strong modes, and in all."""
        return self._projection.apply(y).sum(axis=-1)
