"""Reads numeric arrays from .npy, .npz, .mat and text files, told apart by their content.

Sizes are checked before anything is loaded, and nothing is ever unpickled.
"""

import contextlib
import math
import warnings
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from .._common import FILE_VALUES
from .atomic import PathLike, check_readable
from .matlab import Hdf5File, MatlabFile
from .tables import read_table


class Variable(NamedTuple):
    """An array in a file, not yet read."""

    shape: tuple[int, ...]
    numeric: bool
    reader: Callable[[], Any]

    def load(self) -> np.ndarray:
        if math.prod(self.shape) > FILE_VALUES:
            raise ValueError(
                f"an array of shape {self.shape} is past the limit of {FILE_VALUES} values; "
                "save a part of it"
            )
        with _damage():
            return np.asarray(self.reader())


@contextlib.contextmanager
def _damage() -> Iterator[None]:
    """The libraries raise every kind of error on a damaged file."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ImportError:
        raise
    except Exception as error:
        raise ValueError(f"it is damaged or cut short ({error!s:.100}); save it again") from None


def _npy(opener: Callable[[], IO[bytes]]) -> Variable:
    with opener() as file:
        read = np.lib.format
        header = (
            read.read_array_header_1_0
            if read.read_magic(file)[0] == 1
            else read.read_array_header_2_0
        )
        shape, _, dtype = header(file)

    def load() -> np.ndarray:
        if dtype.itemsize > 256:
            raise ValueError("its items are no numbers")
        with opener() as file:
            return read.read_array(file, allow_pickle=False)

    return Variable(shape, dtype.kind in "iufc", load)


def _npz(path: Path, stack: contextlib.ExitStack) -> dict[str, Variable]:
    archive = stack.enter_context(zipfile.ZipFile(path))
    names = [name for name in archive.namelist() if name.endswith(".npy")]
    return {name[:-4]: _npy(partial(archive.open, name)) for name in names}


def _matlab(file: MatlabFile) -> dict[str, Variable]:
    return {
        name: Variable(tuple(shape), numeric, partial(file.load, name))
        for name, shape, numeric in file.variables()
    }


@contextlib.contextmanager
def open_variables(path: PathLike) -> Iterator[dict[str, Variable]]:
    """A file's arrays by name. The only array of a .npy or text file is named ""."""
    source = check_readable(path)
    with open(source, "rb") as file:
        start = file.read(520)
    with contextlib.ExitStack() as stack:
        with _damage():
            if start.startswith(b"\x93NUMPY"):
                found = {"": _npy(lambda: source.open("rb"))}
            elif start.startswith(b"PK\x03\x04"):
                found = _npz(source, stack)
            elif b"\x89HDF\r\n\x1a\n" in (start[:8], start[512:]):
                found = _matlab(Hdf5File(source))
            elif start[124:128] in (b"\0\1IM", b"\1\0MI"):
                found = _matlab(MatlabFile(source))
            else:
                found = None
        if found is None:
            table = read_table(source)
            found = {"": Variable(table.shape, True, lambda: table)}
        yield found


def choose(
    variables: dict[str, Variable], name: str | None, suits: Callable[[tuple[int, ...]], bool]
) -> np.ndarray:
    """The named array, or else the only numeric one whose shape suits."""
    numeric = {key: each for key, each in variables.items() if each.numeric}
    if not numeric:
        raise ValueError(
            "it holds no numeric array; save a plain one, as structs, cells, pickled objects and "
            "workbooks are not read"
        )
    listing = ", ".join(f"{key:.30} {each.shape}" for key, each in list(numeric.items())[:10])
    if name is not None and "" not in numeric:
        if name not in numeric:
            raise ValueError(f"it has no numeric variable {name!r}; it has {listing}")
        return numeric[name].load()
    fitting = [each for each in numeric.values() if math.prod(each.shape) > 1 and suits(each.shape)]
    if len(candidates := fitting or list(numeric.values())) > 1:
        raise ValueError(f"it holds {listing}; choose one with --variable (variable= in Python)")
    return candidates[0].load()
