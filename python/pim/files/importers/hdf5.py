"""HDF5 files, which MATLAB's version 7.3 and netCDF-4 also are, and classic netCDF."""

import contextlib
import importlib
import posixpath
import re
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._common import require
from .isolation import in_child
from .parts import as_numbers, holds_numbers
from .variables import Variable, reading_by_series

_NUMBERS = ("double", "single", "int", "uint")
_NETCDF_FILL = np.float32(9.9692099683868690e36)  # where nothing was written
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_MOST_REFERENCES = 2**20
_DEEPEST = 16  # steps, since references could form a loop

_Steps = list[str | int]  # from the root to a dataset: keys, and places in arrays of references


def _unpacked(values: np.ndarray, attributes: Mapping[str, Any]) -> np.ndarray:
    """By netCDF's conventions: scaled, and with NaN for what is missing."""
    if values.dtype.kind not in "iuf":
        return values
    missing = values == _NETCDF_FILL
    for key in ("_FillValue", "missing_value"):
        if key in attributes:
            missing |= np.isin(values, attributes[key])
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale = np.ravel(attributes.get("scale_factor", 1))[0]
        values = values * float(scale) + float(np.ravel(attributes.get("add_offset", 0))[0])
    return np.where(missing, np.nan, values) if missing.any() else values


def _text(attribute: Any) -> str:
    return np.asarray(attribute).astype(str).item()


def _by_octave(dataset: Any) -> bool:
    """Octave makes a group of each variable, with a `type` and a `value`."""
    # The parent of what a reference led to is found only by a search of the whole file.
    return "MATLAB_class" not in dataset.attrs and "OCTAVE_NEW_FORMAT" in dataset.parent.attrs


def _is_numeric(dataset: Any) -> bool:
    attributes = dataset.attrs
    return (
        holds_numbers(dataset.dtype)
        and _text(attributes.get("MATLAB_class", "double")).startswith(_NUMBERS)
        and "MATLAB_empty" not in attributes
        and not (
            _by_octave(dataset) and re.search("string|bool", _text(dataset.parent["type"][()]))
        )
    )


def _is_column_major(dataset: Any) -> bool:
    """MATLAB and Octave store an array with its axes reversed, and mark it as theirs."""
    return "MATLAB_class" in dataset.attrs or _by_octave(dataset)


def _datasets(h5py: Any, node: Any, name: str, steps: _Steps) -> Iterator[tuple[str, _Steps, Any]]:
    """Each dataset's name, and the steps to it. Links, which could lead out, are not followed.

    MATLAB keeps a cell, and each field of a struct array, as a dataset of references.
    """
    if isinstance(node, h5py.Group):
        keys: list[str] = []
        node.visit(keys.append)
        for key in keys:
            if not key.startswith("#") and isinstance(entry := node[key], h5py.Dataset):
                yield from _datasets(h5py, entry, posixpath.join(name, key), [*steps, key])
    elif not isinstance(node, h5py.Dataset) or node.external or node.is_virtual:
        return
    elif h5py.check_ref_dtype(node.dtype) is not h5py.Reference:
        if node.shape is not None:
            yield name, steps, node
    elif 0 < (node.size or 0) <= _MOST_REFERENCES and len(steps) < _DEEPEST:
        is_cell = _text(node.attrs.get("MATLAB_class", "")) == "cell"
        if is_cell or _text(node.parent.attrs.get("MATLAB_class", "")) == "struct":
            parent, _, field = name.rpartition("/")
            for index, reference in enumerate(np.ravel(node[()])):
                inner = f"{name}{{{index + 1}}}" if is_cell else f"{parent}({index + 1})/{field}"
                if reference:
                    yield from _datasets(h5py, node.file[reference], inner, [*steps, index])


def _follow(file: Any, steps: _Steps) -> Any:
    node = file
    for step in steps:
        node = (
            node[step] if isinstance(step, str) else file[node[np.unravel_index(step, node.shape)]]
        )
    return node


def _h5py() -> Any:
    return require("h5py", "an HDF5, netCDF-4 or MATLAB v7.3 file")


def _list_hdf5(path: Path, by_matlab: bool) -> list[tuple[str, _Steps, list[int], bool, bool]]:
    h5py, found = _h5py(), []
    with h5py.File(path, "r") as file:
        for name, steps, entry in _datasets(h5py, file, "", []):
            shape = entry.shape[::-1] if by_matlab or _is_column_major(entry) else entry.shape
            is_axis = _text(entry.attrs.get("CLASS", "")) == "DIMENSION_SCALE"
            name = name.replace("/value", "") if _by_octave(entry) else name
            found.append((name, steps, list(shape), _is_numeric(entry), is_axis))
    return found


def _read_hdf5(path: Path, by_matlab: bool, datasets: list[_Steps]) -> tuple[np.ndarray, ...]:
    def values_of(dataset: Any) -> np.ndarray:
        values = _unpacked(as_numbers(np.asarray(dataset[()])), dataset.attrs)
        return values.T if by_matlab or _is_column_major(dataset) else values

    with contextlib.suppress(ImportError):
        importlib.import_module("hdf5plugin")  # more compression filters, if it is installed
    with _h5py().File(path, "r") as file:
        return tuple(values_of(_follow(file, steps)) for steps in datasets)


def hdf5_variables(path: Path, by_matlab: bool) -> dict[str, Variable]:
    """Such as H, run1/H and, of MATLAB's, cells{1} and runs(2)/H."""
    _h5py()  # the child cannot say that it is missing
    listed = in_child(_list_hdf5, path, by_matlab)
    paths = {name: steps for name, steps, *_ in listed}
    shapes = {name: shape for name, _, shape, numeric, _ in listed if numeric}
    reader = reading_by_series(
        shapes, lambda names: in_child(_read_hdf5, path, by_matlab, [paths[n] for n in names])
    )
    return {
        name: Variable(tuple(shape), numeric, partial(reader, name), is_axis=is_axis)
        for name, _, shape, numeric, is_axis in listed
    }


def _scipy_io() -> Any:
    return require("scipy.io", "a netCDF file")


def _list_netcdf3(path: Path) -> list[tuple[str, list[int], bool, bool]]:
    with _scipy_io().netcdf_file(path) as file:
        return [
            (name, list(map(int, each.shape)), each.typecode() != "c", name in file.dimensions)
            for name, each in file.variables.items()
        ]


def _read_netcdf3(path: Path, name: str) -> np.ndarray:
    with _scipy_io().netcdf_file(path) as file:
        variable = file.variables[name]
        packing = {key: getattr(variable, key) for key in _PACKING if hasattr(variable, key)}
        return _unpacked(np.array(variable.data), packing)


def netcdf3_variables(path: Path) -> dict[str, Variable]:
    """The variables of a classic netCDF file."""
    _scipy_io()  # the child cannot say that it is missing
    read = partial(in_child, _read_netcdf3, path)
    return {
        name: Variable(tuple(shape), numeric, partial(read, name), is_axis=axis)
        for name, shape, numeric, axis in in_child(_list_netcdf3, path)
    }
