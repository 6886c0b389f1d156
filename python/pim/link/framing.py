"""Bytes to the bits of a header and a payload, and back."""

import binascii
import functools
import zlib

import numpy as np

from ..code import CodeBase

AIR_VERSION = 1
LONGEST_PACKET = 4096
HEADER_BITS = 32
_CRC_BYTES = 4


def header_bits(length: int) -> np.ndarray:
    """(32,) bits: the version, the length less one, and their CRC-16."""
    fields = (AIR_VERSION << 12 | length - 1).to_bytes(2, "big")
    checksum = binascii.crc_hqx(fields, 0xFFFF).to_bytes(2, "big")
    return np.unpackbits(np.frombuffer(fields + checksum, np.uint8))


def length_from(bits: np.ndarray) -> int | None:
    """The length in a header, or None if it is no header of this version."""
    data = np.packbits(bits).tobytes()
    version, length = divmod(int.from_bytes(data[:2], "big"), LONGEST_PACKET)
    return length + 1 if version == AIR_VERSION and binascii.crc_hqx(data, 0xFFFF) == 0 else None


@functools.cache
def _whitening_period() -> np.ndarray:
    bits = [int(digit) for digit in "100101010000000"]
    while len(bits) < 2**15 - 1:
        bits.append(bits[-14] ^ bits[-15])
    return np.tile(np.array(bits, np.uint8), 3)  # longer than any payload with its padding


def codewords_for(code: CodeBase, length: int) -> int:
    """How many codewords hold a payload of that many bytes and its CRC."""
    return -(-8 * (length + _CRC_BYTES) // code.bits)


def payload_bits(payload: bytes, count: int) -> np.ndarray:
    """(count,) whitened bits: the payload, its CRC-32, then zeros."""
    data = payload + zlib.crc32(payload).to_bytes(_CRC_BYTES, "big")
    return np.unpackbits(np.frombuffer(data, np.uint8), count=count) ^ _whitening_period()[:count]


def payload_from(bits: np.ndarray, length: int) -> bytes | None:
    """The payload in whitened bits, or None if its CRC fails."""
    count = 8 * (length + _CRC_BYTES)
    data = np.packbits(bits.ravel()[:count] ^ _whitening_period()[:count]).tobytes()
    return (
        data[:length] if zlib.crc32(data[:length]) == int.from_bytes(data[length:], "big") else None
    )
