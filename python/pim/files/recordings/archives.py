"""The members of a tar or zip file, read in place."""

import bz2
import contextlib
import gzip
import lzma
import posixpath
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

from ..atomic import check_readable
from ..expansion import most_expanded
from .samples import Source
from .sigmf import DATA

_ZIP = b"PK\x03\x04"
_COMPRESSED = re.compile(rb"\x1f\x8b\x08[\0-\x1f]|\xfd7zXZ\0|BZh\d1AY&SY")
_UNPACKERS: dict[bytes, Any] = {b"\x1f": gzip.open, b"\xfd": lzma.open, b"B": bz2.open}
_MOST_MEMBERS = 10_000  # a folder and a few files for each of the most antennas
_LONGEST_HEADER = 2**20
_MOST_PADDING = 2**24  # tar pads to a whole record, of 10 kB by default
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


def is_archive(start: bytes) -> bool:
    """Whether a file that starts so is one, or is compressed."""
    return start.startswith(_ZIP) or start[257:262] == b"ustar" or bool(_COMPRESSED.match(start))


def _damaged(path: Path, error: Exception) -> ValueError:
    return ValueError(
        f"{path} is not a SigMF archive, or is damaged ({str(error).splitlines()[0]:.80}); "
        "copy it again, or unpack it and name what it holds"
    )


@contextlib.contextmanager
def _tar_member(path: Path, member: tarfile.TarInfo) -> Iterator[IO[bytes]]:
    try:
        with open(path, "rb") as file, tarfile.open(fileobj=file) as archive:
            stream = archive.extractfile(member)
            assert stream is not None
            yield stream
    except _DAMAGE as error:
        raise _damaged(path, error) from None


@contextlib.contextmanager
def _zip_member(path: Path, member: zipfile.ZipInfo) -> Iterator[IO[bytes]]:
    try:
        with zipfile.ZipFile(path) as archive:
            try:
                stream = archive.open(member)
            except RuntimeError as error:  # a password, or an unknown compression
                raise _damaged(path, error) from None
            yield stream
    except _DAMAGE as error:
        raise _damaged(path, error) from None


def _too_large(path: Path, what: str) -> ValueError:
    return ValueError(f"{path} is past the limit of {what}; unpack it, and name its recording")


def _check_expansion(path: Path, size: int) -> None:
    """`size` is of all but the samples, which are streamed and so have no limit."""
    if size > (most := most_expanded(path)):
        raise _too_large(path, f"{most} bytes that it may expand to, besides its samples")


class _Bounded:
    """A tar file's unpacked bytes, which refuses a move past the limit before it is made.

    Attributes:
        samples: the bytes of samples among them so far.
    """

    def __init__(self, path: Path, stream: IO[bytes]) -> None:
        self._path, self._stream, self.samples = path, stream, 0

    def tell(self) -> int:
        return self._stream.tell()

    def seek(self, place: int) -> int:
        _check_expansion(self._path, place - self.samples)
        return self._stream.seek(place)

    def read(self, size: int) -> bytes:
        if not 0 <= size <= _LONGEST_HEADER:
            raise _too_large(self._path, f"{_LONGEST_HEADER} bytes for a member's header")
        _check_expansion(self._path, self.tell() - self.samples)
        return self._stream.read(size)


def _tar_members(path: Path, start: bytes) -> Iterator[Source]:
    with (_UNPACKERS[start[:1]] if _COMPRESSED.match(start) else open)(path, "rb") as stream:
        bounded: Any = _Bounded(path, stream)
        with tarfile.open(fileobj=bounded, mode="r:") as archive:
            for count, member in enumerate(archive):
                if count == _MOST_MEMBERS:
                    raise _too_large(path, f"{_MOST_MEMBERS} members")
                if member.isfile():
                    bounded.samples += member.size * member.name.endswith(DATA)
                    yield Source(member.name, member.size, partial(_tar_member, path, member))
        # A compressed file's own checksum is at its end.
        if len(stream.read(_MOST_PADDING + 1)) > _MOST_PADDING:
            raise _too_large(path, f"{_MOST_PADDING} bytes after the last member")


def _zip_members(path: Path) -> list[Source]:
    with zipfile.ZipFile(path) as archive:
        inside = archive.infolist()
    _check_expansion(path, sum(m.file_size for m in inside if not m.filename.endswith(DATA)))
    return [Source(m.filename, m.file_size, partial(_zip_member, path, m)) for m in inside]


def members(path: Path) -> dict[str, Source]:
    """The regular files of an archive, by their names in it."""
    with open(check_readable(path), "rb") as file:
        start = file.read(10)
    try:
        found = _zip_members(path) if start.startswith(_ZIP) else list(_tar_members(path, start))
    except (*_DAMAGE, OSError, NotImplementedError, RecursionError) as error:
        raise _damaged(path, error) from None
    return {
        posixpath.normpath(each.name): each._replace(name=f"{path}/{each.name}")
        for each in found
        if not posixpath.basename(each.name).startswith("._")  # macOS adds these
    }
