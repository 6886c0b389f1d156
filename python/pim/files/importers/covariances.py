"""Covariances from other programs, and from our own statistics files."""

import math
from collections.abc import Sequence

import numpy as np

from ..._common import limits
from ...channel import (
    Statistics,
    adjoint,
    check_covariance_shape,
    checked_covariance,
)
from ..atomic import PathLike
from ..errors import naming_file, warn_of
from ..formats import stored_statistics
from .arrays import open_variables
from .parts import is_real, join_parts, parts_advice, parts_axis
from .tables import without_labels
from .variables import Reading, Variable, choose, loaders

# Of the largest entry: what two decimals, or three digits, can be out by.
_ROUNDING = 0.011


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


def _nearest_covariance(matrix: np.ndarray) -> np.ndarray:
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
    return checked_covariance(_nearest_covariance(array))


def _check_size(variable: Variable) -> None:
    """Before it is unpacked. It may have a real and an imaginary part for each entry."""
    if math.prod(variable.shape) > 2 * limits.COVARIANCE_ENTRIES:
        raise ValueError(
            f"an array of shape {variable.shape} is past the limit of {limits.ANTENNAS} antennas "
            f"and {limits.COVARIANCE_ENTRIES} entries for a covariance; save a part of it"
        )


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
        antenna_axis: the first of the two antenna axes, where a stack of matrices is ambiguous.

    Returns:
        The covariance, (N, N) or (K, N, N), and the noise power or None.
    """
    reading = Reading(variable, parts, columns, square=True)
    with naming_file(path), open_variables(path, reading) as variables:
        if {"format", "version"} <= variables.keys():
            for each in variables.values():
                _check_size(each)
            return stored_statistics(loaders(variables))
        chosen = choose(variables, variable, _could_be_covariance if parts is None else bool)
        if columns is None:
            _check_size(chosen)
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
        warn_of(path, text)
    return Statistics(covariance, None)
