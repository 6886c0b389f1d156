"""Splits text into rows of cells."""

import csv
import itertools
import re
import unicodedata
from collections import deque
from collections.abc import Iterator

from .cells import COMMENT, Row, is_list, number, opens_list

_SEPARATORS = ("\t", ";", "|", ",", " ")
_RARE_SEPARATORS = ":~^&!@$"  # tried only where none of the others gives numbers
_SAMPLED = 8  # last lines, which decide the separator
_COLOUR = re.compile(r"\x1b\[[\d;]*m")  # of a log that was meant for a terminal
_BRACKET = re.compile(r"[\[\](){}]")
_ARRAY_CALL = re.compile(r"\b(?:array|tensor)\((\[[^=]*?\])(?:,\s*dtype=[\w.]+)?\)")
# Stands for a list while its line is split. No line has it after NFKC normalisation.
_LIST = "\N{FULLWIDTH NUMBER SIGN}"
_BRACKETED = re.compile(r"\([\d.,\s]+\)")
_PAIR = re.compile(r"\(\s*([^\s(),]+)\s*,\s*([^\s(),]+)\s*\)")  # as C++ and Fortran print them


def _list_spans(line: str) -> Iterator[tuple[int, int | None]]:
    """Where each outermost bracket that opens with a number starts and ends. None: it does not."""
    start = depth = 0
    for match in _BRACKET.finditer(line) if "[" in line or "{" in line else ():
        at = match.start()
        if depth:
            if not (depth := depth + (1 if match[0] in "[({" else -1)):
                yield start, match.end()
        elif not line[at - 1 : at].isalnum() and (opens_list(line, at) or line[at:].strip() == "["):
            start, depth = at, 1
    if depth:
        yield start, None


def _cells(line: str, separator: str) -> list[str]:
    """A list in brackets is one cell, whatever separates its values."""
    line = _ARRAY_CALL.sub(r"\1", line) if "([" in line else line
    spans = [(a, b) for a, b in _list_spans(line) if b and is_list(line[a:b])]
    if not spans:
        return _split(line, separator)
    lists, edges = (line[a:b] for a, b in spans), [0, *itertools.chain(*spans), len(line)]
    rest = _LIST.join(line[a:b] for a, b in zip(edges[::2], edges[1::2]))
    return [re.sub(_LIST, lambda _: next(lists), cell) for cell in _split(rest, separator)]


def _split(line: str, separator: str) -> list[str]:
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
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        numeric = [number(cell) is not None for cell in cells]
        # A list that is a cell to itself outweighs any words beside it.
        numeric += [True] * len(cells) * any(is_list(c) and c[-1] in "]}" for c in cells)
        return sum(numeric) / len(numeric) if numeric else 0.01 * (separator == ",")

    best = max(_SEPARATORS, key=fit)
    return best if fit(best) > 0.5 else max((best, *_RARE_SEPARATORS), key=fit)


def _printed_lines(text: str) -> Iterator[tuple[int, str]]:
    for count, match in enumerate(re.finditer(r"([^\r\n]*)(?:\r*\n|\r|$)", text), 1):
        if match[1].strip(' \t,;|"\xa0') and not match[1].startswith("```"):
            yield count, unicodedata.normalize("NFKC", _COLOUR.sub("", match[1]))


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """With those of one list joined, as NumPy wraps a long list and MATLAB has a line a row."""
    lines = _printed_lines(text)
    for count, line in lines:
        start, end = [(0, 0), *_list_spans(line)][-1]
        if end is None and not COMMENT.match(line):
            parts, depth = [line], _depth(line[start:])
            while depth > 0 and (following := next(lines, None)):
                parts.append(following[1])
                depth += _depth(following[1])
            if depth > 0:
                raise ValueError(
                    f"line {count}: its list is cut short, with no closing bracket; mend or remove "
                    "the line"
                )
            line = " ".join(parts)
            is_plain = not re.search(r"[,;\[{]", line[start + 1 :].split("]")[0])
            if is_plain and line[start - 1 : start] != '"':
                raise ValueError(
                    f"line {count}: its list goes on in the next line, which may or may not be "
                    "another row; end each row with a semicolon, or put one list in quotes"
                )
        yield count, line


def _depth(text: str) -> int:
    return sum(map(text.count, "[({")) - sum(map(text.count, "])}"))


def _unpaired(line: str) -> str:
    """With (1,2) as 1+2j. In (1,5+2j) the comma is a decimal mark."""
    return _PAIR.sub(lambda m: m[0] if m[2][-1] in "ijIJ" else f"{m[1]}+{m[2]}j", line)


def text_rows(text: str) -> Iterator[Row]:
    """The lines that are not empty."""
    last = deque((line for _, line in _lines(text) if not COMMENT.match(line)), _SAMPLED)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text, re.I)
    separator = declared[1] if declared else _separator(list(map(_unpaired, last)))
    # Brackets are a minus sign to a spreadsheet, unless they hold complex numbers too.
    accounting = ")" in text and not re.search(r"[ijIJ]\s*\)", text)
    for count, line in itertools.islice(_lines(text), bool(declared), None):
        if comment := COMMENT.match(line):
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
