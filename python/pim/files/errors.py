"""Errors and warnings that say which file they are about."""

import contextlib
import warnings
from collections.abc import Iterator

from .atomic import PathLike


@contextlib.contextmanager
def naming_file(path: PathLike) -> Iterator[None]:
    """Put the file's name before what is wrong with its content."""
    try:
        yield
    except (ValueError, TypeError, OverflowError) as error:
        message = str(error)
        raise ValueError(
            message if message.startswith(str(path)) else f"{path}: {message}"
        ) from None


@contextlib.contextmanager
def library_errors() -> Iterator[None]:
    """Report as damage whatever a library raises: on a damaged file they raise every kind."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except ImportError:
        raise
    except Exception as error:
        raise ValueError(f"it is damaged or cut short ({error!s:.100}); save it again") from None


def warn_of(path: PathLike, text: str) -> None:
    """Warn of how a file was read."""
    warnings.warn(f"{path}: {text}", stacklevel=2)
