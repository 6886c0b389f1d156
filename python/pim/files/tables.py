"""Reads a table of complex numbers from text, as NumPy, MATLAB and spreadsheets write it."""

import csv
import re

import numpy as np

from .atomic import PathLike
from .text import read_text

_LIMIT = 2**27
_SEPARATORS = ("\t", ";", "|", ",", " ")
_PARTS = re.compile(r"(re|im|real|imag|imaginary)([\W\d_].*)?|.*[\W\d_](re|im|real|imag)\W*", re.I)
# A spreadsheet's #N/A, #DIV/0! and ##### are cells, and must not make their row a comment.
_COMMENT = re.compile(r"\s*(%|#(?!N/A|[A-Z/0]+[!?]|##+\s*[,;\t]))")

Row = tuple[int, list[str]]  # a line's number, and its cells


def _number(cell: str) -> complex | None:
    """Such as 1, 1e-3, 1+2i, (1+2j), 1 + -2I and 0,5."""
    text = re.sub(r"\s*([-+()])\s*", r"\1", cell.lstrip("'").replace("\N{MINUS SIGN}", "-"))
    text = re.sub(r"\*?(i|im)(\)?)$", r"j\2", text.replace("+-", "-").replace(",", "."), flags=re.I)
    try:
        return None if "_" in text or text.lower() == "j" else complex(text)
    except ValueError:
        return None


def _cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = re.sub(r"\s+", " ", re.sub(r"\s+([-+])\s+", r"\1", line.strip().rstrip(";")))
    cells = [
        cell.strip()
        for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _separator(lines: list[str]) -> str:
    """The one that makes numbers of the most cells. Of equals, the first wins over the comma."""
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0].rstrip("\r\n"), re.I):
        return declared[1]

    def fit(separator: str) -> float:
        rows = [_cells(line, separator) for line in lines[-8:]]
        numeric = [_number(cell) is not None for row in rows if len(row) > 1 for cell in row]
        return sum(numeric) / len(numeric) if numeric else 0.01 * (separator == ",")

    return max(_SEPARATORS, key=fit)


def _counts(cells: list[str]) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _is_heading(cells: list[str]) -> bool:
    if cells[0].startswith("#"):
        return False
    words = sum(_number(cell) is None for cell in cells if cell)
    numbered = len(cells) > 1 and _number(cells[0]) is None and _counts(cells[1:])
    return numbered or 2 * words >= sum(map(bool, cells))


def _body(rows: list[Row]) -> list[Row]:
    """Without titles and headings above, or empty cells, labels and an index at the left."""
    while all(not cells[0] for _, cells in rows):
        rows = [(line, cells[1:]) for line, cells in rows]
    heading: list[str] = []
    while rows and _is_heading(rows[0][1]):
        if sum(bool(_PARTS.fullmatch(cell)) for cell in rows[0][1]) > 1:
            raise ValueError(
                f"line {rows[0][0]} heads real and imaginary parts in separate columns; "
                "write each number in one cell, as in 1+2i"
            )
        rows, heading = rows[1:], rows[0][1]
    if not rows:
        raise ValueError("it holds no rows of numbers")
    first, width = [cells[0] for _, cells in rows], len(rows[0][1])
    if len(heading) > width and all(len(name.split()) == 1 for name in heading):
        raise ValueError(
            f"its heading names {len(heading)} columns, and line {rows[0][0]} has {width} values; "
            "fill or remove the empty column"
        )
    square = len(rows) == width
    if (
        not heading
        and not square
        and _counts(rows[0][1])
        and (width > 2 or len(rows) == 3 > width > 1)
    ):
        return rows[1:]
    labelled = all(cell and _number(cell) is None for cell in first)
    if labelled or (heading and not square and width > 1 and _counts(first)):
        return [(line, cells[1:]) for line, cells in rows]
    return rows


def _values(rows: list[Row]) -> np.ndarray:
    table = np.empty((len(rows), len(rows[0][1])), complex)
    for values, (line, cells) in zip(table, rows):
        if len(cells) != len(values):
            raise ValueError(
                f"line {line} has {len(cells)} values, and line {rows[0][0]} has {len(values)}; "
                "give every row the same number, and remove any notes below the table"
            )
        for column, cell in enumerate(cells):
            if (value := _number(cell)) is None:
                raise ValueError(
                    f"line {line}, value {column + 1}: {cell!r:.40} is not a number; write it as "
                    "in 1.5 or 1+2i, with no thousands separator"
                )
            values[column] = value
    if all(any(mark in cell for _, cells in rows for cell in cells) for mark in ",."):
        raise ValueError("its numbers have both commas and points; save it with one decimal mark")
    return table


def read_table(path: PathLike) -> np.ndarray:
    """(rows, columns) complex numbers."""
    text = read_text(path, _LIMIT)
    if "\0" in text:
        raise ValueError("it is not a .npy, .npz, .mat or text file; export it as one of those")
    lines = [
        (number, line)
        for number, line in enumerate(re.split(r"\r*\n|\r", text), 1)
        if line.strip(' \t,;|"\xa0') and not _COMMENT.match(line)
    ]
    if not lines:
        raise ValueError("it holds no rows of numbers")
    try:
        separator = _separator([line for _, line in lines[:1] + lines[-8:]])
        rows = [(number, cells) for number, line in lines if (cells := _cells(line, separator))]
    except csv.Error as error:
        raise ValueError(f"it is not a table of numbers ({error})") from None
    if not rows:
        raise ValueError("it holds no rows of numbers")
    rows = _body(rows)
    if len(rows) * len(rows[0][1]) > len(text):  # only a ragged table can be
        rows = [rows[0], min(rows, key=lambda row: len(row[1]))]
    return _values(rows)
