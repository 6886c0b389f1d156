"""Makes a matrix of complex numbers of a table, as NumPy, pandas and spreadsheets write it."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from ..parts import POLAR, is_real, joined, pair_up
from ..variables import Reading, Variable
from .cells import Row
from .grid import COMPLEX, EMPTY, MALFORMED, REAL, WORD, Grid
from .labels import (
    CHOOSE_COLUMNS,
    checked_columns,
    counts,
    family,
    looks_like_labels,
    names_a_label,
    names_the_antenna,
    rises,
)
from .lists import read_lists

_SAMPLED = 64  # rows or columns that stand for all
_UNITS = re.compile(r"db|deg(rees?)?|rad(ians?)?|lin(ear)?|°", re.I)
# Such as "CSI,-70,5" or "(5", of a line that was split at its spaces. Not a time's ",123".
_ENDS_IN_A_VALUE = re.compile(r"""(?<!:\d\d)[,;|(\[{]["']?[-+]?\.?\d[\d.eEij+-]*$""")
_A_PART = re.compile(r"(^|[\W\d_])(re|im|real|imag|imaginary)($|[\W\d_])", re.I)


class _Table:
    """A grid whose rows and columns of labels are taken away, step by step."""

    def __init__(self, grid: Grid, reading: Reading) -> None:
        self._grid, self._reading = grid, reading
        self._top, self._names = 0, grid.names
        self._columns = list(range(len(grid.names)))
        self._remarks: list[str] = []

    @property
    def _values(self) -> np.ndarray:
        return self._grid.values[self._top :]

    @property
    def _kinds(self) -> np.ndarray:
        return self._grid.kinds[self._top :]

    def _title(self, column: int) -> str:
        return f"column {column}" + (f" ({self._names[column]:.30})" if self._names[column] else "")

    def _is_covariance(self) -> bool:
        """Whether what is left has the shape that was asked for."""
        parts = 1 if self._reading.parts in (None, "real") else 2
        return self._reading.square and len(self._columns) == parts * len(self._values)

    def _drop_numbered_heading(self) -> None:
        """pandas heads columns with numbers, and a sweep with its frequencies."""
        values, kinds = self._values, self._kinds
        if (any(self._names) and not names_a_label(self._names[0])) or len(values) < 2:
            return
        blank = kinds[0, 0] == EMPTY and (0, 0) not in self._grid.texts
        corner = int(blank or kinds[0, 0] == WORD)
        first, below = values[0, corner:], values[1:_SAMPLED, corner:]
        if not len(first) or (self._is_covariance() and not corner):
            return
        numbered = counts(first) and (len(first) > 2 or corner or len(values) == 3 > len(first) > 1)
        regular = len(first) > 1 and looks_like_labels(first, below)
        if numbered or (regular and not looks_like_labels(below[-1], below)):
            self._top = 1
            if corner:
                self._names = ["index", *self._names[1:]]
            elif not numbered:
                self._remarks.append(f"took line {self._grid.lines[0]} for a heading")

    def _refuse_a_value_among_words(self, column: int) -> None:
        rows = range(self._top, min(len(self._grid.lines), _SAMPLED))
        texts = [self._grid.texts.get((row, column), "") for row in rows]
        if not self._names[column] and all(map(_ENDS_IN_A_VALUE.search, texts)):
            raise ValueError(
                f"line {self._grid.lines[self._top]} has {texts[0]!r:.40}, which may be a label "
                "and a value; use one separator, put a list in square brackets, or choose with "
                f"{CHOOSE_COLUMNS}"
            )

    def _drop_named_labels(self) -> None:
        """Columns of words or dates, empty ones, and those whose heading says what they are."""
        named = any(self._names)
        parts = {column for pair in pair_up(self._names) for column in pair}
        for column in sorted(set(self._columns) - parts):
            kinds, name = self._kinds[:, column], self._names[column]
            # Names may have a bare i or j among them, which has no real part.
            words = WORD in kinds and not np.nan_to_num(self._values[:, column].real).any()
            words = words and 2 * (kinds == WORD).sum() > (kinds != EMPTY).sum()
            blank = (kinds == EMPTY).all() and not name and (named or column == self._columns[0])
            index = column == 0 and not name and all(self._names[1:]) and len(self._names) > 1
            labels = (index or names_a_label(name)) and is_real(self._values[:, column])
            if words:
                self._refuse_a_value_among_words(column)
            if words or blank or (labels and not self._is_covariance()):
                self._columns.remove(column)

    def _unlike_the_channels(self, column: int, channels: list[int]) -> bool:
        """Whether a real column among complex ones is labels. A phase reference is real too."""
        rising = rises(self._values[:, column].real)
        if REAL not in self._kinds[:, column] or COMPLEX in self._kinds[:, column]:
            if rising:
                self._remarks.append(f"took {self._title(column)}, real and rising, for an antenna")
            return False
        usual = {family(self._names[other]) for other in channels}
        if rising or (self._names[column] and len(usual) == 1 < len(channels)):
            return True
        if self._reading.square:
            return False
        raise ValueError(
            f"{self._title(column)} is real among complex ones, and may be labels or an antenna; "
            f"list the channels with {CHOOSE_COLUMNS}"
        )

    def _drop_unnamed_labels(self) -> None:
        """Columns that only their values, or their difference from the others, give away."""
        sample = self._values[:_SAMPLED]
        real = [column for column in self._columns if is_real(self._values[:, column])]
        channels = sorted(set(self._columns) - set(real))
        families = Counter(family(self._names[column]) for column in self._columns)

        def regular(column: int) -> bool:
            others = channels[:_SAMPLED] or [c for c in self._columns[-_SAMPLED:] if c != column]
            return looks_like_labels(self._values[:, column], sample[:, others])

        if not channels and all(map(regular, real)):  # values made up for a trial
            return
        for column in real:
            name = self._names[column]
            if self._is_covariance():
                return
            if (name and families[family(name)] > 1) or (self._kinds[:, column] > EMPTY).any():
                continue
            if regular(column) or (channels and self._unlike_the_channels(column, channels)):
                self._columns.remove(column)
                if not counts(self._values[:, column]):
                    self._remarks.append(
                        f"took {self._title(column)} for labels; to keep it, give {CHOOSE_COLUMNS}"
                    )

    def _refuse_words(self) -> None:
        bad = np.isin(self._kinds[:, self._columns], (WORD, MALFORMED))
        if bad.any():
            row, place = map(int, np.unravel_index(bad.argmax(), bad.shape))
            row, column = row + self._top, self._columns[place]
            raise ValueError(
                f"line {self._grid.lines[row]}, value {column + 1}: "
                f"{self._grid.texts[row, column]!r:.40} is not a number; write it as in 1.5 or "
                "1+2i, with no thousands separator"
            )

    def _pairs(self) -> tuple[list[tuple[int, int]], bool]:
        """The columns that their headings make two parts of one, and whether those are polar."""
        real = [column for column in self._columns if is_real(self._values[:, column])]
        names = [self._names[column] for column in real]
        cartesian = pair_up(names)
        found = cartesian or pair_up([_UNITS.sub("", name) for name in names], POLAR)
        # Columns lettered from A to R have an I and a Q by chance.
        if self._reading.parts is not None or sum(len(n) == 1 for n in names) > 2 * len(found) + 6:
            return [], False
        return [(real[a], real[b]) for a, b in found], not cartesian

    def _polar(self, size: int, angle: int) -> np.ndarray:
        magnitude, phase = self._values[:, size].real, self._values[:, angle].real
        if not re.search("deg|rad|°", self._names[angle], re.I):
            raise ValueError(f"{self._title(angle)} has no unit; add deg or rad to its heading")
        with np.errstate(all="ignore"):
            magnitude = 10 ** (magnitude / 20) if "db" in self._names[size].lower() else magnitude
            phase = phase if "rad" in self._names[angle].lower() else np.radians(phase)
            return magnitude * np.exp(1j * phase)

    def _matrix(self) -> np.ndarray:
        """The values of the columns that hold channels, which alone are then left."""
        pairs, polar = self._pairs()
        if not pairs:
            if self._reading.columns is None:
                self._drop_unnamed_labels()
            self._refuse_words()
            first, count = self._columns[0], len(self._columns)
            together = self._columns == list(range(first, first + count))
            return self._values[:, slice(first, first + count) if together else self._columns]
        paired = [column for pair in pairs for column in pair]
        families = {family(self._names[column]) for column in paired}
        single = sorted(set(self._columns) - set(paired))
        wanted = self._reading.columns is not None or len(single) > len(paired) + 2
        for column in single:
            name = self._names[column]
            a_part = family(name) in families or _A_PART.search(name)
            if a_part or wanted or not is_real(self._values[:, column]):
                raise ValueError(
                    f"{self._title(column)} lacks the other part that the rest have; mend its "
                    f"heading, or list the channels with {CHOOSE_COLUMNS}"
                )
            self._remarks.append(f"passed over {self._title(column)}, which has no second part")
        self._columns = paired
        self._refuse_words()
        self._columns, seconds = [a for a, _ in pairs], [b for _, b in pairs]
        if polar:
            return np.stack([self._polar(*pair) for pair in pairs], axis=1)
        return joined(self._values.real[:, self._columns], self._values.real[:, seconds])

    def _labels(self, column: int) -> Sequence[str]:
        cells = enumerate(self._values[:, column].real.tolist(), self._top)
        return [self._grid.texts.get((row, column), str(value)) for row, value in cells]

    def _by_antenna(self, column: int) -> np.ndarray | None:
        """Of a table with a row for each value, the rows of each antenna: (channels, N)."""
        labels, rows = self._labels(column), dict[str, list[int]]()
        for row in np.argsort(self._values[:, column].real, kind="stable").tolist():
            rows.setdefault(labels[row], []).append(row)
        if len(rows) == len(labels):
            return None
        if len(set(map(len, rows.values()))) > 1:
            raise ValueError("its antennas differ in their number of rows; give each the same")
        table = np.array(list(rows.values())).T
        for other in set(range(len(self._names))) - {column, *self._columns}:
            values = self._values[:, other].real[table]
            # A label that all antennas share tells which of their rows go together.
            shared = (
                names_a_label(self._names[other])
                and (np.ptp(np.sort(values, 0), axis=1) == 0).all()
            )
            if shared and np.ptp(values, axis=1).any():
                raise ValueError(
                    f"its antennas' rows differ in order; sort it by {self._names[other]}"
                )
        return table

    def _paired_rows(self) -> list[tuple[int, int]]:
        """The rows that their labels make real and imaginary parts, if that is all of them."""
        pairs = pair_up(self._labels(0)) if WORD in self._kinds[:, 0] else []
        return pairs if 2 * len(pairs) == len(self._values) else []

    def read(self) -> Variable:
        self._drop_numbered_heading()
        if self._reading.columns is None:
            self._drop_named_labels()
        else:
            self._columns = checked_columns(self._reading.columns, len(self._columns))
        if not self._columns:
            raise ValueError(f"it holds no column of channels; list them with {CHOOSE_COLUMNS}")
        matrix, lines = self._matrix(), np.array(self._grid.lines[self._top :])[:, None]
        antenna = [c for c, name in enumerate(self._names) if names_the_antenna(name)]
        if antenna and matrix.shape[1] == 1 and (rows := self._by_antenna(antenna[0])) is not None:
            matrix, lines = matrix[rows, 0], lines[rows, 0]
        elif is_real(matrix) and (pairs := self._paired_rows()):
            real, imaginary = np.transpose(pairs)
            matrix, lines = joined(matrix.real[real], matrix.real[imaginary]), lines[real]
        lines, columns = (
            np.broadcast_to(lines, matrix.shape),
            np.resize(self._columns, matrix.shape[1]),
        )
        return Variable(
            matrix.shape,
            True,
            lambda: matrix,
            lambda index: f"line {lines[index]}, value {columns[index[1]] + 1}",
            is_table=True,
            remarks=self._remarks,
        )


def read_table(rows: Iterable[Row], reading: Reading) -> Variable:
    """(rows, columns) complex numbers, with NaN for what is missing."""
    found = read_lists(iter(rows), reading)
    return found if isinstance(found, Variable) else _Table(Grid(found), reading).read()


def without_labels(variable: Variable, reading: Reading) -> Variable:
    """A matrix is a table too, as MATLAB's [f H] is: its first column may be labels."""
    if variable.is_table:
        return variable
    if variable.is_series and len(variable.shape) == 3:  # its matrices have the same columns
        (count, rows, width), array = variable.shape, variable.load()
        stacked = variable._replace(
            shape=(count * rows, width),
            reader=lambda: array.reshape(-1, width),
            place=lambda index: variable.place((*divmod(index[0], rows), index[1])),
            is_series=False,
        )
        kept = without_labels(stacked, reading)
        return kept._replace(
            shape=(count, rows, kept.shape[1]),
            reader=lambda: kept.load().reshape(count, rows, -1),
            place=lambda index: kept.place((index[0] * rows + index[1], index[2])),
            is_series=True,
        )
    if len(variable.shape) != 2:
        if reading.columns is not None:
            raise ValueError(f"its shape {variable.shape} is not a table's; leave out --columns")
        return variable
    matrix, remarks = variable.load(), list(variable.remarks)
    columns: Sequence[int] = range(matrix.shape[1])
    if reading.columns is not None:
        columns = checked_columns(reading.columns, len(columns))
        matrix = matrix[:, columns]
    elif len(columns) > 1 < len(matrix) and not reading.square:
        sample = matrix[:_SAMPLED, 1:_SAMPLED]
        if looks_like_labels(matrix[:, 0], sample) and not looks_like_labels(sample[:, -1], sample):
            matrix, columns = matrix[:, 1:], columns[1:]
            remarks.append(f"took column 0 for labels; to keep it, give {CHOOSE_COLUMNS}")
    return Variable(
        matrix.shape,
        True,
        lambda: matrix,
        lambda index: variable.place((index[0], columns[index[1]])),
        remarks=remarks,
    )
