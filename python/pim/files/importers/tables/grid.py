"""A table's cells as numbers, apart from the titles and headings above them."""

import itertools
import re
from array import array
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np

from ...._common import FILE_VALUES
from .cells import Row, number
from .labels import counts

# What a cell holds.
REAL, COMPLEX, EMPTY, WORD, MALFORMED = range(5)
_MISSING = re.compile(r"|#.*|n/?a|<na>|null|none|-+|\?", re.I)
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}([ T].*)?|(\d+ days? )?\d+:\d\d.*|\d+-\w{3}")
_WITH_UNIT = re.compile(r"[-+]?[\d.,]+ ?([kMG]?Hz|[mun]?s|[cm]?m)")
_NO_UNIT = re.compile(r"[\[(]?-[\])]?")
_BARE_UNITS = ("i", "j", "im")  # numbers among numbers, and words among words
_HEADING_ROWS = 3  # as many as pandas writes for columns of two levels


def _is_word(cell: str) -> bool:
    if _MISSING.fullmatch(cell) or number(cell) is not None:
        return False
    return bool(
        not re.match(r"[(\[' ]*[-+.\d]", cell) or _DATE.match(cell) or _WITH_UNIT.match(cell)
    )


def _numbers_its_columns(row: Row, below: Row) -> bool:
    """Whether a row is such as "f,0,1,2" or "0,1,0,1". A plain "0,1,2" could be values."""
    numerals = Counter(int(cell) for cell in row.cells if cell.isdecimal() and len(cell) < 9)
    if len(numerals) < 2 or not counts(np.array(list(numerals))) or len(set(numerals.values())) > 1:
        return False
    rest = [(cell, under) for cell, under in zip(row.cells, below.cells) if not cell.isdecimal()]
    if any(cell and not _is_word(cell) for cell, _ in rest):
        return False
    return (
        any(cell and not _is_word(under) for cell, under in rest)
        or len(row.cells) == _used(below.cells) - 1
        or (min(numerals.values()) > 1 and not all(map(str.isdecimal, below.cells)))
    )


def _is_heading(row: Row, below: Row | None) -> bool:
    """Whether a row has no numbers, or words where the row below has numbers in most places."""
    cells = [cell for cell in row.cells if cell]
    numbers = sum(number(cell) is not None for cell in cells if cell.lower() not in _BARE_UNITS)
    words = [_is_word(cell) for cell in row.cells]
    if not numbers:
        return any(words) or all(_NO_UNIT.fullmatch(cell) for cell in cells)
    if below is None:
        return False
    if _numbers_its_columns(row, below):
        return True
    if 2 * len(cells) <= sum(map(bool, below.cells)) and any(words):  # such as "Antennas:, 4"
        return len(row.cells) < len(below.cells) or not any(map(_is_word, below.cells))
    over_numbers = sum(w and not _is_word(c) for w, c in zip(words, below.cells))
    return over_numbers >= numbers


def _split(rows: Iterable[Row]) -> tuple[list[Row], Iterator[Row]]:
    """What stands above the numbers, and the rest."""
    above: list[Row] = []
    source, waiting = iter(rows), None
    for row in source:
        if row.is_comment:
            above += [] if waiting else [row]
            continue
        if waiting is not None:
            if not _is_heading(waiting, row):
                return above, itertools.chain([waiting, row], source)
            above.append(waiting)
        waiting = row
    if waiting is None or _is_heading(waiting, None):
        raise ValueError("it holds no rows of numbers")
    return above, iter([waiting])


def _used(cells: list[str]) -> int:
    return max((place + 1 for place, cell in enumerate(cells) if cell), default=0)


class Grid:
    """The rows below the headings.

    Attributes:
        values: (rows, columns) complex, with NaN where a cell is no number.
        kinds: (rows, columns), each REAL, COMPLEX, EMPTY, WORD or MALFORMED.
        texts: of the cells that are words or malformed, or mark a gap in the first row.
        lines: each row's number in the file.
        names: each column's heading, or "".
    """

    def __init__(self, rows: Iterable[Row]) -> None:
        above, body = _split(rows)
        self.texts: dict[tuple[int, int], str] = {}
        self.lines = array("q")
        self._values, self._kinds, self._marks = array("d"), bytearray(), set[str]()
        first = list(itertools.islice((row for row in body if not row.is_comment), 20))
        width = max(_used(row.cells) for row in first)
        for row in itertools.chain(first, body):
            if not row.is_comment:
                self._append(row, width, first)
        if self._marks >= {",", "."}:
            raise ValueError(
                "its numbers have both commas and points; save it with one decimal mark"
            )
        self.values = np.frombuffer(self._values, complex).reshape(-1, width)
        self.kinds = np.frombuffer(self._kinds, np.uint8).reshape(-1, width)
        self.names = self._names(above, first[0], width)

    def _append(self, row: Row, width: int, first: list[Row]) -> None:
        cells = row.cells + [""] * (width - len(row.cells)) if row.open_ended else row.cells
        if len(cells) < width or any(cells[width:]):
            widest = max(first, key=lambda each: _used(each.cells))
            raise ValueError(
                f"line {row.line} has {_used(cells)} values, and line {widest.line} has {width}; "
                "give every row the same number, and remove any notes below the table"
            )
        if len(self._kinds) > 2 * FILE_VALUES:
            raise ValueError(f"it is past the limit of {FILE_VALUES} values; save a part of it")
        for column, cell in enumerate(cells[:width]):
            if (value := number(cell)) is not None:
                self._kinds.append(COMPLEX if cell[-1] in "ijIJ)m" else REAL)
                self._marks.add("," if "," in cell else "." if "." in cell else "")
            elif _MISSING.fullmatch(cell):
                self._kinds.append(EMPTY)
                if cell and not self.lines:
                    self.texts[0, column] = cell
            else:
                self._kinds.append(WORD if _is_word(cell) else MALFORMED)
                self.texts[len(self.lines), column] = cell
            self._values.extend((np.nan, 0) if value is None else (value.real, value.imag))
        self.lines.append(row.line)

    @staticmethod
    def _names(above: list[Row], first: Row, width: int) -> list[str]:
        """The headings, with those of several rows joined."""
        plain = [row for row in above if not row.is_comment]
        if plain and (used := _used(plain[-1].cells)) > width:
            if len(first.cells) >= used or all(" " not in name for name in plain[-1].cells):
                raise ValueError(
                    f"its heading names {used} columns, and line {first.line} has {width} values; "
                    "fill or remove the empty column"
                )
            return [""] * width
        commented = [row for row in above if _used(row.cells) == width][-1:]
        names = [""] * width
        for row in plain[-_HEADING_ROWS:] or commented:
            cells = row.cells[:width]
            if len(cells) == width - 1 > 1 and not row.open_ended:  # R gives row names no heading
                cells = ["", *cells]
            if len(cells) == width or row.open_ended:
                cells = cells + [""] * (width - len(cells))
                if sum(map(bool, cells)) == 1 < width and row is not plain[-1]:  # a title
                    continue
                if plain and row is not plain[-1]:  # a merged cell heads those to its right too
                    for place in range(1, width):
                        cells[place] = cells[place] or cells[place - 1]
                names = [f"{name} {cell}".strip() for name, cell in zip(names, cells)]
        return names
