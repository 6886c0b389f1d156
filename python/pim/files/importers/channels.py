"""Measured channels from other programs, and from our own analysis."""

import glob
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from ..._common import FILE_VALUES, checks
from ...channel import at_unit_power, checked_responses
from ..atomic import PathLike
from ..errors import naming_file, warn_of
from ..formats import stored_channels
from ..guard import protect
from .arrays import open_variables
from .parts import is_real, join_parts, parts_advice
from .tables import without_labels
from .variables import Reading, choose, loaders

# A folder's channels are its files of the first of these kinds that it has. The later ones are as
# often notes.
_SUFFIXES = (
    (".npy", ".npz", ".mat", ".csv", ".tsv"),
    (".h5", ".hdf5", ".nc"),
    (".xlsx",),
    (".txt", ".dat"),
)


def _naturally_sorted(paths: Iterable[Path]) -> list[Path]:
    """With 2 before 10."""
    return sorted(paths, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))


def _in_folder(folder: Path) -> list[Path]:
    inside = _naturally_sorted(folder.glob("[!.~]*"))
    kinds = [[path for path in inside if path.suffix.lower() in kind] for kind in _SUFFIXES]
    if not any(kinds):
        raise FileNotFoundError(
            f"{folder} holds no {', '.join(sum(_SUFFIXES, ()))} file; name the files"
        )
    chosen, *others = filter(None, kinds)
    if others:
        warn_of(folder, f"passed over files such as {others[0][0].name}; name them to read them")
    return chosen


def _expand(name: PathLike) -> list[Path]:
    if Path(name).is_dir():
        return _in_folder(Path(name))
    matches = [] if Path(name).exists() else glob.glob(os.fspath(name))
    return _naturally_sorted(map(Path, matches)) or [Path(name)]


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
    try:
        with np.errstate(over="raise"):
            array = np.ascontiguousarray(array, np.complex64)
    except FloatingPointError:
        raise ValueError("its values are too large for single precision; scale them") from None
    return array.reshape(-1, subcarriers, array.shape[-1])


def _file_arrays(
    path: Path, reading: Reading, drop_nan: bool, warned: set[str]
) -> tuple[list[np.ndarray], bool]:
    """A file's array, or a cell's like arrays, with parts joined; and whether it is our own.

    `warned` holds the warnings about earlier files, which are not repeated.
    """
    with open_variables(path, reading) as variables:
        if "covariance" in variables and "format" in variables:
            raise ValueError("it holds statistics and not channels; give it with --covariance")
        if (own := stored_channels(loaders(variables))) is not None:
            return [own], True
        protect(path)
        chosen = without_labels(
            choose(variables, reading.variable, lambda shape: True, series=True), reading
        )
        array, remarks = chosen.load(), list(chosen.remarks)
    if not drop_nan and (gap := chosen.first_gap(array)):
        raise ValueError(f"{gap}; leave out such rows with --drop-nan (drop_nan= in Python)")
    arrays = list(array) if chosen.is_series else [array]
    if reading.parts is None and array.size > 1 and is_real(array):
        remarks.append(
            f"its values are all real; {parts_advice(arrays[0].shape)}, or else --parts real"
        )
    for text in (text for text in remarks if text not in warned):
        warn_of(path, text)
    warned.update(remarks)
    return [join_parts(each, reading.parts) for each in arrays], False


def _without_gaps(responses: np.ndarray) -> np.ndarray:
    """Without the positions or else the subcarriers that have a NaN, whichever keeps more."""
    bad = ~np.isfinite(responses).all(axis=2)
    if not bad.any():
        return responses
    positions, subcarriers = ~bad.all(axis=1), ~bad.all(axis=0)
    left = bad & positions[:, None] & subcarriers
    whole_positions, whole_subcarriers = positions & ~left.any(1), subcarriers & ~left.any(0)
    if whole_positions.sum() * subcarriers.sum() >= positions.sum() * whole_subcarriers.sum():
        positions = whole_positions
    else:
        subcarriers = whole_subcarriers
    if not (kept := positions.sum() * subcarriers.sum()):
        raise ValueError("no channel is free of NaN and Inf; leave out the antennas that are dead")
    warnings.warn(f"left out {bad.size - kept} of {bad.size} channels for NaN or Inf", stacklevel=2)
    return responses[np.ix_(positions, subcarriers)]


def load_channels(
    paths: PathLike | Iterable[PathLike],
    variable: str | None = None,
    antenna_axis: int | None = None,
    subcarrier_axis: int | None = None,
    *,
    antennas: int | None = None,
    unit_power: bool = False,
    parts: str | None = None,
    columns: Sequence[int] | None = None,
    drop_nan: bool = False,
) -> np.ndarray:
    """Read measured channels, as (positions, subcarriers, N).

    The files may be NumPy's, MATLAB's, Octave's or Excel's, HDF5, netCDF or tables of text.

    Args:
        paths: files, folders of them, or patterns such as "run*.npy".
        variable: which array or sheet, where a file holds several: "H", "data.H", or "A,B" for a
            real and an imaginary part. The like arrays of a cell or a struct array are positions,
            as those of several files are.
        antenna_axis, subcarrier_axis: of the arrays in the files, counted from 0. Any other axes
            are positions. Neither is guessed where there is a choice.
        antennas: N, which settles the antenna axis if only one has that length.
        unit_power: scale them all by one factor, to a mean power of 1.
        parts: how real values make complex ones along the last axis: "pairs" (re, im, re, im) or
            "halves" (re, re, im, im). "pairs:0" names another axis, and "real" says they do not.
        columns: those of a table or a matrix that hold channels, counted from 0.
        drop_nan: leave out what has a NaN, an Inf or an empty cell, in place of refusing it.
    """
    reading = Reading(variable, parts, columns)
    responses, _ = read_channels(paths, reading, antenna_axis, subcarrier_axis, antennas, drop_nan)
    return at_unit_power(responses) if unit_power else responses


def read_channels(
    paths: PathLike | Iterable[PathLike],
    reading: Reading,
    antenna_axis: int | None,
    subcarrier_axis: int | None,
    antennas: int | None,
    drop_nan: bool,
    pooled: bool = False,
) -> tuple[np.ndarray, int]:
    """(positions, subcarriers, N), and the number of files. `pooled` makes each a position."""
    found: list[np.ndarray] = []
    names = [paths] if isinstance(paths, (str, os.PathLike)) else list(paths)
    warned, total = set[str](), 0
    for path in (path for name in names for path in _expand(name)):
        with naming_file(path):
            arrays, ours = _file_arrays(path, reading, drop_nan, warned)
            axes = (2, 1) if ours else (antenna_axis, subcarrier_axis)
            arrays = [_arranged(each, antennas, *axes, pooled) for each in arrays]
            array = np.concatenate(arrays) if len(arrays) > 1 else arrays[0]
            del arrays
            array = array.reshape(-1, 1, array.shape[-1]) if pooled else array
            found.append(array if drop_nan else checked_responses(array))
            del array
        if (total := total + found[-1].size) > FILE_VALUES:
            raise ValueError(f"the files are past the limit of {FILE_VALUES} values; give fewer")
    if not found:
        raise ValueError("no files of channels were given")
    if len(shapes := {part.shape[1 + pooled :] for part in found}) > 1:
        what = "their number of antennas" if pooled else "(subcarriers, antennas)"
        raise ValueError(f"the files differ in {what}: {sorted(shapes)}; use one kind")
    files, responses = len(found), np.concatenate(found) if len(found) > 1 else found[0]
    found.clear()
    if drop_nan:
        responses = _without_gaps(responses)
        responses = checked_responses(responses)
    return responses, files
