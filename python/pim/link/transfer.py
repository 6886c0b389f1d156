"""A file as packets, each of which says where it belongs."""

import bisect
import contextlib
import struct
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, BinaryIO, NamedTuple

from .._common import checks
from .format.framing import LONGEST_PACKET

_VERSION = 1
_HEADER = struct.Struct(">BIQHI")  # version, the file's CRC-32, its size, bytes a piece, index
LONGEST_PIECE = LONGEST_PACKET - _HEADER.size
LARGEST_FILE = 2**32
_INDEX = struct.Struct(">I")
# Both by judgement: more files than a testbed has on the air, in 16 MB of memory at most.
_MOST_FILES = 16
_SPOOL_MEMORY = 2**20  # bytes of a file's pieces that are held before they go to the disk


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


class FileId(NamedTuple):
    """What every packet of a file says of it. No name is sent."""

    checksum: int
    size: int
    piece: int


def parsed_piece(packet: bytes) -> tuple[FileId, int, bytes] | None:
    """A piece's file, index and bytes; None for any other packet."""
    if len(packet) < _HEADER.size:
        return None
    version, checksum, size, piece, index = _HEADER.unpack_from(packet)
    if version != _VERSION or size > LARGEST_FILE or not 1 <= piece <= LONGEST_PIECE:
        return None
    data = packet[_HEADER.size :]
    if index >= count_pieces(size, piece) or len(data) != min(piece, size - index * piece):
        return None
    return FileId(checksum, size, piece), index, data


class IncomingFile:
    """What has arrived of one file.

    Its pieces are spooled in the order of their arrival, so it takes only the room of what came,
    whatever size it claims.

    Attributes:
        pieces, received: how many it has, and how many of them are in.
        received_bytes: in those.
        packets: of this file that arrived, with repeats.
        last_heard: the number of its latest packet, among those of all files.
    """

    def __init__(self, identity: FileId, spool: IO[bytes] | None) -> None:
        self.identity, self.pieces = identity, count_pieces(identity.size, identity.piece)
        self.received = self.received_bytes = self.packets = self.last_heard = 0
        self._edges: list[int] = []  # where each run of received pieces starts and ends
        self._spool = spool

    def add(self, index: int, data: bytes) -> bool:
        """Count a piece, spool it if there is a spool, and say whether it was new."""
        if bisect.bisect(self._edges, index) % 2:
            return False
        if self._spool:
            self._spool.write(_INDEX.pack(index) + data)
        for edge in (index, index + 1):  # an edge that is there twice joins two runs
            at = bisect.bisect_left(self._edges, edge)
            if self._edges[at : at + 1] == [edge]:
                del self._edges[at]
            else:
                self._edges.insert(at, edge)
        self.received += 1
        self.received_bytes += len(data)
        return True

    def gaps(self) -> list[tuple[int, int]]:
        """The first and last byte of each run that is missing."""
        (_, size, piece), edges = self.identity, [0, *self._edges, self.pieces]
        runs = zip(edges[::2], edges[1::2])
        return [(first * piece, min(end * piece, size) - 1) for first, end in runs if first < end]

    def write(self, out: BinaryIO) -> bool:
        """Make `out` this file, with zeros in the gaps, and say if its checksum holds."""
        assert self._spool is not None
        checksum, size, piece = self.identity
        out.truncate(0)
        self._spool.seek(0)
        while head := self._spool.read(_INDEX.size):
            start = out.seek(_INDEX.unpack(head)[0] * piece)
            out.write(self._spool.read(min(piece, size - start)))
        if out.seek(0, 2) < size:
            out.seek(size - 1)
            out.write(b"\0")
        return self.received == self.pieces and _checksum(out)[0] == checksum

    def close(self) -> None:
        """Give up the spool. The counts stay."""
        spool, self._spool = self._spool, None
        if spool:
            with contextlib.suppress(OSError):  # what a full disk did not take is no longer needed
                spool.close()


class Assembler:
    """Sorts packets by their file, and restores the first file that arrives whole.

    It follows 16 files at a time. A further one takes the place of the longest silent among the 8
    that have the fewest bytes in, so stray packets push out neither a file that is well on its way
    nor one that is just starting.

    Args:
        out: where the file is restored. With None, pieces are only counted.
        folder: where they wait until then. By default that is the system's temporary folder.

    Attributes:
        files: those that are followed, in the order in which they were first heard.
    """

    def __init__(self, out: BinaryIO | None = None, folder: Path | None = None) -> None:
        self._out, self._folder = out, folder
        self.files: dict[FileId, IncomingFile] = {}
        self._whole: IncomingFile | None = None
        self._packets = 0

    @property
    def is_whole(self) -> bool:
        """Whether a file has arrived whole."""
        return self._whole is not None

    @property
    def file(self) -> IncomingFile | None:
        """The first that was whole, or else the one with the most bytes in."""
        return self._whole or max(self.files.values(), key=_progress, default=None)

    @property
    def foreign(self) -> int:
        """How many packets were not of `file`."""
        return self._packets - (self.file.packets if self.file else 0)

    def _new_spool(self) -> IO[bytes] | None:
        if self._out is None or self.is_whole:
            return None
        folder = str(self._folder) if self._folder else None
        return tempfile.SpooledTemporaryFile(_SPOOL_MEMORY, dir=folder)

    def _forget_one(self) -> None:
        others = (file for file in self.files.values() if file is not self._whole)
        smaller = sorted(others, key=_progress, reverse=True)[-_MOST_FILES // 2 :]
        self.files.pop(min(smaller, key=lambda file: file.last_heard).identity).close()

    def add(self, packet: bytes) -> IncomingFile | None:
        """Take a packet. If it is a new piece, give its file."""
        self._packets += 1
        if (parsed := parsed_piece(packet)) is None:
            return None
        identity, index, data = parsed
        if identity not in self.files:
            if len(self.files) == _MOST_FILES:
                self._forget_one()
            self.files[identity] = IncomingFile(identity, self._new_spool())
        file = self.files[identity]
        file.last_heard, file.packets = self._packets, file.packets + 1
        if not file.add(index, data):
            return None
        is_first_complete = file.received == file.pieces and not self.is_whole
        if is_first_complete and (self._out is None or file.write(self._out)):
            self._whole = file
            self.close()
        return file

    def gaps(self) -> list[tuple[int, int]]:
        """Those of `file`."""
        return self.file.gaps() if self.file else []

    def finish(self) -> bool:
        """If no file is whole, write `file` with zeros in its gaps. Say whether one is whole."""
        if self._out is not None and self.file and not self.is_whole:
            self.file.write(self._out)
        self.close()
        return self.is_whole

    def close(self) -> None:
        """Give up the room that waiting pieces take."""
        for file in self.files.values():
            file.close()


def _progress(file: IncomingFile) -> int:
    return file.received_bytes
