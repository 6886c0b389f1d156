"""Reads numeric arrays from other programs' files, told apart by their content.

Sizes are checked before an array is loaded, and nothing is ever unpickled.
"""

import contextlib
import io
import math
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from ..atomic import PathLike, check_readable
from ..errors import library_errors
from ..text import read_text
from .hdf5 import hdf5_variables, netcdf3_variables
from .matlab import is_matlab, matlab_variables
from .octave import is_octave, octave_variables
from .parts import as_numbers, holds_numbers
from .tables import read_table, sheets, text_rows
from .variables import Reading, Variable

_TEXT_BYTES = 2**27
_NPY_HEADER = 2**16  # bytes at most, and as many for an array of text, such as a format's name
_HDF5 = b"\x89HDF\r\n\x1a\n"
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx",
    b"Octave-1-": "in Octave's binary format; save it with -v7 or -text",
    b"CDF\x05": "netCDF's CDF-5; convert it with `nccopy -k nc4`",
    b"\x1f\x8b": "compressed; unpack it with gunzip",
    b"PAR1": "a Parquet file; save it as CSV",
}


def _npy(opener: Callable[[], IO[bytes]]) -> Variable:
    read = np.lib.format
    with opener() as file:
        start = io.BytesIO(file.read(_NPY_HEADER))
    version, _ = read.read_magic(start)
    header = read.read_array_header_1_0 if version == 1 else read.read_array_header_2_0
    shape, _, dtype = header(start)

    def load() -> np.ndarray:
        if not holds_numbers(dtype) and dtype.itemsize * math.prod(shape) > _NPY_HEADER:
            raise ValueError("its items are no numbers")
        with opener() as file:
            values = read.read_array(file, allow_pickle=False)
        return as_numbers(values) if holds_numbers(dtype) else values

    return Variable(shape, holds_numbers(dtype), load)


def _npz(path: Path, stack: contextlib.ExitStack) -> dict[str, Variable]:
    archive = stack.enter_context(zipfile.ZipFile(path))
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    return {name[:-4]: _npy(partial(archive.open, name)) for name in names}


def _is_workbook(path: Path) -> bool:
    with library_errors(), zipfile.ZipFile(path) as archive:
        return "xl/workbook.xml" in archive.namelist()


def _workbook(path: Path, reading: Reading) -> dict[str, Variable]:
    with sheets(path) as found:
        if reading.variable is not None and reading.variable not in found:
            raise ValueError(f"it has no sheet {reading.variable!r}; it has {', '.join(found)}")
        names = list(found) if reading.variable is None else [reading.variable]
        filled = [name for name in names if found[name].has_numbers()]
        if len(filled) > 1:
            raise ValueError(
                f"it has the sheets {', '.join(filled)}; choose one with --variable "
                "(variable= in Python)"
            )
        return {"": read_table(found[(filled or names)[0]].rows(), reading)}


def _text(path: Path, reading: Reading) -> dict[str, Variable]:
    text = read_text(path, _TEXT_BYTES)
    if "\0" in text:
        raise ValueError(
            "it is not a .npy, .npz, .mat, HDF5, netCDF, .xlsx or text file; export it as one"
        )
    text = text if "\n" in text else text.replace("\r", "\n")
    if is_octave(text):
        return octave_variables(text)
    return {"": read_table(text_rows(text), reading)}


def _binary(path: Path, start: bytes, stack: contextlib.ExitStack) -> dict[str, Variable] | None:
    if start.startswith(b"\x93NUMPY"):
        return {"": _npy(lambda: path.open("rb"))}
    if start.startswith(b"PK\x03\x04"):
        return _npz(path, stack)
    if _HDF5 in (start[:8], start[512:]):
        return hdf5_variables(path, by_matlab=start.startswith(b"MATLAB"))
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        return netcdf3_variables(path)
    # Version 4 has no signature, but opens with a small number.
    if is_matlab(start) or (path.suffix.lower() == ".mat" and b"\0\0" in start[:4]):
        return matlab_variables(path)
    return None


@contextlib.contextmanager
def open_variables(path: PathLike, reading: Reading) -> Iterator[dict[str, Variable]]:
    """A file's arrays by name. The only array of a .npy file or a table is named ""."""
    source = check_readable(path)
    with open(source, "rb") as file:
        start = file.read(520)
    for mark, what in _UNSUPPORTED.items():
        if start.startswith(mark):
            raise ValueError(f"it is {what}")
    if start.startswith(b"PK\x03\x04") and _is_workbook(source):
        yield _workbook(source, reading)
        return
    with contextlib.ExitStack() as stack:
        with library_errors():
            found = _binary(source, start, stack)
        yield _text(source, reading) if found is None else found
