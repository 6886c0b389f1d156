"""Octave's text format, which its `save` writes by default."""

import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from .variables import Variable

_ENTRY = re.compile(
    r"^[#%] name: *(.*?)\s*\n[#%] type: *(?:global )?(.*?)\s*\n"
    r"((?:[#%] (?:ndims: *\d+\s*\n[ \d]+|(?!name:)[a-z]+: *[\d.]+)\s*\n)*)",
    re.M,
)
_NUMERIC = re.compile(r"(float |u?int\d+ )?(complex )?(diagonal )?(matrix|scalar)")
_CHUNK = 2**20  # characters converted at a time


def is_octave(text: str) -> bool:
    """Whether a text holds Octave's variables."""
    return _ENTRY.search(text, 0, 4096) is not None


def _numbers(text: str, start: int, end: int) -> Iterator[np.ndarray]:
    while start < end:
        stop = text.find("\n", start + _CHUNK, end) + 1 or end
        words = re.sub(r"[#%].*|[(),]", " ", text[start:stop]).replace("NA", "nan").split()
        yield np.array(words, float)
        start = stop


def _read(
    text: str, start: int, end: int, kind: str, shape: tuple[int, ...], nd: bool
) -> np.ndarray:
    values = np.concatenate([np.empty(0), *_numbers(text, start, end)])
    values = values.view(complex) if "complex" in kind else values
    if "diagonal" in kind:
        matrix = np.zeros(shape, values.dtype)
        matrix[np.diag_indices(min(shape))] = values.reshape(min(shape))
        return matrix
    # Under `ndims` the values come column by column, and under `rows` as they are printed.
    return values.reshape(shape, order="F" if nd else "C")


def octave_variables(text: str) -> dict[str, Variable]:
    """Such as H, data.H and cells{1}."""
    entries, found = list(_ENTRY.finditer(text)), dict[str, Variable]()
    ends = [entry.start() for entry in entries[1:]] + [len(text)]
    open_parents: list[tuple[str, int, int]] = []  # name, members seen and members in all
    for entry, end in zip(entries, ends):
        name, kind, head = entry.groups()
        sizes = {key: int(n) for key, n in re.findall(r"([a-z]+): *(\d+)", head)}
        if listed := re.search(r"ndims: *\d+\s*\n([ \d]+)", head):
            shape = tuple(map(int, listed[1].split()))
        else:
            shape = sizes.get("rows", 1), sizes.get("columns", 1)
        if open_parents:
            parent, seen, members = open_parents.pop()
            name = f"{parent}{{{seen + 1}}}" if name == "<cell-element>" else f"{parent}.{name}"
            if seen + 1 < members:
                open_parents.append((parent, seen + 1, members))
        if kind == "cell" or kind.endswith("struct"):
            if members := math.prod(shape) if kind == "cell" else sizes.get("length", 0):
                open_parents.append((name, 0, members))
            continue
        # As in Octave's `load`, a variable that was appended takes the place of an earlier one.
        reader = partial(_read, text, entry.end(), end, kind, shape, bool(listed))
        found[name] = Variable(shape, bool(_NUMERIC.fullmatch(kind)), reader)
    if open_parents:
        parent, seen, members = open_parents[-1]
        raise ValueError(
            f"it is cut short: {parent} has {seen} of its {members} members; save it again"
        )
    return found
