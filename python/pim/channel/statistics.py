"""Checks and decompositions of a channel's covariance and noise power."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike
from scipy.linalg import get_blas_funcs

from .._common import checks, limits
from ..code import CodeBase, checked_code

# Relative to the matrix: wide enough for one that was computed in single precision.
_TOLERANCE = 1e-5
_PIECE = 1024  # rows that are converted at once, so that no temporary is the size of the whole


class Statistics(NamedTuple):
    """A covariance, and the noise power (one value or N) if that is known."""

    covariance: np.ndarray
    noise_power: float | np.ndarray | None


def adjoint(matrices: np.ndarray) -> np.ndarray:
    """The conjugate transpose of each matrix."""
    return matrices.conj().swapaxes(-1, -2)


def sample_covariance(rows: np.ndarray, precision: DTypeLike = np.complex128) -> np.ndarray:
    """The mean of y y^H over one or more (..., N) samples, as (N, N) complex128.

    Products in a `precision` of complex64 take half the time, and hide what lies some 60 dB under
    the strongest mode.
    """
    size, rank_update = rows.shape[-1], get_blas_funcs("herk", dtype=precision)
    lower = np.zeros((size, size), complex)
    rows = np.atleast_2d(rows)
    step = max(_PIECE * size // rows[0].size, 1)
    for first in range(0, len(rows), step):
        piece = rows[first : first + step].reshape(-1, size)
        for start in range(0, len(piece), _PIECE):
            part = piece[start : start + _PIECE].astype(precision, copy=False)
            lower += rank_update(1.0, part.T, lower=True)
    return (lower + np.tril(lower, -1).conj().T) / (rows.size // size)


def check_covariance_shape(
    shape: tuple[int, ...], subcarriers: int | None = None, name: str = "covariance"
) -> None:
    """Refuse a shape that is no covariance's, or is past the limits."""
    if len(shape) not in (2, 3) or shape[-1] != shape[-2] or 0 in shape:
        raise ValueError(
            f"{name} must be square, of shape (antennas, antennas) or "
            f"(subcarriers, antennas, antennas), not {shape}"
        )
    checks.integer("the number of antennas", shape[-1], 1, limits.ANTENNAS)
    if len(shape) == 3 and subcarriers not in (None, shape[0]):
        raise ValueError(
            f"{name} of shape {shape} has matrices for {shape[0]} subcarriers, but a codeword "
            f"has {subcarriers}; give one matrix for each, or one (N, N) matrix for all"
        )
    if len(shape) == 3 and shape[0] * shape[1] ** 2 > limits.COVARIANCE_ENTRIES:
        raise ValueError(
            f"{name} of shape {shape} is past the limit of {limits.COVARIANCE_ENTRIES} "
            "entries; give one (N, N) matrix for all subcarriers"
        )


def checked_covariance(
    covariance: Any, subcarriers: int | None = None, name: str = "covariance"
) -> np.ndarray:
    """A Hermitian, positive semi-definite (N, N) or (K, N, N), as read-only double precision."""
    array = checks.numeric(name, covariance)
    check_covariance_shape(array.shape, subcarriers, name)
    array = array.astype(complex) if array.imag.any() else array.real.astype(float)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds NaN or Inf; give a finite matrix")
    if abs(array - adjoint(array)).max() > _TOLERANCE * abs(array).max():
        raise ValueError(
            f"{name} is not Hermitian; if that is only rounding, pass (C + C.conj().T) / 2"
        )
    array = (array + adjoint(array)) / 2
    values = np.linalg.eigvalsh(array)
    if (values[..., 0] < -_TOLERANCE * values[..., -1]).any():
        raise ValueError(
            f"{name} is not positive semi-definite: it has the eigenvalue {values.min():.3g}; "
            "check the matrix, or raise its negative eigenvalues to 0"
        )
    array.flags.writeable = False
    return array


def checked_noise(noise_power: Any, antennas: int, *, allow_zero: bool = False) -> np.ndarray:
    """The noise power of each antenna, (N,), from one value or N."""
    array = checks.numeric("noise_power", noise_power)
    if array.shape not in ((), (antennas,)):
        raise ValueError(
            f"noise_power must be one number, or one for each of {antennas} antennas, "
            f"not of shape {array.shape}"
        )
    lowest = 0.0 if allow_zero else 1e-60
    real = array.real.astype(float)
    if array.dtype.kind == "c" or not ((real >= lowest) & (real <= 1e60)).all():
        wanted = "zero or positive" if allow_zero else "positive"
        raise ValueError(
            f"noise_power must be {wanted} and finite (a linear power, not dB), "
            f"not {np.array2string(array, threshold=4)}"
        )
    return np.broadcast_to(real, antennas)


def per_antenna(name: str, value: ArrayLike, antennas: int) -> np.ndarray:
    """(N,) finite numbers, from one or N."""
    array = checks.numeric(name, value)
    if array.shape not in ((), (1,), (antennas,)) or not np.isfinite(array).all():
        raise ValueError(
            f"{name} must be one finite number, or one for each of {antennas} antennas"
        )
    return np.broadcast_to(array, antennas)


def without_rounding(values: np.ndarray) -> np.ndarray:
    """Eigenvalues (..., N), with those that are only rounding error set to 0."""
    rounding = values.shape[-1] * np.finfo(float).eps * values.max(axis=-1, keepdims=True)
    # A negative eigenvalue shows how large the rounding in the matrix really is.
    rounding = np.maximum(rounding, -4 * values.min(axis=-1, keepdims=True))
    return np.where(values > rounding, values, 0.0)


def eigenmodes(covariance: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues (..., N), largest first and not negative, and eigenvectors in columns."""
    values, vectors = np.linalg.eigh(covariance)
    return without_rounding(values[..., ::-1]), vectors[..., ::-1]


def whitened(covariance: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """The covariance once each antenna is scaled to unit noise power, as a stack (1 or K, N, N)."""
    stack = covariance.reshape(-1, *covariance.shape[-2:]) / np.sqrt(np.outer(noise, noise))
    peak = abs(stack).max()
    if peak == 0:
        raise ValueError("covariance is zero, so there is no signal to detect")
    if not 1e-24 < peak < 1e24:
        raise ValueError(
            f"covariance and noise_power give an SNR of {10 * np.log10(peak):.0f} dB, which single "
            "precision cannot hold; give both in the units of the samples' power"
        )
    return stack


def mean_power(covariance: np.ndarray) -> float:
    """The channel's power gain, averaged over antennas and subcarriers."""
    return float(np.diagonal(covariance, axis1=-2, axis2=-1).real.mean())


def from_db(name: str, decibels: float) -> float:
    """A power ratio."""
    return 10 ** (checks.number(name, decibels, -200, 200) / 10)


def linear_snrs(snr_db: ArrayLike) -> Any:
    """A float of one number, and an array of an array."""
    snrs = checks.numeric("snr_db", snr_db)
    ratios = np.reshape([from_db("snr_db", snr) for snr in snrs.ravel().tolist()], snrs.shape)
    return ratios if snrs.ndim else float(ratios)


def noise_power(code: CodeBase, covariance: ArrayLike, snr_db: ArrayLike) -> Any:
    """The noise power P_z that gives this SNR, as the paper defines it.

    SNR = sum_k E|x_k|² E‖h_k‖² / sum_k E‖z_k‖²: signal over noise at one antenna, on average.

    Args:
        covariance: (N, N), or (K, N, N) for one a subcarrier.
        snr_db: one number, which gives a float, or an array, which gives one of its shape.

    >>> from gnuradio import pim
    >>> round(pim.noise_power(pim.Code((8, 8)), pim.covariance.exponential(4, 0.7), snr_db=10), 6)
    0.1
    """
    matrix = checked_covariance(covariance, checked_code(code).length)
    return mean_power(matrix) / linear_snrs(snr_db)
