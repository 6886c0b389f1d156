"""Result tables, and the checkpoints that they grow from."""

import csv
import gc
import io
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

from ..._common import require
from ..atomic import PathLike, replacing_from_memory, write_text
from ..guard import guarding_inputs
from ..names import check_output
from ..text import printable, read_json, write_json
from . import versions

# These were added to their tables, and follow the version's column so that no other one moves.
_LATER_COLUMNS = "label", "transmitters", "interferer_db", "trials", "scheme", "modulation"


def _cell(value: Any) -> Any:
    return " ".join(map(str, value)) if isinstance(value, tuple) else value


def _stamped(row: dict[str, Any], kind: str) -> dict[str, Any]:
    """With the earliest version of the format that has the row's columns."""
    later = {name: row[name] for name in _LATER_COLUMNS if name in row}
    first = {name: value for name, value in row.items() if name not in later}
    version = versions.VERSIONS[kind]
    if kind == "packet results" and "scheme" not in later:
        version = 2 if later else 1
    return {**first, "format_version": version, **later}


def _write_workbook(path: PathLike, rows: list[list[Any]]) -> None:
    """Text stays text, though it may look like a formula or an error such as #N/A."""
    book = require("openpyxl", "an Excel workbook").Workbook()
    for line, row in enumerate(rows, 1):
        for column, value in enumerate(row, 1):
            cell = book.active.cell(line, column)
            if isinstance(value, str) and value:
                cell.value = printable(value)
                cell.data_type, cell.quotePrefix = "s", True
            else:
                cell.value = value
    with replacing_from_memory(path) as file:
        if failure := _save_quietly(book, file):
            raise OSError(
                f"cannot write {path}: its sheet could not be made in the temporary folder "
                f"({failure}); make room there, or write CSV"
            )


def _save_quietly(book: Any, file: BinaryIO) -> str | None:
    """What went wrong, if anything did.

    On a full disk lxml raises errors of its own, and openpyxl's unfinished writer raises another
    when it is collected, which Python would print as a traceback.
    """
    hook, sys.unraisablehook = sys.unraisablehook, lambda unraisable: None
    try:
        try:
            book.save(file)
            return None
        except Exception as error:
            failure = f"{type(error).__name__}: {error}"
        gc.collect()
        return failure
    finally:
        sys.unraisablehook = hook


def write_table(path: PathLike, rows: Iterable[dict[str, Any]], kind: str = "results") -> None:
    """Write rows with the same keys as CSV, .tsv or .xlsx, with a column for the version."""
    suffix = check_output(path, "a table")
    stamped = [_stamped(row, kind) for row in rows]
    cells = [list(stamped[0]), *(list(map(_cell, row.values())) for row in stamped)]
    if suffix == ".xlsx":
        _write_workbook(path, cells)
        return
    text = io.StringIO()
    separator = "\t" if suffix == ".tsv" else ","
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(cells)
    write_text(path, text.getvalue())


class Checkpoint:
    """Counts so far, each under the digest of all that decides them. With no path, keeps none."""

    def __init__(self, path: PathLike | None) -> None:
        self._path = path
        self.points: dict[str, list[int]] = {}
        self._used: set[str] = set()
        if path is not None:
            check_output(path, "JSON")
            if Path(path).exists():
                with guarding_inputs():  # apart, as this file is there to be written again
                    self._load(path)

    def _load(self, path: PathLike) -> None:
        try:
            points = versions.fields(read_json(path, 2**26), "checkpoint", {"points"}, set())[
                "points"
            ]
            self.points = {key: [int(n) for n in counts] for key, counts in points.items()}
        except (ValueError, TypeError, AttributeError, OverflowError) as error:
            raise ValueError(
                f"cannot resume from {path} ({error}); delete it to start again"
            ) from None

    def get(self, key: str, size: int) -> list[int]:
        """A point's `size` counts."""
        self._used.add(key)
        counts = self.points.get(key, [0] * size)
        if len(counts) != size or not all(0 <= n < 2**62 for n in counts):
            raise ValueError(f"{self._path} is damaged; delete it to start again")
        return counts

    def save(self) -> None:
        if self._path is not None and self.points:
            write_json(self._path, {**versions.stamp("checkpoint"), "points": self.points})

    def finish(self) -> None:
        """Forget the points that were used. Those of other parameters stay."""
        self.points = {key: value for key, value in self.points.items() if key not in self._used}
        self.save()
        if self._path is not None and not self.points:
            Path(self._path).unlink(missing_ok=True)
