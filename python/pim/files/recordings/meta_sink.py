"""What GNU Radio's File Meta Sink writes: segments of samples, each described by a PMT dictionary.

The few PMT types of a header are read here, so that no GNU Radio is needed.
"""

import struct
from fractions import Fraction
from typing import IO, Any

import numpy as np

from ..._common import checks, counted, limits
from .samples import Layout, Recording, SampleFile, Samples, Segment, Source

_HEADER_BYTES = 149  # then come the user's own keys, up to `strt`
_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _DICT, _TUPLE = 0, 1, 2, 6, 7, 9, 12
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_COMPONENTS = {0: "i1", 1: "<i2", 2: "<i4", 5: "<f4", 6: "<f8"}  # by gr_file_types
_ROUNDING = 0.99  # of a sample: a change of rate moves each of two tags by up to a half


def _value(data: bytes, at: int) -> tuple[Any, int]:
    """The PMT that starts here, and where it ends. A dictionary is nested pairs."""
    tag, at = data[at], at + 1
    if tag in (_TRUE, _FALSE, _NULL):
        return {_TRUE: True, _FALSE: False, _NULL: None}[tag], at
    if tag in _NUMBERS:
        return struct.unpack_from(_NUMBERS[tag], data, at)[0], at + struct.calcsize(_NUMBERS[tag])
    if tag == _SYMBOL:
        end = at + 2 + struct.unpack_from(">H", data, at)[0]
        return data[at + 2 : end].decode(), end
    if tag not in (_PAIR, _DICT, _TUPLE):
        raise ValueError
    count, at = (struct.unpack_from(">I", data, at)[0], at + 4) if tag == _TUPLE else (2, at)
    items = []
    for _ in range(count):
        item, at = _value(data, at)
        items.append(item)
    return items, at


def _header(data: bytes) -> dict[str, Any] | None:
    header = {}
    try:
        rest, _ = _value(data[:_HEADER_BYTES], 0)
        while rest is not None:
            (key, value), rest = rest
            header[key] = value
    except (ValueError, TypeError, IndexError, struct.error):
        return None
    numbers = [header.get(key) for key in ("strt", "bytes", "size", "type")]
    if not all(isinstance(n, int) and n >= 0 for n in numbers) or header["strt"] < _HEADER_BYTES:
        return None
    return header if {"cplx", "rx_rate"} <= header.keys() else None


def is_meta_sink(start: bytes) -> bool:
    """Whether a file starts with such a header."""
    return _header(start) is not None


def _layout(header: dict[str, Any], is_iq: bool) -> Layout:
    if not (header["cplx"] or is_iq):
        raise ValueError(
            "its File Meta Sink header says that its samples are real-valued; record complex "
            "ones, or give --format if they are I and Q in turn"
        )
    component = np.dtype(_COMPONENTS.get(header["type"], "V1"))
    # A stream of single shorts may be I and Q in turn.
    antennas, odd = divmod(max(header["size"], 2 * component.itemsize), 2 * component.itemsize)
    if component.kind == "V" or odd:
        raise ValueError("its File Meta Sink header has an unknown type; record complex floats")
    return Layout(component, checks.integer("its vector length", antennas, 1, limits.ANTENNAS))


def _next_header(file: IO[bytes], at: int) -> dict[str, Any] | None:
    file.seek(at)
    return _header(file.read(_HEADER_BYTES))


class _Timeline:
    """Places segments by their rx_time, which a radio tags at its start and after an overflow.

    A header has the time of such a tag, or else one that the sink carried on: the header before's
    if another tag began the segment, and that plus the segment's length if the segment was full.
    Only a tag's time counts, and against the tag before it:

        dropped = (time - earlier time) * rate - samples between the two.
    """

    def __init__(self) -> None:
        self.segments: list[Segment] = []
        self._tagged = self._previous = Fraction(0)  # times, in samples
        self._tagged_at = self._items = self._dropped = self._steps_back = 0
        self._is_timed = False  # a sink that saw no tag at its start counts from 0

    def add(self, header: dict[str, Any], length: int, offset: int) -> None:
        start, time = self.segments[-1].end if self.segments else 0, _time_in_samples(header)
        if not self.segments:
            self._tagged, self._is_timed = time, bool(time)
        elif all(abs(time - self._previous - step) > _ROUNDING for step in (0, self._items)):
            jump = time - self._tagged - (start - self._tagged_at)
            dropped = round(jump) if jump > _ROUNDING else 0
            self._dropped += dropped
            self._steps_back += jump < -_ROUNDING
            start += dropped if self._is_timed else 0
            self._tagged, self._tagged_at = time, start
        self._previous, self._items = time, header["bytes"] // max(header["size"], 1)
        self.segments.append(Segment(start, length, offset))

    def warnings(self, name: str) -> list[str]:
        found = []
        if self._dropped:
            lacks = "lacks" if self._is_timed else "may lack up to"
            found.append(
                f"{name} {lacks} {counted(self._dropped, 'sample')}, which by its rx_time were "
                "dropped"
            )
        if self._steps_back:
            found.append(f"{name} has an rx_time that goes back, so it may hide dropped samples")
        return found


def _time_in_samples(header: dict[str, Any]) -> Fraction:
    """Exactly, since a double cannot hold a date to within a sample. 0 if it has none."""
    try:
        whole, fraction = header["rx_time"]
        return (Fraction(whole) + Fraction(fraction)) * Fraction(header["rx_rate"])
    except (KeyError, TypeError, ValueError, OverflowError):
        return Fraction(0)


def open_meta_sink(data: Source, headers: Source, is_iq: bool) -> Recording:
    """`headers` is `data` itself unless they are detached. `is_iq` overrules a real type."""
    inline, timeline, warnings = headers is data, _Timeline(), []
    segments = timeline.segments
    with headers.open() as file:
        if (first := _next_header(file, 0)) is None:
            raise ValueError(f"{headers.name} holds no File Meta Sink header")
        layout, at, offset, leftover = _layout(first, is_iq), 0, 0, 0
        while at < headers.size and (header := _next_header(file, at)) is not None:
            if _layout(header, is_iq) != layout:
                raise ValueError("its File Meta Sink headers differ in type; record one kind")
            at += header["strt"]
            offset = min(at if inline else offset, data.size)
            size, left = header["bytes"], data.size - offset
            if size > left:
                warnings = [f"{data.name} is truncated: its last header promises {size} bytes"]
            # A sink that was never closed leaves its last length at 0.
            if size > left or (not size and _next_header(file, at) is None):
                size = left
            length, leftover = divmod(size, layout.frame)
            if length:
                if segments and header["rx_rate"] != first["rx_rate"]:
                    raise ValueError("its sample rate changes on the way; record at one rate")
                first = first if segments else header  # a radio's own rate comes as a tag
                timeline.add(header, length, offset)
            offset += size
            at = offset if inline else at
    if offset < data.size:
        warnings = [
            f"{data.name} is damaged: no header describes its last {data.size - offset} bytes"
        ]
    samples = Samples(
        [SampleFile(data, layout, segments or [Segment(0, 0, 0)], leftover)], warnings
    )
    samples.warnings += timeline.warnings(data.name)
    return Recording(samples, None, checks.number("rx_rate", first["rx_rate"], 0) or None)
