"""The sheets of an Excel workbook, as rows of cells."""

import contextlib
import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ...._common import FILE_VALUES, require
from ...errors import library_errors
from ...expansion import most_expanded
from .cells import COMMENT, Row, is_list, number

_REFERENCE = re.compile(rb' r="([A-Z]{0,3})(\d{1,18})"')
_TOO_MANY_CELLS = f"a sheet is past the limit of {FILE_VALUES} cells; save a part of it"


def _cells_spanned(xml: IO[bytes]) -> int:
    """At least how many cells a sheet's rows have, with one more for each row.

    The empty cells before a row's last need not be stored, but its reference tells of them.
    """
    stored = spanned = lines = 0
    while max(stored, spanned) + lines <= FILE_VALUES and (block := xml.read(2**20)):
        stored += int(np.count_nonzero(_cell_starts(np.frombuffer(block, np.uint8))))
        for row in block.split(b"row>")[:-1] if b' r="' in block else ():
            if match := _REFERENCE.match(row, max(row.rfind(b' r="'), 0)):
                spanned += sum((c - 64) * 26**i for i, c in enumerate(reversed(match[1])))
                lines = max(lines, int(match[2]))
    return max(stored, spanned) + lines


def _cell_starts(xml: np.ndarray) -> np.ndarray:
    """Where "<c" stands, and then no letter."""
    return (xml[:-2] == ord("<")) & (xml[1:-1] == ord("c")) & (xml[2:] < ord("A"))


def _check_size(path: Path) -> None:
    """Before anything is parsed, which would take minutes."""
    with library_errors(), zipfile.ZipFile(path) as archive:
        size, most = sum(part.file_size for part in archive.infolist()), most_expanded(path)
        names = [name for name in archive.namelist() if "worksheets/" in name and size <= most]
        cells = max((_cells_spanned(archive.open(name)) for name in names), default=0)
    if size > most:
        raise ValueError(
            f"it expands to {size} bytes, past the limit of {most} for a file of its size; save a "
            "part of it"
        )
    if cells > FILE_VALUES:
        raise ValueError(_TOO_MANY_CELLS)


class Sheet:
    """A sheet of a workbook."""

    def __init__(self, sheet: Any) -> None:
        self._sheet = sheet
        sheet.reset_dimensions()  # some writers state them wrongly

    def rows(self) -> Iterator[Row]:
        """The rows that are not empty. A formula counts as the value that was saved with it."""
        source, total = self._sheet.iter_rows(values_only=True), 0
        for line in itertools.count(1):
            with library_errors():
                values = next(source, None)
            if values is None:
                return
            if (total := total + len(values) + 1) > FILE_VALUES:
                raise ValueError(_TOO_MANY_CELLS)
            if any(cells := ["" if value is None else str(value).strip() for value in values]):
                yield Row(line, cells, bool(COMMENT.match(cells[0])), open_ended=True)

    def has_numbers(self) -> bool:
        """Whether it is more than notes, which have a number here and there."""
        rows = itertools.islice(self.rows(), 100)
        counts = [
            sum(2 if is_list(cell) else number(cell) is not None for cell in row.cells)
            for row in rows
        ]
        return sum(counts) > max(1, len(counts) / 2)


@contextlib.contextmanager
def sheets(path: Path) -> Iterator[dict[str, Sheet]]:
    """The sheets of an .xlsx file, by name."""
    library = require("openpyxl", "an Excel workbook")
    _check_size(path)
    with open(path, "rb") as file:
        with library_errors():
            book = library.load_workbook(file, read_only=True, data_only=True)
            found = {sheet.title: Sheet(sheet) for sheet in book.worksheets}
        if not found:
            raise ValueError("it holds no sheet of cells")
        yield found
