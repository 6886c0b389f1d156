"""A sweep's results, which a notebook shows as a table."""

import html
from typing import Any, SupportsIndex, TypeVar

from .link.packets import PacketResult
from .result import Result

Row = TypeVar("Row")

# For each kind of row: the columns that are shown if the rows differ in them, and then the rest.
_COLUMNS = {
    Result: (
        "label partition amplitudes channel rho seed",
        "method antennas snr_db ser ser_low ser_high ber cer codewords",
    ),
    PacketResult: (
        "channel impairments packet_size rho doppler transmitters interferer_db seed "
        "scheme modulation",
        "profile antennas snr_db per per_low per_high packets",
    ),
}
_MOST_SHOWN = 100  # rows


def _cell(column: str, value: Any) -> str:
    if isinstance(value, tuple):
        return ", ".join(format(each, ".4g") for each in value)
    if isinstance(value, float):
        is_rate = column.partition("_")[0] in ("ser", "ber", "cer", "per")
        return format(value, ".2e" if is_rate and value else "g")
    return "-" if value is None else str(value)


class Rows(list[Row]):
    """A list in every other way. Its slices and sums are tables too."""

    def __getitem__(self, index: SupportsIndex | slice) -> Any:
        return (
            Rows(super().__getitem__(index))
            if isinstance(index, slice)
            else super().__getitem__(index)
        )

    def __add__(self, other: list[Any]) -> "Rows[Any]":
        return Rows([*self, *other]) if isinstance(other, list) else NotImplemented

    def _table(self) -> list[list[str]] | None:
        """The heading and the rows' cells; None unless all rows are of one kind."""
        kinds = [kind for kind in _COLUMNS if all(isinstance(row, kind) for row in self)]
        if len(kinds) != 1:
            return None
        optional, columns = map(str.split, _COLUMNS[kinds[0]])
        columns[:0] = [n for n in optional if len({getattr(row, n, None) for row in self}) > 1]
        half, is_long = _MOST_SHOWN // 2, len(self) > _MOST_SHOWN
        shown = self[:half] + self[-half:] if is_long else self
        cells = [[_cell(name, getattr(row, name, None)) for name in columns] for row in shown]
        if is_long:
            cells.insert(half, [f"{len(self) - _MOST_SHOWN} more", *["..."] * (len(columns) - 1)])
        return [columns, *cells]

    def _repr_html_(self) -> str | None:
        if (table := self._table()) is None:
            return None
        heading, *lines = (
            "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"
            for tag, cells in zip(["th", *["td"] * len(table)], table)
        )
        return f"<table><thead>{heading}</thead><tbody>{''.join(lines)}</tbody></table>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """For IPython in a terminal."""
        if (table := self._table()) is None:
            printer.text(repr(self))
            return
        widths = [max(map(len, column)) for column in zip(*table)]
        printer.text("\n".join("  ".join(map(str.rjust, cells, widths)) for cells in table))
