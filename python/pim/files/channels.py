"""Measured channels from other programs."""

import glob
import os
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .._common import FILE_VALUES, checks
from ..channel import at_unit_power, checked_responses
from . import formats
from .arrays import choose, open_variables
from .atomic import PathLike

_SUFFIXES = (".npy", ".npz", ".mat", ".csv", ".tsv")


def _in_order(paths: Iterable[Path]) -> list[Path]:
    """With 2 before 10."""
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))


def _expand(name: PathLike) -> list[Path]:
    if Path(name).is_dir():
        inside = [path for path in Path(name).glob("[!.]*") if path.suffix.lower() in _SUFFIXES]
        if not inside:
            raise FileNotFoundError(f"{name} holds no {', '.join(_SUFFIXES)} file; name the files")
        return _in_order(inside)
    matches = [] if Path(name).exists() else glob.glob(os.fspath(name))
    return _in_order(map(Path, matches)) or [Path(name)]


def _find_antenna_axis(shape: tuple[int, ...], antennas: int | None) -> int:
    axes = [axis for axis, n in enumerate(shape) if (n > 1 if antennas is None else n == antennas)]
    if not axes and antennas is not None:
        raise ValueError(f"no axis of its shape {shape} has {antennas} antennas; check --antennas")
    if len(axes) > 1:
        raise ValueError(
            f"more than one axis of its shape {shape} could be the antennas; say which with "
            f"--antenna-axis {' or '.join(map(str, axes))} (antenna_axis= in Python)"
        )
    return axes[0] if axes else 0


def _arranged(
    array: np.ndarray,
    antennas: int | None,
    antenna_axis: int | None,
    subcarrier_axis: int | None,
    pooled: bool,
) -> np.ndarray:
    """As (positions, subcarriers, N)."""
    if not array.ndim or not array.size:
        raise ValueError("it holds one number or none, and not an array of channels")
    rank = array.ndim
    if antenna_axis is None:
        antenna_axis = _find_antenna_axis(array.shape, antennas)
    antenna_axis = checks.integer("antenna_axis", antenna_axis, -rank, rank - 1) % rank
    if antennas not in (None, array.shape[antenna_axis]):
        raise ValueError(
            f"axis {antenna_axis} of its shape {array.shape} is not {antennas} antennas"
        )
    others = [axis for axis, n in enumerate(array.shape) if axis != antenna_axis and n > 1]
    if subcarrier_axis is not None:
        others = [checks.integer("subcarrier_axis", subcarrier_axis, -rank, rank - 1) % rank]
    if others == [antenna_axis]:
        raise ValueError("the subcarrier axis and the antenna axis are the same; change one")
    others = others[-1:] if pooled else others
    if len(others) > 1:
        raise ValueError(
            f"more than one axis of its shape {array.shape} could be the subcarriers; say which "
            f"with --subcarrier-axis {' or '.join(map(str, others))} (subcarrier_axis= in Python)"
        )
    subcarriers = array.shape[others[0]] if others else 1
    array = np.moveaxis(array, [*others, antenna_axis], range(-len(others) - 1, 0))
    return array.reshape(-1, subcarriers, array.shape[-1])


def load_channels(
    paths: PathLike | Iterable[PathLike],
    variable: str | None = None,
    antenna_axis: int | None = None,
    subcarrier_axis: int | None = None,
    *,
    antennas: int | None = None,
    unit_power: bool = False,
) -> np.ndarray:
    """Read measured channels from .npy, .npz, .mat or CSV files: (positions, subcarriers, N).

    Args:
        paths: files, folders of them, or patterns such as "run*.npy".
        variable: which array, where a file holds several.
        antenna_axis, subcarrier_axis: of the arrays in the files, counted from 0. Any other axes
            are positions. Neither is guessed where there is a choice.
        antennas: N, which settles the antenna axis if only one has that length.
        unit_power: scale them all by one factor, to a mean power of 1.
    """
    parts = read_channels(paths, variable, antenna_axis, subcarrier_axis, antennas)
    if len(shapes := {part.shape[1:] for part in parts}) > 1:
        raise ValueError(
            f"the files differ in (subcarriers, antennas): {sorted(shapes)}; use one kind"
        )
    responses = np.concatenate(parts)
    return at_unit_power(responses) if unit_power else responses


def read_channels(
    paths: PathLike | Iterable[PathLike],
    variable: str | None,
    antenna_axis: int | None,
    subcarrier_axis: int | None,
    antennas: int | None,
    pooled: bool = False,
) -> list[np.ndarray]:
    """Each file's (positions, subcarriers, N). With `pooled`, the first two may be confused."""
    parts: list[np.ndarray] = []
    names = [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)
    for path in (path for name in names for path in _expand(name)):
        with formats.blaming(path), open_variables(path) as variables:
            if "covariance" in variables and "format" in variables:
                raise ValueError("it holds statistics and not channels; give it with --covariance")
            array = choose(variables, variable, lambda shape: True)
            parts.append(
                checked_responses(_arranged(array, antennas, antenna_axis, subcarrier_axis, pooled))
            )
        if sum(part.size for part in parts) > FILE_VALUES:
            raise ValueError(f"the files are past the limit of {FILE_VALUES} values; give fewer")
    if not parts:
        raise ValueError("no files of channels were given")
    return parts
