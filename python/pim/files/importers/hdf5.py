"""HDF5 files, which MATLAB's version 7.3 and netCDF-4 also are, and classic netCDF."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._common import require
from .isolation import in_child
from .parts import as_numbers, holds_numbers
from .variables import Variable

_NUMBERS = ("double", "single", "int", "uint")
_NETCDF_FILL = np.float32(9.9692099683868690e36)  # where nothing was written
_PACKING = ("_FillValue", "missing_value", "scale_factor", "add_offset")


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
    return "OCTAVE_NEW_FORMAT" in dataset.parent.attrs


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


def hdf5_variables(path: Path, by_matlab: bool) -> dict[str, Variable]:
    """Such as H and run1/H."""
    h5py = require("h5py", "an HDF5, netCDF-4 or MATLAB v7.3 file")

    def listing() -> list[tuple[str, str, list[int], bool, bool]]:
        found = []

        def visit(key: str, entry: Any) -> None:  # links, which could lead out, are not visited
            if key.startswith("#") or not isinstance(entry, h5py.Dataset):
                return
            if entry.external or entry.is_virtual or entry.shape is None:
                return
            shape = entry.shape[::-1] if by_matlab or _is_column_major(entry) else entry.shape
            is_axis = _text(entry.attrs.get("CLASS", "")) == "DIMENSION_SCALE"
            name = key.replace("/value", "") if _by_octave(entry) else key
            found.append((name, key, list(shape), _is_numeric(entry), is_axis))

        with h5py.File(path, "r") as file:
            file.visititems(visit)
        return found

    def read(key: str) -> np.ndarray:
        with h5py.File(path, "r") as file:
            dataset = file[key]
            values = _unpacked(as_numbers(np.asarray(dataset[()])), dataset.attrs)
            return values.T if by_matlab or _is_column_major(dataset) else values

    return {
        name: Variable(tuple(shape), numeric, partial(in_child, partial(read, key)), is_axis=scale)
        for name, key, shape, numeric, scale in in_child(listing)
    }


def netcdf3_variables(path: Path) -> dict[str, Variable]:
    """The variables of a classic netCDF file."""
    library = require("scipy.io", "a netCDF file")

    def listing() -> list[tuple[str, list[int], bool, bool]]:
        with library.netcdf_file(path) as file:
            return [
                (name, list(map(int, each.shape)), each.typecode() != "c", name in file.dimensions)
                for name, each in file.variables.items()
            ]

    def read(name: str) -> np.ndarray:
        with library.netcdf_file(path) as file:
            variable = file.variables[name]
            packing = {key: getattr(variable, key) for key in _PACKING if hasattr(variable, key)}
            return _unpacked(np.array(variable.data), packing)

    return {
        name: Variable(tuple(shape), numeric, partial(in_child, partial(read, name)), is_axis=axis)
        for name, shape, numeric, axis in in_child(listing)
    }
