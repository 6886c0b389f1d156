"""Bytes to the bits of a header and a payload, and back."""

import binascii
import functools
import struct
import zlib
from fractions import Fraction
from typing import Any

import numpy as np

from ...code import CodeBase
from .profile import Profile

AIR_VERSIONS = (1, 2)  # of a header: uncoded, and coded. Format 3 has the header of format 2.
LONGEST_PACKET = 4096
_LENGTH_BITS = 12
CRC_BYTES = 4
# A layered packet has a *mark* XORed onto the CRC of its amplitudes, so that no receiver takes them
# for a whole packet. These are the mark's first three bytes, "LAY", and its last bit.
_LAYERED = 0x4C4159
CONTINUED = 1  # the phases have more of the packet


def _first_header(length: int) -> np.ndarray:
    """Version 1's 32 bits: the version, the length less one, and their CRC-16."""
    fields = (1 << _LENGTH_BITS | length - 1).to_bytes(2, "big")
    checksum = binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
    return np.unpackbits(np.frombuffer(fields + checksum, np.uint8)).astype(int)


def header_code(version: int, pairs: int) -> np.ndarray:
    """(pairs,) masks. A pair carries the parity of its mask ANDed with 4095 + the length."""
    if version == 2:
        # Of the factors tried, this keeps any two headers furthest apart: 33 of the first 96 bits.
        return 2086 * np.arange(1, pairs + 1) ** 3 % 8191
    # A CRC is affine, so version 1's header is such a code too.
    constant = _first_header(1)
    terms = [(_first_header(1 + (1 << bit)) ^ constant) << bit for bit in range(_LENGTH_BITS)]
    return np.resize(sum(terms) + (constant << _LENGTH_BITS), pairs)


def header_bits(code: np.ndarray, length: int) -> np.ndarray:
    """The bit of each pair."""
    return _parities()[code & (LONGEST_PACKET - 1 + length)]


@functools.cache
def _parities() -> np.ndarray:
    return np.array([number.bit_count() % 2 for number in range(2 * LONGEST_PACKET)], np.uint8)


@functools.cache
def _whitening() -> np.ndarray:
    """As bytes, and longer than any payload with its padding."""
    bits = [int(digit) for digit in "100101010000000"]
    while len(bits) < 2**15 - 1:
        bits.append(bits[-14] ^ bits[-15])
    return np.packbits(np.tile(bits, 9))


def codewords_for(code: CodeBase, length: int) -> int:
    """How many codewords hold a payload of that many bytes and its CRC."""
    return -(-8 * (length + CRC_BYTES) // code.bits)


def payload_bits(payload: bytes, count: int, mark: int = 0) -> np.ndarray:
    """(count,) whitened bits: the payload, its CRC-32 XOR the mark, then zeros."""
    data = payload + (zlib.crc32(payload) ^ mark).to_bytes(CRC_BYTES, "big")
    padded = np.frombuffer(data.ljust(-(-count // 8), b"\0"), np.uint8)
    return np.unpackbits(padded ^ _whitening()[: len(padded)], count=count)


def unpacked(bits: np.ndarray, length: int) -> tuple[bytes, int]:
    """The payload in whitened bits, and the mark on its CRC. An error makes that mark random."""
    count = length + CRC_BYTES
    data = (np.packbits(bits)[:count] ^ _whitening()[:count]).tobytes()
    return (payload := data[:length]), zlib.crc32(payload) ^ int.from_bytes(data[length:], "big")


def payload_from(bits: np.ndarray, length: int) -> bytes | None:
    """The payload in whitened bits, or None if its CRC fails."""
    payload, mark = unpacked(bits, length)
    return None if mark else payload


def payload_levels(code: CodeBase, payload: bytes, codewords: int, mark: int = 0) -> np.ndarray:
    """(codewords, K) levels that carry a payload."""
    return code.encode(payload_bits(payload, codewords * code.bits, mark).reshape(codewords, -1))


def marked_payload_in(ranking: Any, levels: np.ndarray, length: int) -> tuple[bytes, int] | None:
    """The payload in (B, K) uint8 levels, and its mark: 0, or that of any layered profile.

    None if they are no codewords or the CRC fails.
    """
    try:
        payload, mark = unpacked(ranking.decode(levels)[0], length)
    except ValueError:
        return None
    return (payload, mark) if mark == 0 or mark >> 8 == _LAYERED else None


def payload_in(ranking: Any, levels: np.ndarray, length: int) -> bytes | None:
    """The payload in those levels, if it passes a CRC that has no mark."""
    found = marked_payload_in(ranking, levels, length)
    return None if found is None or found[1] else found[0]


@functools.lru_cache(64)
def mark_of(profile: Profile) -> int | None:
    """What a layered profile puts on the CRC of a packet's first part, without `CONTINUED`."""
    if profile.phase_bits is None or profile.phase_rate is None:
        return None
    rate = Fraction(profile.phase_rate).limit_denominator(1000)
    described = bytes(profile.phase_bits) + struct.pack(">HH", rate.numerator, rate.denominator)
    return _LAYERED << 8 | zlib.crc32(described) & 0xFE
