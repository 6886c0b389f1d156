"""Raw samples from standard input or a named pipe."""

import contextlib
import io
import select
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..._common import checks, counted, limits
from ..atomic import PathLike
from .samples import CHUNK_VALUES, Layout, component_type

_TIMEOUT = 0.02  # seconds that samples wait for more


def is_pipe(path: PathLike) -> bool:
    """Whether it is `-`, or can be read only once."""
    return str(path) == "-" or Path(path).is_fifo()


def _has_more(stream: Any) -> bool:
    try:
        return bool(select.select([stream], [], [], _TIMEOUT)[0])
    except io.UnsupportedOperation:  # it is in memory
        return True


class PipedSamples:
    """As `Samples`, but of no known length, and each passed on soon after it has come."""

    length = None

    def __init__(self, path: PathLike, datatype: str | None, antennas: int | None) -> None:
        count = 1 if antennas is None else antennas
        self.antennas = checks.integer("antennas", count, 1, limits.ANTENNAS)
        self.warnings: list[str] = []
        self._path, self._layout = path, Layout(component_type(datatype or "cf32"), self.antennas)
        if str(path) == "-" and sys.stdin.isatty():
            raise ValueError("standard input is a terminal; pipe samples into it, or name a file")

    def _chunks(self, stream: Any) -> Iterator[bytes]:
        size = max(CHUNK_VALUES // self.antennas, 1) * self._layout.frame
        data = bytearray()
        while more := stream.read1(size - len(data)):
            data += more
            if len(data) == size or not _has_more(stream):
                whole = len(data) // self._layout.frame * self._layout.frame
                yield bytes(data[:whole])
                del data[:whole]
        if leftover := len(data) % self._layout.frame:
            self.warnings.append(
                "the piped samples are truncated, or their format or number of antennas is wrong: "
                f"they end {counted(leftover, 'byte')} into a sample"
            )
        yield bytes(data[: len(data) - leftover])

    def __iter__(self) -> Iterator[np.ndarray]:
        standard = str(self._path) == "-"
        with (
            contextlib.nullcontext(sys.stdin.buffer) if standard else open(self._path, "rb")
        ) as stream:
            for index, data in enumerate(filter(None, self._chunks(stream))):
                if index == 0 and (data[8:12] == b"WAVE" or data[257:262] == b"ustar"):
                    raise ValueError(
                        "a pipe carries raw samples, and no WAV file or archive; name the file"
                    )
                yield self._layout.decode(data)
