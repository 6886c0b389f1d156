"""Files that appear whole or not at all."""

import contextlib
import itertools
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from .guard import note_input, note_output

PathLike = str | os.PathLike[str]


def check_writable(path: PathLike) -> None:
    """Refuse, before any work is done, a name that cannot be written."""
    target = Path(path)
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {target}: it is a folder; name a file")
    if not target.parent.is_dir():
        raise FileNotFoundError(f"cannot write {target}: create the folder {target.parent} first")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise PermissionError(f"cannot write {target}: permission denied; choose another place")
    note_output(target)


def spare_name(path: PathLike) -> Path:
    """`path` if no file has that name, or else a free one such as copy.incomplete.jpg."""
    name = first = Path(path)
    for count in itertools.count(1):
        if not (name.is_file() if count == 1 else os.path.lexists(name)):
            break
        name = first.with_name(f"{first.stem}.incomplete{count if count > 1 else ''}{first.suffix}")
    return name


@contextlib.contextmanager
def replacing(path: PathLike, is_whole: Callable[[], bool] | None = None) -> Iterator[BinaryIO]:
    """Write beside `path`, and take its name only if the block ends without an error.

    If `is_whole` then says no, the result takes the `spare_name`, and replaces nothing.
    """
    check_writable(path)
    if Path(path).exists() and not Path(path).is_file():  # a device or a pipe is never replaced
        with open(path, "wb") as device, tempfile.TemporaryFile() as spool:
            yield spool
            spool.seek(0)
            shutil.copyfileobj(spool, device)
        return
    target = Path(path).resolve()
    partial = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.partial")
    try:
        with open(partial, "x+b") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if is_whole is not None and not is_whole():
            target = spare_name(path).resolve()
        if target.exists():
            shutil.copymode(target, partial)
        os.replace(partial, target)
    except OSError as error:
        if error.errno is None or error.filename not in (None, str(partial)):
            raise
        raise OSError(f"cannot write {path}: {error.strerror}; it was left as it was") from error
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: PathLike, text: str) -> None:
    """Write a UTF-8 file whole."""
    with replacing(path) as file:
        file.write(text.encode())


def check_readable(path: PathLike) -> Path:
    """The path, if it is a regular file."""
    source = Path(path)
    if not source.exists():
        raise FileNotFoundError(f"{source}: no such file; check the name")
    if not source.is_file():
        raise OSError(
            f"{source} is {'a folder' if source.is_dir() else 'no regular file'}; name a file"
        )
    if not os.access(source, os.R_OK):
        raise PermissionError(f"cannot read {source}: permission denied")
    note_input(source)
    return source
