"""The arrays of a file, and the choice of one."""

import functools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._common import FILE_VALUES
from ..errors import library_errors
from .parts import is_real, joined, pair_up

_LISTED = 10


class Reading(NamedTuple):
    """The options that say how to read a file. `load_channels` describes the fields."""

    variable: str | None = None
    parts: str | None = None
    columns: Sequence[int] | None = None
    square: bool = False  # whether a covariance is expected


def _by_index(index: tuple[int, ...]) -> str:
    return f"the value at index {list(index)}"


class Variable(NamedTuple):
    """An array in a file, not yet read."""

    shape: tuple[int, ...]
    numeric: bool
    reader: Callable[[], Any]
    place: Callable[[tuple[int, ...]], str] = _by_index  # where a user finds a value
    is_axis: bool = False  # the file marks it as another array's coordinates
    is_table: bool = False  # its labels have been taken away
    is_series: bool = False  # axis 0 runs over the like arrays of a cell or a struct array
    remarks: Sequence[str] = ()  # what a user must be told if it is chosen
    refusal: str = ""  # why it cannot be read

    def load(self) -> np.ndarray:
        if self.refusal:
            raise ValueError(self.refusal)
        if math.prod(self.shape) > FILE_VALUES:
            raise ValueError(
                f"an array of shape {self.shape} is past the limit of {FILE_VALUES} values; "
                "save a part of it"
            )
        with library_errors():
            return np.asarray(self.reader())

    def first_gap(self, array: np.ndarray) -> str | None:
        """Where the array that was loaded first has no finite number."""
        if (finite := np.isfinite(array)).all():
            return None
        index = tuple(map(int, np.unravel_index(finite.argmin(), array.shape)))
        return f"{self.place(index)} is missing, NaN or Inf"


def loaders(variables: dict[str, Variable]) -> dict[str, Callable[[], np.ndarray]]:
    """The function that reads each."""
    return {name: each.load for name, each in variables.items()}


def _complex(real: Variable, imaginary: Variable) -> Variable:
    def read() -> np.ndarray:
        both = real.load(), imaginary.load()
        if not all(map(is_real, both)):
            raise ValueError("a real or an imaginary part is itself complex")
        return joined(both[0].real, both[1].real)

    return real._replace(reader=read)


def _with_parts_joined(variables: dict[str, Variable]) -> dict[str, Variable]:
    """With H_re and H_im as one, named "H_re,H_im"."""
    names, found = list(variables), dict(variables)
    for real, imaginary in ((names[a], names[b]) for a, b in pair_up(names)):
        # R and I alone are more likely a covariance and an identity.
        if variables[real].shape == variables[imaginary].shape and real != "R":
            found[f"{real},{imaginary}"] = _complex(found.pop(real), found.pop(imaginary))
    return found


def _listing(variables: dict[str, Variable]) -> str:
    largest = sorted(variables.items(), key=lambda item: -math.prod(item[1].shape))
    named = [f"{name:.60}{'...' * (len(name) > 60)} {each.shape}" for name, each in largest]
    more = len(named) - _LISTED
    return "; ".join(named[:_LISTED] + [f"and {more} more"] * (more > 0))


def _series_name(name: str) -> str:
    """Without its indices: "runs.H" of "runs(2).H", and "c" of "c{2}"."""
    return re.sub(r"\((\d+|:)\)|\{(\d+|:)\}", "", name)


def reading_by_series(
    shapes: dict[str, Sequence[int]], read: Callable[[list[str]], Sequence[np.ndarray]]
) -> Callable[[str], np.ndarray]:
    """A reader of these numeric arrays that takes all of a cell's in one call of `read`.

    Each call starts a process, and may unpack the whole cell.
    """
    series = defaultdict(list)
    for name in shapes:
        series[_series_name(name)].append(name)
    values = {key: sum(math.prod(shapes[n]) for n in names) for key, names in series.items()}

    @functools.lru_cache(2)  # the real parts and the imaginary ones
    def read_series(key: str) -> dict[str, np.ndarray]:
        return dict(zip(series[key], read(series[key])))

    def read_one(name: str) -> np.ndarray:
        key = _series_name(name)
        together = name in shapes and len(series[key]) > 1 and values[key] <= FILE_VALUES
        return read_series(key)[name] if together else read([name])[0]

    return read_one


def _as_series(arrays: dict[str, Variable], variables: dict[str, Variable]) -> Variable | None:
    """The arrays as one, if they have one shape and their names differ only in an index."""
    names, members = list(arrays), list(arrays.values())
    first, key, shape = names[0], _series_name(names[0]), members[0].shape
    if any(_series_name(name) != key for name in names):
        return None
    if odd := next((name for name in names if arrays[name].shape != shape), None):
        raise ValueError(
            f"{first} has the shape {shape} and {odd} has {arrays[odd].shape}, so they are not "
            f"read as positions; make them alike, or choose one of the {len(names)} with "
            "--variable (variable= in Python)"
        )
    used = set(map(_spelt, names))
    empty = [n for n in map(_spelt, variables) if _series_name(n) == _spelt(key) and n not in used]
    return Variable(
        (len(members), *shape),
        True,
        lambda: np.stack([each.load() for each in members]),
        lambda index: f"{members[index[0]].place(index[1:])} of {names[index[0]]}",
        is_series=True,
        remarks=[f"passed over {len(empty)} with no array, such as {name}" for name in empty[:1]],
    )


def _spelt(name: str) -> str:
    """A group's / and a struct's . are one."""
    return name.strip().strip("/").replace("/", ".")


def _named(numeric: dict[str, Variable], wanted: str) -> dict[str, Variable]:
    """The variable or the two parts of that name, or else all that are in or end in it."""
    known, wanted = {_spelt(name): each for name, each in numeric.items()}, _spelt(wanted)
    if wanted in known:
        return {wanted: known[wanted]}
    real, _, imaginary = map(_spelt, wanted.partition(","))
    if real in known and imaginary in known:
        if known[real].shape != known[imaginary].shape:
            raise ValueError(
                f"{real} and {imaginary} differ in shape, so they are not one array's parts"
            )
        return {wanted: _complex(known[real], known[imaginary])}

    whole = re.sub(r"\(:\)|\{:\}", "", wanted)

    def fits(name: str) -> bool:
        ending = "_?(r|re|real)," if "," in name else "$"
        pattern = rf"(^|\.){re.escape(whole)}([.({{]|(?i:{ending}))"
        return any(re.search(pattern, each) for each in (name, _series_name(name)))

    found = {name: each for name, each in _with_parts_joined(known).items() if fits(name)}
    if not found:
        raise ValueError(f"it has no numeric variable {wanted!r}; it has {_listing(numeric)}")
    return found


def choose(
    variables: dict[str, Variable],
    name: str | None,
    suits: Callable[[tuple[int, ...]], bool],
    series: bool = False,
) -> Variable:
    """The named array, or else the only numeric one whose shape suits.

    With `series`, the like arrays of a cell or a struct array count as one.
    """
    numeric = {key: each for key, each in variables.items() if each.numeric}
    if not numeric:
        raise ValueError(
            "it holds no numeric array; save a plain one, as MATLAB's tables and pickled objects "
            "are not read"
        )
    offered = (
        _with_parts_joined(numeric) if name is None or "" in numeric else _named(numeric, name)
    )
    arrays = {k: v for k, v in offered.items() if math.prod(v.shape) > 1 and not v.is_axis}
    fitting = {key: each for key, each in arrays.items() if suits(each.shape)} or arrays or offered
    if len(fitting) == 1:
        return next(iter(fitting.values()))
    if series and (stacked := _as_series(fitting, variables)):
        return stacked
    outer = [key for key in fitting if not re.search(r"[./({]", key)]
    if len(outer) == 1 and sum(n > 1 for n in fitting[outer[0]].shape) > 1:
        chosen = fitting.pop(outer[0])
        remark = f"read {outer[0]}; --variable chooses one of {_listing(fitting)} instead"
        return chosen._replace(remarks=[remark])
    raise ValueError(
        f"it holds {_listing(fitting)}; choose one with --variable (variable= in Python)"
    )
