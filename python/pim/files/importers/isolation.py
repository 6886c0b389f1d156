"""Runs a reader in a child process.

On a damaged file, SciPy's readers and the HDF5 library can crash or corrupt their process. The
child is a new interpreter, since a fork of a process with threads is unsafe, above all on macOS.
It is slow to start, so it serves one read after another, until one fails.
"""

import atexit
import contextlib
import json
import os
import pickle
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

_TIMEOUT = 60  # seconds
# The child imports the same files as its parent. It skips the __init__.py of the packages above
# this module, which load the whole receiver and would make it several times slower to start.
_PROGRAM = f"""
import json, sys, types
descriptor, sys.path[:], packages = json.loads(sys.argv[1])
for name, folders in packages.items():
    sys.modules[name] = types.ModuleType(name)
    sys.modules[name].__path__ = folders
from {__name__} import serve
serve(descriptor)
"""


def _send(result: Any, pipe: Any) -> None:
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
    """What `_send` wrote. It is no pickle, since the child may be corrupt."""
    layout = json.loads(pipe.readline())
    if "value" in layout:
        return layout["value"]
    if "count" in layout:
        return tuple(_receive(pipe) for _ in range(layout["count"]))
    if np.dtype(layout["dtype"]).kind not in "iufcSU":
        raise TypeError("its items are no numbers")
    array = np.empty(**layout)
    if pipe.readinto(array.ravel("K").view(np.uint8)) != array.nbytes:
        raise EOFError
    return array


def serve(descriptor: int) -> None:
    """The child's loop. Any exception ends it, as does the end of its parent."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    with socket.socket(fileno=descriptor) as parent, parent.makefile("rwb") as pipe:
        parent.settimeout(None)
        _send("ready", pipe)
        while True:
            pipe.flush()
            signal.alarm(0)
            read, arguments = pickle.load(pipe)
            signal.alarm(_TIMEOUT)
            _send(read(*arguments), pipe)


class _Child:
    """A process that is started when it is first needed, and again after a failure."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._process: subprocess.Popen | None = None
        self._pipe: Any = None

    def _start(self) -> None:
        above = [__name__[:end] for end, letter in enumerate(__name__) if letter == "."]
        packages = {name: list(map(os.path.abspath, sys.modules[name].__path__)) for name in above}
        searched = list(map(os.path.abspath, sys.path))
        ours, theirs = socket.socketpair()
        with ours, theirs:
            ours.settimeout(None)
            self._pipe = ours.makefile("rwb")
            self._process = subprocess.Popen(
                [sys.executable, "-c", _PROGRAM, json.dumps([theirs.fileno(), searched, packages])],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                cwd="/",
                # Without HDF5's lock, a file that the parent has open for writing can be read.
                env={**os.environ, "HDF5_USE_FILE_LOCKING": "FALSE", "OPENBLAS_NUM_THREADS": "1"},
            )
        if not self._pipe.readline():
            raise ImportError(
                f"{sys.executable} did not start the file's reader; run gr_pim doctor"
            )

    def call(self, read: Callable[..., Any], arguments: tuple) -> Any:
        with self._lock:
            try:
                if self._process is None or self._process.poll() is not None:
                    self.stop()
                    self._start()
                self._pipe.write(pickle.dumps((read, arguments)))
                self._pipe.flush()
                return _receive(self._pipe)
            except BaseException as error:
                self.stop()
                if isinstance(error, (json.JSONDecodeError, EOFError, ConnectionError)):
                    raise ValueError("its format is broken") from None
                raise

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
            with contextlib.suppress(OSError):
                self._pipe.close()
        self._process = None


_children: dict[int, _Child] = {}  # by process: a fork must not talk to its parent's child


@atexit.register
def _stop() -> None:
    if child := _children.get(os.getpid()):
        child.stop()


def in_child(read: Callable[..., Any], path: Path, *arguments: Any) -> Any:
    """What `read(path, *arguments)` returns: an array, a tuple of them, or what JSON can hold.

    `read` must be a function at the top level of a module.
    """
    return _children.setdefault(os.getpid(), _Child()).call(read, (path.resolve(), *arguments))
