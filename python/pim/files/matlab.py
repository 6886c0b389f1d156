"""Reads MATLAB files in a child process.

On a damaged file, SciPy's reader and the HDF5 library can crash or corrupt the process they run in.
"""

import faulthandler
import io
import json
import os
import signal
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._common import require

_NUMBERS = ("double", "single", "int", "uint")
_PATIENCE = 60  # seconds


def _in_child(read: Callable[[], Any]) -> np.ndarray:
    if not hasattr(os, "fork"):
        return np.asarray(read())
    ours, theirs = os.pipe()
    if (child := os.fork()) == 0:
        try:
            faulthandler.disable()
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(_PATIENCE)
            os.close(ours)
            np.save(result := io.BytesIO(), read(), allow_pickle=False)
            with open(theirs, "wb") as pipe:
                pipe.write(result.getbuffer())
            os._exit(0)
        finally:
            os._exit(1)
    os.close(theirs)
    with open(ours, "rb") as source:
        data = source.read()
    if os.waitpid(child, 0)[1]:
        raise ValueError("MATLAB's format is broken in it")
    return np.load(io.BytesIO(data), allow_pickle=False)


class MatlabFile:
    """Versions 5 to 7."""

    def __init__(self, path: Path) -> None:
        self._path, self._library = path, self._import()

    def variables(self) -> list[tuple[str, list[int], bool]]:
        """Each one's name and shape, and whether it is a numeric array."""
        return json.loads(_in_child(lambda: json.dumps(self._list())).item())

    def load(self, name: str) -> np.ndarray:
        return _in_child(lambda: self._read(name))

    def _import(self) -> Any:
        return require("scipy.io", "a MATLAB file")

    def _list(self) -> list[tuple[str, list[int], bool]]:
        found = self._library.whosmat(self._path, appendmat=False)
        return [
            (name, list(map(int, shape)), kind.startswith(_NUMBERS)) for name, shape, kind in found
        ]

    def _read(self, name: str) -> np.ndarray:
        return self._library.loadmat(self._path, variable_names=[name], appendmat=False)[name]


class Hdf5File(MatlabFile):
    """Version 7.3, which stores each array with its axes reversed."""

    def _import(self) -> Any:
        return require("h5py", "a MATLAB v7.3 file")

    def _list(self) -> list[tuple[str, list[int], bool]]:
        h5py, found = self._library, []
        with h5py.File(self._path, "r") as file:
            for name in file:
                # Links and external storage would read other files.
                entry = (
                    file[name] if isinstance(file.get(name, getlink=True), h5py.HardLink) else None
                )
                if isinstance(entry, h5py.Dataset) and not entry.external and not entry.is_virtual:
                    kind = np.asarray(entry.attrs.get("MATLAB_class", "double")).astype(str).item()
                    plain = entry.dtype.kind in "iufc" or entry.dtype.names == ("real", "imag")
                    numeric = (
                        plain and kind.startswith(_NUMBERS) and "MATLAB_empty" not in entry.attrs
                    )
                    found.append((name, list(entry.shape[::-1]), numeric))
        return found

    def _read(self, name: str) -> np.ndarray:
        with self._library.File(self._path, "r") as file:
            values = file[name][()]
        return (values["real"] + 1j * values["imag"] if values.dtype.names else values).T
