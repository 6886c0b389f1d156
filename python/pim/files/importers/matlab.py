"""MATLAB's files of versions 4 to 7, with what their structs and cells hold."""

import contextlib
import io
import re
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._common import FILE_VALUES, require
from ..expansion import most_expanded
from .isolation import in_child
from .variables import Variable, reading_by_series

_NUMBERS = ("double", "single", "int", "uint")
_CONTAINERS = ("struct", "cell")
_COMPRESSED = 15
_COMPLEX_BYTES = 16
_HEADER = 128
_VARIABLE_HEADER = 4096  # bytes of a variable that hold its name and shape, compressed or not


def is_matlab(start: bytes) -> bool:
    """Whether a file that starts so is of version 5, 6 or 7."""
    return start[124:_HEADER] in (b"\0\1IM", b"\1\0MI")


def _top_level(library: Any, path: Path) -> Iterator[tuple[str, tuple[int, ...], str, int]]:
    """Each variable's name, shape, class and unpacked bytes.

    SciPy cannot list an object, such as a string or a table, so it is shown one variable at a time.
    """
    with open(path, "rb") as file:
        if not is_matlab(header := file.read(_HEADER)):
            for name, shape, group in library.whosmat(path, appendmat=False):
                yield name, shape, group, 0
            return
        tags = struct.Struct("<II" if header.endswith(b"IM") else ">II")
        while tag := file.read(tags.size):
            kind, size = tags.unpack(tag)
            if (end := file.tell() + size) > path.stat().st_size:
                raise EOFError
            start = file.read(min(size, _VARIABLE_HEADER))
            if kind == _COMPRESSED:
                _, size = tags.unpack(zlib.decompressobj().decompress(start, tags.size))
            try:
                [(name, shape, group)] = library.whosmat(io.BytesIO(header + tag + start))
            except TypeError:  # an object has no shape
                name, shape, group = "an object", (), "object"
            yield name, shape, group, size
            file.seek(end)


def _leaves(name: str, value: Any) -> Iterator[tuple[str, np.ndarray]]:
    """The arrays inside a value, under the names that MATLAB would reach them by."""
    if type(value) is not np.ndarray:  # an object, a function or a sparse matrix
        return
    if value.dtype.names:
        for index, entry in enumerate(value.ravel("F"), 1):
            for field in value.dtype.names:
                which = f"({index})" if value.size > 1 else ""
                yield from _leaves(f"{name}{which}.{field}", entry[field])
    elif value.dtype.kind == "O":
        for index, entry in enumerate(value.ravel("F"), 1):
            yield from _leaves(f"{name}{{{index}}}", entry)
    else:
        yield name, value


def _largest_listed(path: Path, sizes: list[int], most_values: int) -> int:
    """The bytes of the largest struct or cell that is unpacked, given those of them all."""
    one = _COMPLEX_BYTES * most_values
    together = max(one // 2, most_expanded(path))  # any file may hold the most real values
    return one if sum(sizes) <= together else min(one, together // len(sizes))


def _library() -> Any:
    return require("scipy.io", "a MATLAB file")


def _inside(path: Path, top: str) -> dict[str, np.ndarray]:
    return dict(_leaves(top, _library().loadmat(path, variable_names=[top], appendmat=False)[top]))


def _listing(path: Path, most_values: int) -> list[tuple[str, list[int], bool, str]]:
    """Each array's name and shape, whether it is numeric, and why it cannot be read."""
    found, tops = [], list(_top_level(_library(), path))
    sizes = [size for _, _, kind, size in tops if kind in _CONTAINERS]
    most = _largest_listed(path, sizes, most_values)
    for top, shape, kind, size in tops:
        if kind in _CONTAINERS and size > most:
            # It cannot be listed unread, so it stands as the array that it is as large as.
            refusal = (
                f"{top} expands to {size} bytes, past the limit of {most} for a {kind} of this "
                "file; save a part of it, or save it with -v7.3"
            )
            found.append((top, [size // _COMPLEX_BYTES + 1], True, refusal))
        elif kind in _CONTAINERS:
            with contextlib.suppress(Exception):  # one that SciPy fails on spoils no other
                arrays = _inside(path, top).items()
                found += [(n, list(a.shape), a.dtype.kind in "iufc", "") for n, a in arrays]
        elif not top.startswith("__"):  # where MATLAB keeps the content of its objects
            found.append((top, list(map(int, shape)), kind.startswith(_NUMBERS), ""))
    return found


def _read(path: Path, names: list[str]) -> tuple[np.ndarray, ...]:
    arrays = _inside(path, re.split(r"[.({]", names[0])[0])
    return tuple(arrays[name] for name in names)


def matlab_variables(path: Path) -> dict[str, Variable]:
    """Such as H, data.H, runs(2).H and cells{1}."""
    _library()  # the child cannot say that it is missing
    listed = in_child(_listing, path, FILE_VALUES)
    shapes = {name: shape for name, shape, numeric, _ in listed if numeric}
    reader = reading_by_series(shapes, partial(in_child, _read, path))
    return {
        name: Variable(tuple(shape), numeric, partial(reader, name), refusal=refusal)
        for name, shape, numeric, refusal in listed
    }
