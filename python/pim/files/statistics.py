"""Statistics files, and covariances from other programs."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._common import require
from ..channel import Statistics, adjoint, check_covariance_shape, checked_covariance, checked_noise
from . import formats
from .arrays import open_variables, remark
from .atomic import PathLike, replacing
from .names import check_output
from .parts import is_real, join_parts, parts_advice, parts_axis
from .tables import without_labels
from .variables import Reading, Variable, choose

# Of the largest entry: what two decimals, or three digits, can be out by.
_ROUNDING = 0.011


def save_statistics(
    path: PathLike, covariance: ArrayLike, noise_power: ArrayLike | None = None
) -> None:
    """Write a statistics file, which blocks and commands take in place of a covariance.

    Args:
        path: ending in .npz, or in .mat for MATLAB.
        covariance: (N, N), or (K, N, N) for one a subcarrier.
        noise_power: one number or (N,), if it is known.
    """
    suffix = check_output(path, "statistics")
    arrays = {**formats.stamp("statistics"), "covariance": checked_covariance(covariance)}
    if noise_power is not None:
        checked_noise(noise_power, arrays["covariance"].shape[-1])
        arrays["noise_power"] = np.asarray(noise_power, float)
    with replacing(path) as file:
        if suffix == ".mat":
            require("scipy.io", "a MATLAB file").savemat(file, arrays)
        else:
            np.savez(file, **arrays)


def _own_file(variables: dict[str, Variable]) -> Statistics:
    document = {key: each.load() for key, each in list(variables.items())[:8]}
    if document["version"].ndim == 2:  # MATLAB has no scalars and no vectors
        document.update({k: v.squeeze() for k, v in document.items() if k != "covariance"})
    document.update({key: document[key].tolist() for key in ("format", "version")})
    found = formats.fields(document, "statistics", {"covariance"}, {"noise_power"})
    covariance, noise = checked_covariance(found["covariance"]), found.get("noise_power")
    if noise is not None:
        checked_noise(noise, covariance.shape[-1])
    return Statistics(covariance, noise if noise is None or noise.ndim else float(noise))


def _could_be_covariance(shape: tuple[int, ...]) -> bool:
    return len(shape) in (2, 3) and shape[1] > 1 and shape[1] in (shape[0], *shape[2:])


def _nearly_hermitian(stack: np.ndarray) -> bool:
    square = stack.shape[-1] == stack.shape[-2]
    return square and bool(abs(stack - adjoint(stack)).max() <= _ROUNDING * abs(stack).max())


def _subcarriers_first(array: np.ndarray, antenna_axis: int | None) -> np.ndarray:
    """(K, N, N) from that, or from MATLAB's (N, N, K)."""
    moved = np.moveaxis(array, -1, 0)
    if antenna_axis is not None:
        return moved if antenna_axis == 0 else array
    if not _nearly_hermitian(moved):
        return array if array.shape[1] == array.shape[2] else moved
    if _nearly_hermitian(array) and not np.array_equal(array, moved):
        raise ValueError(
            f"either end of its shape {array.shape} could be the subcarriers; give the first "
            "antenna axis, 0 or 1, with --antenna-axis (antenna_axis= in Python)"
        )
    return moved


def _unrounded(matrix: np.ndarray) -> np.ndarray:
    """The nearest covariance, if rounding can explain the difference."""
    if not _nearly_hermitian(matrix):
        raise ValueError(
            "the matrix is further from Hermitian than rounding explains; if it holds channels "
            "and not a covariance, use `gr_pim estimate` or --measured"
        )
    matrix = (matrix + adjoint(matrix)) / 2
    values, vectors = np.linalg.eigh(matrix)
    error = -values[..., :1]
    if (
        1e-12 * values.max()
        < error.max()
        <= _ROUNDING * np.sqrt(values.shape[-1]) * abs(matrix).max()
    ):
        # Rounding moves a zero eigenvalue up as far as it moves another down.
        values = np.where(values > 1.5 * error.clip(0), values, 0)
        return (vectors * values[..., None, :]) @ adjoint(vectors)
    return matrix


def _covariance(array: np.ndarray, antenna_axis: int | None) -> np.ndarray:
    array = array.astype(complex)
    array = _subcarriers_first(array, antenna_axis) if array.ndim == 3 else array
    check_covariance_shape(array.shape)
    return checked_covariance(_unrounded(array))


def load_statistics(
    path: PathLike,
    variable: str | None = None,
    antenna_axis: int | None = None,
    *,
    parts: str | None = None,
    columns: Sequence[int] | None = None,
) -> Statistics:
    """Read a statistics file, or a covariance from any kind of file that `load_channels` reads.

    Args:
        variable, parts, columns: as in `load_channels`.
        antenna_axis: the first of the two antenna axes, where a stack of matrices leaves doubt.

    Returns:
        The covariance, (N, N) or (K, N, N), and the noise power or None.
    """
    reading = Reading(variable, parts, columns, square=True)
    with formats.blaming(path), open_variables(path, reading) as variables:
        if {"format", "version"} <= variables.keys():
            return _own_file(variables)
        chosen = choose(variables, variable, _could_be_covariance if parts is None else bool)
        chosen = without_labels(chosen, reading)
        if not (stored := chosen.load()).size:
            raise ValueError("the matrix is empty")
        if gap := chosen.first_gap(stored):
            raise ValueError(f"{gap}; give a finite matrix")
        array, axis = join_parts(stored, parts), parts_axis(parts, stored.ndim)
        if axis is not None and array.ndim > 2 and array.shape[axis] == 1:
            array = array.squeeze(axis)
        try:
            covariance = _covariance(array, antenna_axis)
        except ValueError as error:
            twice = array.ndim == 2 and max(array.shape) == 2 * min(array.shape)
            if (
                parts is None
                and is_real(array)
                and (twice or (array.ndim > 2 and 2 in array.shape))
            ):
                raise ValueError(
                    f"{error}. Its values are all real; {parts_advice(array.shape)}"
                ) from None
            raise
    for text in chosen.remarks:
        remark(path, text)
    return Statistics(covariance, None)
