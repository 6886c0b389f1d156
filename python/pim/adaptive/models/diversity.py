"""How much each of a subcarrier's own modes fades, and so how far it may be trusted."""

import numpy as np

from ...channel import adjoint
from .rule import Spectrum

_STEADY, _SCATTERED = 0.25, 0.75  # of Rayleigh's fading
_PAIRED = 64  # codewords whose products show how uneven the rest is


def with_fading(spectrum: Spectrum, weights: np.ndarray, fading: float) -> Spectrum:
    """Shares out the fading that was measured on an estimate with these (K, M + 1) weights.

    As much as independent Rayleigh modes would give is theirs alike. Far less means a steady mode,
    and says nothing good of the weaker ones: each is then taken to fade as much more as it is
    weaker, which keeps the weights at those of the estimate that was measured.
    """
    shares = weights * spectrum.values
    rayleigh = shares**2 @ spectrum.counts
    relative = min(fading / rayleigh.mean(), 1.0)
    steadiness = np.interp(relative, (_STEADY, _SCATTERED), (1, 0))
    weakness = rayleigh[:, None] / shares.clip(1e-12)
    return spectrum._replace(fading=relative, excess=weakness[:, None] ** steadiness)


def with_uneven_rest(
    spectrum: Spectrum, y: np.ndarray, gains: np.ndarray, rows: np.ndarray
) -> Spectrum:
    """Allows for a rest that fills few of the dimensions beside the (K, M, N) modes.

    There, the product of two of a subcarrier's samples in (B, K, N) has the mean square Σ(λ + 1)²,
    whatever was sent and however the channel fades.
    """
    if spectrum.fading <= _STEADY or (size := spectrum.rest) < 2:
        return spectrum
    white = (y[-_PAIRED:] * gains.astype(np.float32)).swapaxes(0, 1)
    beside = white - white @ rows.swapaxes(1, 2) @ rows.conj()
    products = abs(beside @ adjoint(beside)).astype(float)
    energies, count = products.diagonal(axis1=1, axis2=2), white.shape[1]
    signal, pairs = energies - size, len(white) * count * (count - 1)
    squared_sum = ((signal.sum(axis=1) ** 2).sum() - (signal**2).sum()) / pairs  # (Σλ)²
    if squared_sum < size:  # the noise hides the rest, whose fading then hardly matters
        return spectrum
    squares = ((products**2).sum() - (energies**2).sum()) / pairs - 2 * signal.mean() - size  # Σλ²
    excess = np.array(spectrum.excess)
    excess[..., -1] = excess[..., -1].clip(np.clip(size * squares / squared_sum, 1, size))
    return spectrum._replace(excess=excess)
