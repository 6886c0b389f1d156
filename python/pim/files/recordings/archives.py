"""The members of a tar or zip file, read in place."""

import contextlib
import lzma
import posixpath
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

from ..atomic import check_readable
from .samples import Source

_ZIP = b"PK\x03\x04"
_COMPRESSED = re.compile(rb"\x1f\x8b\x08[\0-\x1f]|\xfd7zXZ\0|BZh\d1AY&SY")
_DAMAGE = (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError)


def is_archive(start: bytes) -> bool:
    """Whether a file that starts so is one, or is compressed."""
    return start.startswith(_ZIP) or start[257:262] == b"ustar" or bool(_COMPRESSED.match(start))


def _damaged(path: Path, error: Exception) -> ValueError:
    return ValueError(
        f"{path} is no SigMF archive, or a damaged one ({str(error).splitlines()[0]:.80}); "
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


def members(path: Path) -> dict[str, Source]:
    """The regular files of an archive, by their names in it."""
    with open(check_readable(path), "rb") as file:
        zipped = file.read(4) == _ZIP
    try:
        if zipped:
            with zipfile.ZipFile(path) as archive:
                found = [
                    Source(m.filename, m.file_size, partial(_zip_member, path, m))
                    for m in archive.infolist()
                ]
        else:
            with open(path, "rb") as file, tarfile.open(fileobj=file) as tar:
                found = [
                    Source(m.name, m.size, partial(_tar_member, path, m)) for m in tar if m.isfile()
                ]
                while tar.fileobj.read(2**20):  # a compressed file's own checksum is at its end
                    pass
    except (*_DAMAGE, OSError, NotImplementedError) as error:
        raise _damaged(path, error) from None
    return {
        posixpath.normpath(each.name): each._replace(name=f"{path}/{each.name}")
        for each in found
        if not posixpath.basename(each.name).startswith("._")  # macOS adds these
    }
