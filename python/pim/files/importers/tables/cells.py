"""A table's rows, and what a cell holds: a number, or a list of numbers in brackets."""

import re
from typing import Any, NamedTuple

import numpy as np

# A spreadsheet's #N/A, #DIV/0! and ##### are cells, and must not make their row a comment.
COMMENT = re.compile(r"\s*(%+|#(?!N/A|[A-Z/0]+[!?]|##+\s*[,;\t])#*)")
_OPENS_LIST = re.compile(r"""[\[{][\s\[{('"]*(np\.\w+\()?\(?([-+]?\.?\d|[-+]?nan|[-+]?inf)""", re.I)
_ELLIPSIS = re.compile(r"\.\.\.|\N{HORIZONTAL ELLIPSIS}")
# NumPy pads a complex number before its imaginary part, as in "1.  +2.5j".
_PADDED = re.compile(r"(\.\d*(?:e[-+]\d+)?)\s+(?=[-+]\d+\.\d*(?:e[-+]\d+)?j)")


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


def opens_list(text: str, at: int = 0) -> bool:
    """Whether a bracket stands here, and then a number."""
    return bool(_OPENS_LIST.match(text, at))


def is_list(cell: str) -> bool:
    """Whether it starts as several numbers in brackets do. "[1]" and "[1/s]" are labels."""
    if not opens_list(cell):
        return False
    values = _items(re.split(r"[\]};]", cell.lstrip("[{ "))[0])
    several = len(values) > 1 or bool(re.search(r";|[\]}].*[\[{]", cell))
    return several and bool(values) and number(values[0]) is not None


def _items(text: str) -> list[str]:
    text = re.sub(r"""np\.\w+(?=\()|['"]""", "", text).replace("((", "(").replace("))", ")")
    if "," in text:
        return [item.strip() for item in text.strip(", ").split(",") if text.strip(", ")]
    return re.sub(r"\s+([-+])\s+", r"\1", _PADDED.sub(r"\1", text)).split()


def _numbers(text: str) -> list[complex]:
    values = []
    for item in _items(text):
        if (value := np.nan if item in ("", "None", "null") else number(item)) is None:
            raise ValueError(f"its list has {item!r:.40}, which is not a number; mend that")
        values.append(value)
    return values


def list_values(cell: str) -> np.ndarray:
    """A list as Python, NumPy, MATLAB and C print it, with an axis for each level of nesting.

    >>> list_values("[[1, 2], [3, 4]]").shape, list_values("[1 2 3; 4 5 6]").shape
    ((2, 2), (2, 3))
    """
    if _ELLIPSIS.search(cell):
        raise ValueError(
            "its list is cut short with '...', as NumPy prints a long array; write it again with "
            "tolist(), or save the array as .npy"
        )
    open_lists: list[list[Any]] = [[]]
    for token in re.split(r"([\[\]{}])", cell):
        if token in ("[", "{"):
            open_lists.append([])
        elif token in ("]", "}") and len(open_lists) > 1:
            closed = open_lists.pop()
            open_lists[-1].append(closed)
        elif ";" in token:
            rows = list(filter(None, map(_numbers, token.split(";"))))
            open_lists[-1] += [row[0] if len(row) == 1 else row for row in rows]
        else:
            open_lists[-1] += _numbers(token)
    if len(open_lists) > 1:
        raise ValueError("its list is cut short, with no closing bracket; mend or remove the line")
    try:
        [values] = open_lists[0]
        return np.array(values, complex)
    except (ValueError, TypeError):
        raise ValueError("it is not one list, or lists of one length in a list; mend it") from None
