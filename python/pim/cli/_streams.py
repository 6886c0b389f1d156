"""`-` is standard input or output."""

import argparse
import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

# The options that name a whole file to read. Recordings are not among them, as they are streamed.
_INPUTS = "file", "files", "code", "profile", "covariance", "measured"


class Standard(os.PathLike):
    """A temporary file that stands in for standard input or output, and is called so."""

    def __init__(self, path: Path, name: str, stream: BinaryIO) -> None:
        self._path, self._name, self.stream = path, name, stream

    def __fspath__(self) -> str:
        return str(self._path)

    def __str__(self) -> str:
        return self._name


def raw_output(out: Any) -> BinaryIO | None:
    """Standard output, for samples to be streamed to, if that is what --out names."""
    if not isinstance(out, Standard):
        return None
    if out.stream.isatty():
        raise ValueError("standard output is a terminal; pipe the samples on, or name a file")
    return out.stream


def _names(value: Any) -> list[Any]:
    return list(value) if isinstance(value, (list, tuple)) else [value]


def _take_input(options: argparse.Namespace, folder: Path) -> None:
    given = {key: getattr(options, key, None) for key in (*_INPUTS, "recording", "recordings")}
    if sum(_names(value).count("-") for value in given.values()) > 1:
        raise ValueError("standard input can be read only once; give - for one file at most")
    for key in _INPUTS:
        if "-" in (names := _names(given[key])):
            spool = Standard(folder / "standard input", "standard input", sys.stdin.buffer)
            with open(spool, "wb") as file:
                shutil.copyfileobj(spool.stream, file)
            names[names.index("-")] = spool
            setattr(options, key, names[0] if isinstance(given[key], str) else names)


@contextlib.contextmanager
def _reserved_output() -> Iterator[BinaryIO]:
    """Standard output, while everything that is printed goes to standard error.

    The file descriptor is redirected too, since GNU Radio writes its log there from C++.
    """
    sys.stdout.flush()
    with open(os.dup(1), "wb") as stream, contextlib.redirect_stdout(sys.stderr):
        os.dup2(2, 1)
        try:
            yield stream
        finally:
            os.dup2(stream.fileno(), 1)


@contextlib.contextmanager
def standard_streams(options: argparse.Namespace) -> Iterator[None]:
    """Put files in the place of each `-`. If one is the output, reports go to standard error."""
    if not any("-" in _names(value) for value in vars(options).values()):
        yield
        return
    with tempfile.TemporaryDirectory() as name:
        _take_input(options, Path(name))
        if getattr(options, "out", None) != "-":
            yield
            return
        with _reserved_output() as stream:
            options.out = out = Standard(Path(name, "output"), "standard output", stream)
            yield
            with contextlib.suppress(FileNotFoundError), open(out, "rb") as file:
                shutil.copyfileobj(file, stream)


def folder_from(out: Any) -> Path:
    """The folder that --out names, made if need be."""
    if isinstance(out, Standard):
        raise ValueError("several files are written, so --out must name a folder, and not -")
    if (folder := Path(out)).exists() and not folder.is_dir():
        raise NotADirectoryError(f"{folder} is a file; --out must name a folder")
    folder.mkdir(parents=True, exist_ok=True)
    return folder
