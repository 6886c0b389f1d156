"""Keeps what is written from replacing what is read.

Every reader passes `check_readable` and every writer `check_writable`, and those report here. So a
command is guarded whatever it calls its options, and whichever of the two comes first.
"""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple


class _Identity(NamedTuple):
    """A file under any of its names. The time tells it from a later one that has its inode."""

    device: int
    inode: int
    modified: int


class _FilesInUse(NamedTuple):
    inputs: set[_Identity]
    outputs: dict[_Identity, Path]


_in_use: ContextVar[_FilesInUse | None] = ContextVar("in_use", default=None)
_measurements: set[_Identity] = set()


def _identity(path: Path) -> _Identity:
    status = path.stat()
    return _Identity(status.st_dev, status.st_ino, status.st_mtime_ns)


def _clash(output: Path) -> OSError:
    return FileExistsError(f"{output} is also an input, and would be lost; write to another name")


@contextlib.contextmanager
def guarding_inputs() -> Iterator[None]:
    """Within this, no file may be both read and written."""
    token = _in_use.set(_FilesInUse(set(), {}))
    try:
        yield
    finally:
        _in_use.reset(token)


def note_input(path: Path) -> None:
    """Refuse a file that is to be written."""
    if (in_use := _in_use.get()) is not None:
        if (identity := _identity(path)) in in_use.outputs:
            raise _clash(in_use.outputs[identity])
        in_use.inputs.add(identity)


def note_output(path: Path) -> None:
    """Refuse a file that was read."""
    if not path.is_file():
        return
    identity, in_use = _identity(path), _in_use.get()
    if identity in _measurements or (in_use is not None and identity in in_use.inputs):
        raise _clash(path)
    if in_use is not None:
        in_use.outputs[identity] = path


def protect(path: Path) -> None:
    """Guard a file of measurements in a user's own program too: nothing of ours can remake it."""
    if _in_use.get() is None:
        _measurements.add(_identity(path))
