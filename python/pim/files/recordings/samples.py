"""Streams samples out of one file of interleaved antennas, or out of one file an antenna."""

import bisect
import contextlib
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np

from ..._common import checks, counted, limits
from ...link import Profile
from ..atomic import PathLike, check_readable
from .annotations import Annotation

CHUNK_VALUES = 2**19  # values read at a time
_ALIASES = {"fc32": "cf32", "sc16": "ci16", "cs16": "ci16", "sc8": "ci8", "cs8": "ci8"}
# Samples that no file has are zeros, which keeps a burst's timing. Past this many, a burst is lost
# anyway, and a counter's leap must not take hours.
_MAX_ZERO_FILL = 2**14
INT24 = np.dtype("V3")  # little-endian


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


class Source(NamedTuple):
    """The bytes of a file, or of an archive's member."""

    name: str
    size: int
    open: Callable[[], AbstractContextManager[IO[bytes]]]


def on_disk(path: PathLike) -> Source:
    """A regular file as a source."""
    source = check_readable(path)
    return Source(str(path), source.stat().st_size, lambda: source.open("rb"))


class Segment(NamedTuple):
    """Samples that follow each other both in time and in the file."""

    start: int  # on the count of samples that the antennas share
    length: int
    offset: int  # in bytes

    @property
    def end(self) -> int:
        return self.start + self.length


class Layout(NamedTuple):
    """Complex samples with the antenna index fastest."""

    component: np.dtype
    antennas: int

    @property
    def frame(self) -> int:
        return 2 * self.component.itemsize * self.antennas

    def whole(self, source: Source, offset: int = 0, size: int | None = None) -> "SampleFile":
        """One segment, of `size` bytes or all that are left."""
        length, leftover = divmod(source.size - offset if size is None else size, self.frame)
        return SampleFile(source, self, [Segment(0, length, offset)], leftover)

    def decode(self, data: bytes) -> np.ndarray:
        """(T, N) complex64, with an integer's full scale at 1."""
        if self.component == INT24:
            widened = np.zeros((len(data) // 3, 4), np.uint8)
            widened[:, 1:] = np.frombuffer(data, np.uint8).reshape(-1, 3)
            return self._replace(component=np.dtype("<i4")).decode(widened.tobytes())
        with np.errstate(all="ignore"):
            parts = np.frombuffer(data, self.component).astype(np.float32, copy=False)
        if self.component.kind != "f":
            half = 2.0 ** (8 * self.component.itemsize - 1)
            parts = (parts - (half - 0.5 if self.component.kind == "u" else 0)) / np.float32(half)
        return parts.astype(np.float32, copy=False).view(np.complex64).reshape(-1, self.antennas)


class SampleFile(NamedTuple):
    """Where a source's samples lie."""

    source: Source
    layout: Layout
    segments: Sequence[Segment]  # at least one, in the order of time, and not overlapping
    leftover: int = 0  # bytes after the last whole sample

    def read(self, stream: IO[bytes], first: int, count: int) -> np.ndarray:
        """(count, N) samples, with zeros for those that it does not have."""
        frame, pieces = self.layout.frame, []
        at = bisect.bisect(self.segments, first, key=lambda segment: segment.end)
        while at < len(self.segments) and (segment := self.segments[at]).start < first + count:
            begin, end = max(segment.start, first), min(segment.end, first + count)
            stream.seek(segment.offset + (begin - segment.start) * frame)
            if len(data := stream.read((end - begin) * frame)) < (end - begin) * frame:
                raise OSError(f"{self.source.name} grew shorter while it was read; try again")
            pieces.append((begin - first, self.layout.decode(data)))
            at += 1
        if pieces and len(pieces[0][1]) == count:
            return pieces[0][1]
        samples = np.zeros((count, self.layout.antennas), np.complex64)
        for place, piece in pieces:
            samples[place : place + len(piece)] = piece
        return samples


class Samples:
    """Files side by side, as one stream of N-vectors, until the first of them ends.

    Attributes:
        length: the samples of the stream.
        warnings: signs that a file was cut short or changed.
    """

    def __init__(self, files: Sequence[SampleFile], warnings: Sequence[str] = ()) -> None:
        self.files = files
        total = sum(file.layout.antennas for file in files)
        self.antennas = checks.integer("the number of antennas", total, 1, limits.ANTENNAS)
        shortest, longest = (f(files, key=lambda file: file.segments[-1].end) for f in (min, max))
        end = shortest.segments[-1].end
        latest = max(files, key=lambda file: file.segments[0].start)
        if shortest.segments[0].start < end <= latest.segments[0].start:
            raise ValueError(
                f"by their core:global_index and core:offset, {shortest.source.name} ends before "
                f"{latest.source.name} starts; give recordings that share a count of samples"
            )
        self._spans = self._spans_until(end)
        self.length = sum(map(len, self._spans))
        cut = [
            f"{file.source.name} is truncated, or its format or number of antennas is wrong: it "
            f"ends {counted(file.leftover, 'byte')} into a sample"
            for file in files
            if file.leftover
        ]
        self.warnings = list(warnings) or cut[:1]
        if (more := longest.segments[-1].end - end) > 0:
            self.warnings.append(
                f"{shortest.source.name} is truncated: {longest.source.name} has "
                f"{counted(more, 'sample')} more"
            )

    def _spans_until(self, end: int) -> list[range]:
        spans: list[range] = []
        for segment in sorted(
            segment for file in self.files for segment in file.segments if segment.start < end
        ):
            stop = min(segment.end, end)
            if spans and segment.start - spans[-1].stop <= _MAX_ZERO_FILL:
                spans[-1] = range(spans[-1].start, max(spans[-1].stop, stop))
            else:
                spans.append(range(segment.start - _MAX_ZERO_FILL * bool(spans), stop))
        return spans

    def __iter__(self) -> Iterator[np.ndarray]:
        step = max(CHUNK_VALUES // self.antennas, 1)
        with contextlib.ExitStack() as stack:
            streams = [stack.enter_context(file.source.open()) for file in self.files]
            for span in self._spans:
                for first in span[::step]:
                    count = min(step, span.stop - first)
                    parts = [f.read(s, first, count) for f, s in zip(self.files, streams)]
                    yield parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)


class Recording(NamedTuple):
    """Samples, with what their metadata says of them."""

    samples: Samples
    profile: Profile | None = None
    sample_rate: float | None = None
    is_raw: bool = False
    annotations: Sequence[Annotation] = ()


def raw_files(paths: Sequence[PathLike], datatype: str | None, antennas: int | None) -> Samples:
    """Files with no metadata, as GNU Radio's File Sink writes them."""
    if antennas is None and len(paths) == 1:
        raise ValueError(
            f"{check_readable(paths[0])} has no metadata; say how many antennas it "
            "interleaves with --antennas, and its --format if that is not cf32"
        )
    total = checks.integer("antennas", len(paths) if antennas is None else antennas, 1)
    if total % len(paths):
        raise ValueError(f"{len(paths)} files cannot share {total} antennas; check --antennas")

    def named(path: PathLike) -> str:
        suffix = Path(path).suffix[1:].lower()
        return suffix if suffix in (*_ALIASES, "ci16", "ci8", "cu8", "cf64") else "cf32"

    each = total // len(paths)
    layouts = [Layout(component_type(datatype or named(path)), each) for path in paths]
    return Samples([layout.whole(on_disk(path)) for layout, path in zip(layouts, paths)])
