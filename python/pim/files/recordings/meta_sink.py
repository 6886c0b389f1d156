"""What GNU Radio's File Meta Sink writes: segments of samples, each described by a PMT dictionary.

The few PMT types of a header are read here, so that no GNU Radio is needed.
"""

import struct
from typing import IO, Any

import numpy as np

from ..._common import checks, limits
from .samples import Layout, Recording, SampleFile, Samples, Segment, Source

_HEADER_BYTES = 149  # then come the user's own keys, up to `strt`
_TRUE, _FALSE, _SYMBOL, _NULL, _PAIR, _DICT, _TUPLE = 0, 1, 2, 6, 7, 9, 12
_NUMBERS = {3: ">i", 4: ">d", 11: ">Q", 13: ">q"}
_COMPONENTS = {0: "i1", 1: "<i2", 2: "<i4", 5: "<f4", 6: "<f8"}  # by gr_file_types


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


def open_meta_sink(data: Source, headers: Source, is_iq: bool) -> Recording:
    """`headers` is `data` itself unless they are detached. `is_iq` overrules a real type."""
    inline, segments, warnings = headers is data, list[Segment](), []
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
                segments.append(Segment(segments[-1].end if segments else 0, length, offset))
            offset += size
            at = offset if inline else at
    if offset < data.size:
        warnings = [
            f"{data.name} is damaged: no header describes its last {data.size - offset} bytes"
        ]
    samples = Samples(
        [SampleFile(data, layout, segments or [Segment(0, 0, 0)], leftover)], warnings
    )
    return Recording(samples, None, checks.number("rx_rate", first["rx_rate"], 0) or None)
