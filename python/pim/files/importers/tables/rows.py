"""Splits text and workbooks into rows of cells, and reads a cell's number."""

import contextlib
import csv
import itertools
import re
import unicodedata
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from ...._common import FILE_VALUES, require
from ...errors import library_errors

_SEPARATORS = ("\t", ";", "|", ",", " ")
_RARE_SEPARATORS = ":~^&!@$"  # tried only where none of the others gives numbers
_SAMPLED = 8  # last lines, which decide the separator
# A spreadsheet's #N/A, #DIV/0! and ##### are cells, and must not make their row a comment.
_COMMENT = re.compile(r"\s*(%+|#(?!N/A|[A-Z/0]+[!?]|##+\s*[,;\t])#*)")
_BRACKETED = re.compile(r"\([\d.,\s]+\)")
_PAIR = re.compile(r"\(\s*([^\s(),]+)\s*,\s*([^\s(),]+)\s*\)")  # as C++ and Fortran print them


class Row(NamedTuple):
    """A line of a table."""

    line: int
    cells: list[str]
    is_comment: bool = False
    open_ended: bool = False  # empty cells at its end were not stored


def number(cell: str) -> complex | None:
    """Such as 1, 1e-3, 1+2i, (1+2j), 1 + -2I, -i, 1+j2 and 0,5."""
    if "_" in cell:
        return None
    try:
        return complex(cell.replace("i", "j"))
    except ValueError:
        pass
    text = re.sub(r"\s*([-+()])\s*", r"\1", cell.lstrip("'").replace("\N{MINUS SIGN}", "-"))
    text = re.sub(r"(?<=[\d.][-+])[ij]\*?([\d.,e+-]+)$", r"\1j", text)
    text = re.sub(r"\*?(i|im)(\)?)$", r"j\2", text.replace("+-", "-").replace(",", "."), flags=re.I)
    try:
        return complex(re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", text))
    except ValueError:
        return None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+", " ", re.sub(r"\s+([-+])\s+", r"\1", line.strip().rstrip(";")))
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"it is not a table of numbers ({error})") from None
    return [cell.strip() for cell in cells]


def _separator(lines: list[str]) -> str:
    """The one that makes numbers of the most cells. Of equals, the first wins over the comma."""

    def fit(separator: str) -> float:
        rows = [list(filter(None, _cells(line, separator))) for line in lines]
        numeric = [number(cell) is not None for row in rows if len(row) > 1 for cell in row]
        return sum(numeric) / len(numeric) if numeric else 0.01 * (separator == ",")

    best = max(_SEPARATORS, key=fit)
    return best if fit(best) > 0.5 else max((best, *_RARE_SEPARATORS), key=fit)


def _lines(text: str) -> Iterator[tuple[int, str]]:
    for count, match in enumerate(re.finditer(r"([^\r\n]*)(?:\r*\n|\r|$)", text), 1):
        if match[1].strip(' \t,;|"\xa0') and not match[1].startswith("```"):
            yield count, unicodedata.normalize("NFKC", match[1])


def _unpaired(line: str) -> str:
    """With (1,2) as 1+2j. In (1,5+2j) the comma is a decimal mark."""
    return _PAIR.sub(lambda m: m[0] if m[2][-1] in "ijIJ" else f"{m[1]}+{m[2]}j", line)


def text_rows(text: str) -> Iterator[Row]:
    """The lines that are not empty."""
    last = deque((line for _, line in _lines(text) if not _COMMENT.match(line)), _SAMPLED)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.I)
    separator = declared[1] if declared else _separator(list(map(_unpaired, last)))
    # Brackets are a minus sign to a spreadsheet, unless they hold complex numbers too.
    accounting = ")" in text and not re.search(r"[ijIJ]\s*\)", text)
    for count, line in itertools.islice(_lines(text), bool(declared), None):
        if comment := _COMMENT.match(line):
            names = _cells(line[comment.end() :], separator)
            yield Row(count, names if len(names) > 1 else re.findall(r"[^\s,;]+", line)[1:], True)
        elif any(cells := _cells(_unpaired(line), separator)):
            if (
                "(" in line
                and accounting
                and (cell := next(filter(_BRACKETED.fullmatch, cells), ""))
            ):
                raise ValueError(f"line {count} has {cell}, which may be negative; write its sign")
            yield Row(count, cells)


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
                raise ValueError(f"a sheet is past the limit of {FILE_VALUES} cells")
            if any(cells := ["" if value is None else str(value).strip() for value in values]):
                yield Row(line, cells, bool(_COMMENT.match(cells[0])), open_ended=True)

    def has_numbers(self) -> bool:
        """Whether it is more than notes, which have a number here and there."""
        rows = itertools.islice(self.rows(), 100)
        counts = [sum(number(cell) is not None for cell in row.cells) for row in rows]
        return sum(counts) > max(1, len(counts) / 2)


@contextlib.contextmanager
def sheets(path: Path) -> Iterator[dict[str, Sheet]]:
    """The sheets of an .xlsx file, by name."""
    library = require("openpyxl", "an Excel workbook")
    with open(path, "rb") as file:
        with library_errors():
            book = library.load_workbook(file, read_only=True, data_only=True)
            found = {sheet.title: Sheet(sheet) for sheet in book.worksheets}
        if not found:
            raise ValueError("it holds no sheet of cells")
        yield found
