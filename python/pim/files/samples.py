"""Streams samples out of one file of interleaved antennas, or out of one file an antenna."""

import contextlib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .._common import checks, limits
from .atomic import PathLike, check_readable

_PIECE = 2**19  # values read at a time
_ALIASES = {"fc32": "cf32", "sc16": "ci16", "cs16": "ci16", "sc8": "ci8", "cs8": "ci8"}


def component_type(datatype: str) -> np.dtype:
    """The type of I and of Q, from a name such as cf32_le, ci16 or cu8."""
    name = _ALIASES.get(str(datatype).lower(), str(datatype).lower())
    if not (match := re.fullmatch(r"([cr])(f32|f64|[iu]32|[iu]16|[iu]8)(_le|_be)?", name)):
        raise ValueError(
            f"the sample format {datatype!r:.40} is unknown; use cf32, ci16, ci8 or cu8"
        )
    if match[1] == "r":
        raise ValueError(
            f"its samples are real-valued ({name}), and not IQ; record complex samples, "
            "such as cf32"
        )
    return np.dtype(f"{'>' if match[3] == '_be' else '<'}{match[2][0]}{int(match[2][1:]) // 8}")


@dataclass(frozen=True)
class SampleFile:
    """Complex samples with the antenna index fastest, between a header and a trailer."""

    path: Path
    component: np.dtype
    antennas: int
    header: int = 0
    trailer: int = 0

    @property
    def frame(self) -> int:
        return 2 * self.component.itemsize * self.antennas

    @property
    def size(self) -> int:
        return max(check_readable(self.path).stat().st_size - self.header - self.trailer, 0)

    def decode(self, data: bytes) -> np.ndarray:
        """(T, N) complex64, with an integer's full scale at 1."""
        with np.errstate(all="ignore"):
            parts = np.frombuffer(data, self.component).astype(np.float32, copy=False)
        if self.component.kind != "f":
            half = 2.0 ** (8 * self.component.itemsize - 1)
            parts = (parts - (half - 0.5 if self.component.kind == "u" else 0)) / np.float32(half)
        return parts.astype(np.float32, copy=False).view(np.complex64).reshape(-1, self.antennas)


class Samples:
    """Files side by side, as one stream of N-vectors.

    Attributes:
        length: the samples that all of them have.
        warnings: signs that a file was cut short.
    """

    def __init__(self, files: Sequence[SampleFile]) -> None:
        self.files = files
        total = sum(file.antennas for file in files)
        self.antennas = checks.integer("the number of antennas", total, 1, limits.ANTENNAS)
        lengths = [file.size // file.frame for file in files]
        self.length = min(lengths)
        self.warnings = [
            f"{file.path} is truncated, or its format or number of antennas is wrong: it ends "
            f"{file.size % file.frame} bytes into a sample"
            for file in files
            if file.size % file.frame
        ][:1]
        if max(lengths) > self.length:
            self.warnings.append(
                f"{files[lengths.index(self.length)].path} is truncated: it has {self.length} "
                f"samples, and another file has {max(lengths)}"
            )

    def __iter__(self) -> Iterator[np.ndarray]:
        step = max(_PIECE // self.antennas, 1)
        with contextlib.ExitStack() as stack:
            streams = [stack.enter_context(open(file.path, "rb")) for file in self.files]
            for file, stream in zip(self.files, streams):
                stream.seek(file.header if self.length else 0)
            for first in range(0, self.length, step):
                count = min(step, self.length - first)
                parts = [f.decode(s.read(count * f.frame)) for f, s in zip(self.files, streams)]
                yield parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


def raw_files(paths: Sequence[PathLike], datatype: str | None, antennas: int | None) -> Samples:
    """Files with no metadata, as GNU Radio's File Sink writes them."""
    if antennas is None and len(paths) == 1:
        raise ValueError(
            f"{check_readable(paths[0])} has no SigMF metadata; say how many antennas it "
            "interleaves with --antennas, and its --format if that is not cf32"
        )
    total = checks.integer("antennas", len(paths) if antennas is None else antennas, 1)
    if total % len(paths):
        raise ValueError(f"{len(paths)} files cannot share {total} antennas; check --antennas")

    def named(path: PathLike) -> str:
        suffix = Path(path).suffix[1:].lower()
        return suffix if suffix in (*_ALIASES, "ci16", "ci8", "cu8", "cf64") else "cf32"

    each = total // len(paths)
    return Samples([SampleFile(Path(p), component_type(datatype or named(p)), each) for p in paths])
