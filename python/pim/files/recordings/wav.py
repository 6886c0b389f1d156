"""WAV files of I and Q, as SDR programs save them."""

import re
import struct
from typing import IO

import numpy as np

from .samples import INT24, Layout, Recording, Samples, Source

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_COMPONENTS: dict[tuple[int, int], np.dtype] = {
    (_PCM, 1): np.dtype("u1"),
    (_PCM, 2): np.dtype("<i2"),
    (_PCM, 3): INT24,
    (_PCM, 4): np.dtype("<i4"),
    (_FLOAT, 4): np.dtype("<f4"),
    (_FLOAT, 8): np.dtype("<f8"),
}
_CHUNK = struct.Struct("<4sI")
_UNSTATED = 0xFFFFFFFF  # the length that RF64 has, and a program that writes to a pipe
_MOST_CHUNKS = 1000


def is_wav(start: bytes) -> bool:
    """Whether a file that starts so is one."""
    return start[:4] in (b"RIFF", b"RF64", b"BW64") and start[8:12] == b"WAVE"


def _format(body: bytes) -> tuple[Layout, int]:
    """The layout and the sample rate."""
    if len(body) < 16:
        raise ValueError("its WAV header states no format; save it again")
    kind, channels, rate, _, frame, bits = struct.unpack_from("<HHIIHH", body)
    if kind == _EXTENSIBLE:
        kind = int.from_bytes(body[24:26], "little")
    if channels % 2 or not channels:
        raise ValueError(
            f"it is a WAV file with {channels} real-valued channel{'s' * (channels != 1)}, and not "
            "IQ; record the baseband, which has two for each antenna"
        )
    # librtlsdr's tools give the number of channels as the block align, whatever a sample's width.
    if (kind, width := max(frame // channels, -(-bits // 8))) not in _COMPONENTS:
        raise ValueError(
            f"its WAV encoding ({kind}, of {bits} bits) is not read; save it as PCM or float"
        )
    return Layout(_COMPONENTS[kind, width], channels // 2), rate


def _only_chunks_follow(file: IO[bytes], at: int, size: int) -> bool:
    """Whether the data can end here."""
    for _ in range(_MOST_CHUNKS):
        if (at := at + at % 2) >= size:
            return at <= size + 1
        file.seek(at)
        if not re.fullmatch(rb"[\w ]{4}.{4}", head := file.read(_CHUNK.size), re.S):
            return False
        at += _CHUNK.size + _CHUNK.unpack(head)[1]
    return False


def open_wav(source: Source) -> Recording:
    """Channels 2n and 2n + 1 are antenna n. A wrong length of the data is seen through."""
    chunks: dict[bytes, bytes] = {}
    with source.open() as file:
        at, name = 12, b""
        for _ in range(_MOST_CHUNKS):
            file.seek(at)
            if len(head := file.read(_CHUNK.size)) < _CHUNK.size:
                break
            (name, stated), at = _CHUNK.unpack(head), at + _CHUNK.size
            if name == b"data":
                break
            chunks[name] = file.read(min(stated, 40))
            at += stated + stated % 2
        if name != b"data":
            raise ValueError("it is a WAV file with no data chunk; save it again")
        layout, rate = _format(chunks.get(b"fmt ", b""))
        if stated == _UNSTATED and b"ds64" in chunks:
            stated = int.from_bytes(chunks[b"ds64"][8:16], "little")
        left, warnings = source.size - at, []
        if stated <= left and _only_chunks_follow(file, at + stated, source.size):
            left = stated
        elif stated not in (0, _UNSTATED):
            fault = "is truncated" if stated > left else "has a wrong length in its header"
            warnings = [
                f"{source.name} {fault}: it states {stated} bytes of samples, and has {left}"
            ]
    return Recording(Samples([layout.whole(source, at, left)], warnings), None, rate or None)
