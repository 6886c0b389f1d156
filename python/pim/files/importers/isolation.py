"""Runs a reader in a child process.

On a damaged file, SciPy's readers and the HDF5 library can crash or corrupt their process.
"""

import faulthandler
import json
import os
import signal
from collections.abc import Callable
from typing import Any, BinaryIO

import numpy as np

_TIMEOUT = 60  # seconds


def _send(result: Any, pipe: BinaryIO) -> None:
    """A line of JSON, and after it an array's bytes, which neither side copies."""
    if isinstance(result, tuple):
        pipe.write(json.dumps({"count": len(result)}).encode() + b"\n")
        for each in result:
            _send(each, pipe)
    elif isinstance(result, np.ndarray):
        order = "F" if result.flags.f_contiguous else "C"
        layout = {"shape": result.shape, "dtype": result.dtype.str, "order": order}
        pipe.write(json.dumps(layout).encode() + b"\n")
        pipe.write(result.ravel("F" if order == "F" else "C").view(np.uint8).data)
    else:
        pipe.write(json.dumps({"value": result}).encode() + b"\n")


def _receive(pipe: Any) -> Any:
    layout = json.loads(pipe.readline() or '{"value": null}')
    if "value" in layout:
        return layout["value"]
    if "count" in layout:
        return tuple(_receive(pipe) for _ in range(layout["count"]))
    if np.dtype(layout["dtype"]).kind not in "iufcSU":
        raise ValueError("its items are no numbers")
    array = np.empty(**layout)
    pipe.readinto(array.ravel("K").view(np.uint8))
    return array


def in_child(read: Callable[[], Any]) -> Any:
    """What `read` returns: an array, a tuple of arrays, or something that JSON can hold."""
    if not hasattr(os, "fork"):
        return read()
    ours, theirs = os.pipe()
    if (child := os.fork()) == 0:
        try:
            faulthandler.disable()
            os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(_TIMEOUT)
            os.close(ours)
            with open(theirs, "wb") as pipe:
                _send(read(), pipe)
            os._exit(0)
        finally:
            os._exit(1)
    os.close(theirs)
    try:
        with open(ours, "rb") as source:
            result = _receive(source)
    finally:
        failed = os.waitpid(child, 0)[1]
    if failed:
        raise ValueError("its format is broken")
    return result
