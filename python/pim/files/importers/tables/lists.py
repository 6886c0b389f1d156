"""A table whose channels are lists in its cells, as pandas and CSI loggers write them."""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...._common import FILE_VALUES
from ..parts import is_real, joined, pair_up
from ..variables import Reading, Variable
from .cells import Row, is_list, list_values, number
from .labels import CHOOSE_COLUMNS, checked_columns, names_a_label

_SAMPLED = 50  # first rows, which decide whether it is such a table
_EMPTY = ("", "[]", "nan", "NaN")


def _sample(rows: list[Row]) -> Row | None:
    """The last with a list, unless lists are only in a title above other rows."""
    rows = [row for row in rows if not row.is_comment]
    listed = [row for row in rows if any(map(is_list, row.cells))]
    return (
        listed[-1] if listed and (listed[-1] is rows[-1] or 2 * len(listed) > len(rows)) else None
    )


def _head(rows: list[Row], sample: Row) -> tuple[int, list[str]]:
    """Where the rows of lists start, and the columns' headings."""
    last = sample.cells
    column = next(place for place, cell in enumerate(last) if is_list(cell))

    def is_record(row: Row) -> bool:
        cell = "".join(row.cells[column : column + 1])
        is_gap = cell in _EMPTY and len(row.cells) == len(last)
        has_number = any(number(each) is not None for each in row.cells)
        return not row.is_comment and (any(map(is_list, row.cells)) or (is_gap and has_number))

    start = next(place for place, row in enumerate(rows) if is_record(row))
    named = start > 0 and len(rows[start - 1].cells) == len(last)
    return start, rows[start - 1].cells if named else [""] * len(last)


def _columns(sample: Row, names: list[str], reading: Reading) -> list[int]:
    """Those whose lists are the channels. None are if the lists are only labels."""
    cells = sample.cells
    if reading.columns is not None:
        chosen = checked_columns(reading.columns, len(cells))
        return chosen if any(is_list(cells[column]) for column in chosen) else []
    lists = [column for column, cell in enumerate(cells) if is_list(cell)]
    chosen = [column for column in lists if not names_a_label(names[column])]
    has_parts = bool(pair_up([name for c, name in enumerate(names) if c not in lists]))
    has_channels = has_parts or any((number(cell) or 0).imag for cell in cells)
    if chosen and has_channels:
        raise ValueError(
            f"it has both lists and complex numbers; name the channels with {CHOOSE_COLUMNS}"
        )
    # A lone list among a few labels holds the channels, even under a heading such as "subcarriers".
    return chosen or (lists if len(cells) - len(lists) < 2 and not has_channels else [])


def _values(rows: Iterable[Row], columns: list[int], width: int) -> tuple[np.ndarray, list[int]]:
    """(rows, columns, ...) with NaN for an empty cell, and each row's line."""
    found: list[np.ndarray | None] = []
    lines, shape, shown_by = list[int](), tuple[int, ...](), 0
    for row in (row for row in rows if not row.is_comment):
        cells = row.cells + [""] * (width - len(row.cells)) if row.open_ended else row.cells
        if len(cells) <= max(columns) or any(cells[width:]):
            raise ValueError(
                f"line {row.line} has {len(cells)} cells, and others have {width}; give every row "
                "the same number, and remove any notes below the table"
            )
        for column in columns:
            try:
                values = None if cells[column] in _EMPTY else list_values(cells[column])
            except ValueError as error:
                raise ValueError(f"line {row.line}, value {column + 1}: {error}") from None
            if values is not None and not shown_by:
                shape, shown_by = values.shape, row.line
            if values is not None and values.shape != shape:
                raise ValueError(
                    f"line {row.line}, value {column + 1}: its list has the shape {values.shape}, "
                    f"and that of line {shown_by} has {shape}, so one may be cut short; give all "
                    f"the same length, or choose among them with {CHOOSE_COLUMNS}"
                )
            found.append(values)
        lines.append(row.line)
        if len(found) * math.prod(shape) > FILE_VALUES:
            raise ValueError(f"it is past the limit of {FILE_VALUES} values; save a part of it")
    gap = np.full(shape, np.nan)
    array = np.array([gap if values is None else values for values in found], complex)
    return array.reshape(len(lines), len(columns), *shape), lines


def read_lists(rows: Iterator[Row], reading: Reading) -> Variable | Iterator[Row]:
    """The array that a table's lists make, or all the rows again if it has no such lists.

    Its axes are the rows, the columns of lists if there are several, and the lists' own. One nested
    list alone is the array itself.
    """
    first = list(itertools.islice(rows, _SAMPLED))
    if (sample := _sample(first)) is None:
        return itertools.chain(first, rows)
    start, names = _head(first, sample)
    if not (columns := _columns(sample, names, reading)):
        return itertools.chain(first, rows)
    array, lines = _values(itertools.chain(first[start:], rows), columns, len(names))
    pairs = pair_up([names[column] for column in columns])
    if 2 * len(pairs) == len(columns) and reading.parts is None and is_real(array):
        real, imaginary = np.transpose(pairs)
        array = joined(array.real[:, real], array.real[:, imaginary])
    array = array[:, 0] if array.shape[1] == 1 else array
    alone = len(array) == 1 and array.ndim > 2
    array = array[0] if alone else array
    others = [
        str(column)
        for column, cell in enumerate(sample.cells)
        if column not in columns and reading.columns is None
        if number(cell) is not None
        and not names_a_label(names[column])
        and (column or names[0] or not any(names))
    ]
    remark = f"read its lists, and passed over the numbers in column {', '.join(others)}"
    return Variable(
        array.shape,
        True,
        lambda: array,
        lambda index: f"a value in the list of line {lines[0 if alone else index[0]]}",
        is_table=True,
        remarks=[remark] * bool(others),
    )
