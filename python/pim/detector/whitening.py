"""The whitening that turns any noise and interference into the paper's white noise.

Noise and interference together have the covariance R_k = diag(P_z) + Q_k. For any W_k with
W_k R_k W_k^H = I, the samples W_k y_k follow the paper's model with P_z = 1 and the covariance
W_k C_k W_k^H. W_k is invertible, so ML on them is exact. Two such W_k differ by a unitary factor,
which changes no method's metric.

Here W_k = S_k G. The diagonal G brings each antenna's noise and interference to unit mean power,
and S_k = (G R_k G)^(-1/2). With no interference S_k is the identity, and is left out.
"""

from typing import Any, NamedTuple

import numpy as np

from ..channel import (
    adjoint,
    checked_covariance,
    checked_interference,
    checked_noise,
    eigenmodes,
    whitened,
    without_rounding,
)
from ..code import CodeBase, checked_code

# Of R's eigenvalues. A single-precision sample is rounded some 150 dB under its own power, so at
# this 120 dB the rounding of the interference is still 30 dB under the noise.
_WIDEST_SPREAD = 1e12


class Whitening(NamedTuple):
    """A receiver's statistics, in units of the noise and interference."""

    gains: np.ndarray  # (N,): the diagonal of G
    matrices: np.ndarray | None  # (1 or K, N, N): S, or None with no interference
    covariances: np.ndarray  # (1 or K, N, N): W C W^H
    sinr_db: float  # signal over noise and interference at one antenna, on average


def _roots(covariance: np.ndarray) -> np.ndarray:
    """(1 or K, N, N) F with F F^H = C. What rounding left in C's null space is gone from it."""
    values, vectors = eigenmodes(covariance.reshape(-1, *covariance.shape[-2:]))
    return vectors * np.sqrt(values)[:, None, :]


def _inverse_roots(covariances: np.ndarray) -> np.ndarray:
    """S, from G R G."""
    values, vectors = np.linalg.eigh(covariances)
    # A subcarrier with little interference may lie as far again under the mean, which is 1.
    if (values[:, 0] * _WIDEST_SPREAD < values[:, -1].clip(1 / _WIDEST_SPREAD)).any():
        raise ValueError(
            f"interference is more than {10 * np.log10(_WIDEST_SPREAD):.0f} dB over the noise, "
            "which single-precision samples cannot hold; lower it, or raise noise_power"
        )
    return vectors / np.sqrt(values)[:, None, :] @ adjoint(vectors)


def _mean_powers(covariance: np.ndarray) -> np.ndarray:
    """(N,), over the subcarriers."""
    return np.atleast_2d(np.diagonal(covariance, axis1=-2, axis2=-1).real).mean(axis=0)


def find_whitening(
    code: CodeBase, covariance: Any, noise_power: Any, interference: Any = None
) -> Whitening:
    """From a caller's arguments, which it checks."""
    matrix = checked_covariance(covariance, code.length)
    noise = checked_noise(noise_power, matrix.shape[-1])
    interference = checked_interference(interference, len(noise), code.length)
    if interference is None:
        powers, matrices, stack = noise, None, whitened(matrix, noise)
        scaled = stack
    else:
        powers = noise + _mean_powers(interference).clip(0)
        scaled = whitened(matrix, powers)
        roots = _roots(interference / np.sqrt(np.outer(powers, powers)))
        matrices = _inverse_roots(np.diag(noise / powers) + roots @ adjoint(roots))
        # From C's root, or whitening would lift C's rounding into modes that HSNR then inverts.
        roots = matrices @ _roots(scaled)
        stack = whitened(roots @ adjoint(roots), np.ones_like(noise))
    sinr = _mean_powers(scaled) @ powers / powers.sum()
    return Whitening(powers**-0.5, matrices, stack, float(10 * np.log10(sinr)))


def snr_eigenvalues(
    code: CodeBase, covariance: Any, noise_power: Any, interference: Any = None
) -> np.ndarray:
    """(1 or K, N) eigenvalues of the whitened covariance: each mode's SNR, or SINR."""
    whitening = find_whitening(checked_code(code), covariance, noise_power, interference)
    return without_rounding(np.linalg.eigvalsh(whitening.covariances))
