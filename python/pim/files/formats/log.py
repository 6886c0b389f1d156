"""The burst log: a table that grows by a row for each burst, and takes no memory for them."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from ...link import BurstReport
from ..atomic import PathLike, replacing, spare_name
from ..names import check_output
from . import versions

_COLUMNS = (
    "time position length snr_db sinr_db power_dbfs frequency_offset corrected outcome "
    "format_version"
).split()


class BurstLog:
    """An open log.

    Attributes:
        path: the name that it takes.
    """

    def __init__(self, path: PathLike, file: BinaryIO, separator: str) -> None:
        self.path, self._file, self._separator = Path(path), file, separator
        self.rows, self.is_broken = 0, False
        self._write(_COLUMNS)

    def _write(self, cells: list[str]) -> None:
        try:  # in one call, so that Ctrl-C leaves no half of a row
            self._file.write(f"{self._separator.join(cells)}\n".encode())
        except OSError:
            self.is_broken = True
            raise

    def add(self, report: BurstReport, sample_rate: float, shift: float) -> None:
        """Of a stream at that rate, from which a known offset of `shift` Hz was taken out."""
        self._write(
            [
                f"{report.position / sample_rate:.9f}",
                str(report.position),
                str(report.length),
                *("" if value is None else f"{value:.2f}" for value in report.figures),
                f"{report.frequency_offset + shift:.1f}",
                "" if report.corrected is None else str(report.corrected),
                report.fate.value,
                str(versions.VERSIONS["burst log"]),
            ]
        )
        self.rows += 1


@contextlib.contextmanager
def writing_log(
    path: PathLike, may_replace: Callable[[], bool] = lambda: True
) -> Iterator[BurstLog]:
    """If an error or Ctrl-C ends the block, the rows so far are kept, and replace nothing."""
    separator = "\t" if check_output(path, "a log") == ".tsv" else ","
    stop: BaseException | None = None
    with replacing(path, lambda: is_whole) as file:
        log = BurstLog(path, file, separator)
        try:
            yield log
        except BaseException as error:
            if log.is_broken or not log.rows:
                raise
            stop = error
        if not (is_whole := stop is None and may_replace()):
            log.path = spare_name(path)
    if stop is not None:
        raise stop
