"""Atomic writing: a file, or a set of files, appears whole or not at all."""

import contextlib
import io
import itertools
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

from .guard import note_input, note_output

PathLike = str | os.PathLike[str]

# Within `writing_together`: each target's finished file, still under its hidden name.
_staged: ContextVar[dict[Path, Path] | None] = ContextVar("staged", default=None)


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


def _hidden(target: Path, suffix: str) -> Path:
    return target.with_name(f".{target.name[:50]}.{secrets.token_hex(4)}.{suffix}")


def _commit(staged: dict[Path, Path]) -> None:
    """Give each finished file its target's name, or else put back what was there.

    Of several, all the old files step aside first, so not even a kill leaves old beside new.
    """
    several = len(staged) > 1
    old = {target: _hidden(target, "old") for target in staged if several and target.is_file()}
    try:
        for target, aside in old.items():
            os.replace(target, aside)
        for target, partial in staged.items():
            os.replace(partial, target)
    except BaseException as error:
        for name, partial in staged.items():
            if several and not partial.exists():
                name.unlink(missing_ok=True)
            if name in old and old[name].exists():
                os.replace(old[name], name)
        if isinstance(error, OSError):
            raise _cannot_write(target, error) from error
        raise
    for aside in old.values():
        aside.unlink()


def _cannot_write(path: PathLike, error: OSError) -> OSError:
    return OSError(
        f"cannot write {path}: {error.strerror}; what was there is left as it was, so make room "
        "or choose another place"
    )


@contextlib.contextmanager
def _staging() -> Iterator[dict[Path, Path]]:
    """The set that is open, or else a new one that is committed if the block ends well."""
    if (staged := _staged.get()) is not None:
        yield staged
        return
    staged = {}
    try:
        yield staged
        _commit(staged)
    finally:
        for partial in staged.values():
            partial.unlink(missing_ok=True)


@contextlib.contextmanager
def writing_together() -> Iterator[None]:
    """The files written in this block all take their names at its end. After an error none does."""
    with _staging() as staged:
        token = _staged.set(staged)
        try:
            yield
        finally:
            _staged.reset(token)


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
    partial = _hidden(target, "partial")
    with _staging() as staged:
        try:
            with open(partial, "x+b") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if is_whole is not None and not is_whole():
                target = spare_name(path).resolve()
            if target in staged:
                raise FileExistsError(f"two outputs are both {target}; give one another name")
            if target.exists():
                shutil.copymode(target, partial)
            staged[target] = partial
        except OSError as error:
            if error.errno is None or error.filename not in (None, str(partial)):
                raise
            raise _cannot_write(path, error) from error
        finally:
            if staged.get(target) != partial:
                partial.unlink(missing_ok=True)


@contextlib.contextmanager
def replacing_from_memory(path: PathLike) -> Iterator[BinaryIO]:
    """As `replacing`, for libraries that print a traceback of their own when a write fails."""
    with replacing(path) as file:
        yield (memory := io.BytesIO())
        file.write(memory.getbuffer())


def write_text(path: PathLike, text: str) -> None:
    """Write a UTF-8 file whole."""
    with replacing(path) as file:
        file.write(text.encode(errors="backslashreplace"))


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
