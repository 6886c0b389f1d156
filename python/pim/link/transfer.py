"""A file as packets, each of which says where it belongs."""

import bisect
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO

from .._common import checks
from .format.framing import LONGEST_PACKET

_VERSION = 1
_HEADER = struct.Struct(">BIQHI")  # version, the file's CRC-32, its size, bytes a piece, index
LONGEST_PIECE = LONGEST_PACKET - _HEADER.size
LARGEST_FILE = 2**32


def _checksum(file: BinaryIO) -> tuple[int, int]:
    """A file's CRC-32 and size."""
    file.seek(0)
    checksum = 0
    while block := file.read(2**20):
        checksum = zlib.crc32(block, checksum)
    return checksum, file.tell()


def count_pieces(size: int, piece: int) -> int:
    """How many packets a file takes. An empty one takes one."""
    checks.integer("the file's size in bytes", size, 0, LARGEST_FILE)
    return max(-(-size // checks.integer("packet size", piece, 1, LONGEST_PIECE)), 1)


def split_file(file: BinaryIO, piece: int) -> Iterator[bytes]:
    """The packets of a file, each with `piece` of its bytes."""
    checksum, size = _checksum(file)
    file.seek(0)
    for index in range(count_pieces(size, piece)):
        yield _HEADER.pack(_VERSION, checksum, size, piece, index) + file.read(piece)


class Assembler:
    """Writes the pieces of the first file that it hears of where they belong.

    Attributes:
        pieces, size: of that file; 0 until then.
        received: how many of its pieces are in.
        foreign: packets that were not of that file.
    """

    def __init__(self, out: BinaryIO) -> None:
        self._out = out
        self._file: tuple[int, ...] | None = None  # its checksum, size and bytes a piece
        self._edges: list[int] = []  # where each run of received pieces starts and ends
        self.pieces = self.size = self.received = self.foreign = 0

    def add(self, packet: bytes) -> bool:
        """Take a packet, and say whether it was a new piece."""
        version, checksum, size, piece, index = _HEADER.unpack_from(
            packet.ljust(_HEADER.size, b"\0")
        )
        data = packet[_HEADER.size :]
        ours = version == _VERSION and size <= LARGEST_FILE and 1 <= piece <= LONGEST_PIECE
        ours = (
            ours
            and index < count_pieces(size, piece)
            and len(data) == min(piece, size - index * piece)
        )
        if not ours or self._file not in (None, (checksum, size, piece)):
            self.foreign += 1
            return False
        self._file, self.size, self.pieces = (
            (checksum, size, piece),
            size,
            count_pieces(size, piece),
        )
        if bisect.bisect(self._edges, index) % 2:
            return False
        for edge in (index, index + 1):  # an edge that is there twice joins two runs
            at = bisect.bisect_left(self._edges, edge)
            if self._edges[at : at + 1] == [edge]:
                del self._edges[at]
            else:
                self._edges.insert(at, edge)
        self._out.seek(index * piece)
        self._out.write(data)
        self.received += 1
        return True

    def gaps(self) -> list[tuple[int, int]]:
        """The first and last byte of each run that is missing."""
        piece, edges = self._file[2] if self._file else 0, [0, *self._edges, self.pieces]
        runs = zip(edges[::2], edges[1::2])
        return [
            (first * piece, min(end * piece, self.size) - 1) for first, end in runs if first < end
        ]

    def finish(self) -> bool:
        """Bring the file to its size, with zeros in the gaps, and say if its checksum holds."""
        if self._out.seek(0, 2) < self.size:
            self._out.seek(self.size - 1)
            self._out.write(b"\0")
        return (
            self._file is not None and not self.gaps() and _checksum(self._out)[0] == self._file[0]
        )
