"""Complex numbers that were stored as two real ones."""

import re
from collections import defaultdict, deque
from collections.abc import Sequence

import numpy as np

_CARTESIAN = (
    ("real", "imaginary"),
    ("real", "imag"),
    ("real", "im"),
    ("re", "imag"),
    ("re", "im"),
    ("inphase", "quadrature"),
    ("i", "q"),
    ("r", "i"),
)
POLAR = tuple(
    (size, angle)
    for size in ("magnitude", "amplitude", "mag", "amp", "abs", "gain")
    for angle in ("phase", "angle", "ang", "arg")
)


def pair_up(
    names: Sequence[str], conventions: Sequence[tuple[str, str]] = _CARTESIAN
) -> list[tuple[int, int]]:
    """The places of names that differ only as a real and an imaginary part do, by the first's.

    >>> pair_up(["f", "Re(h1)", "Re(h2)", "Im(h1)", "Im(h2)"]), pair_up(["Q", "I", "Q", "I"])
    ([(1, 3), (2, 4)], [(1, 0), (3, 2)])
    """
    free: dict[str, deque[int]] = defaultdict(deque)
    for place, name in enumerate(names):
        free[re.sub(r"[\W_]", "", name.lower())].append(place)
    pairs = []
    for first, second in conventions:
        for name, places in free.items():
            for match in re.finditer(first, name):
                others = free.get(name[: match.start()] + second + name[match.end() :])
                while places and others:
                    pairs.append((places.popleft(), others.popleft()))
    return sorted(pairs)


def joined(real: np.ndarray, imaginary: np.ndarray) -> np.ndarray:
    """real + j imaginary, with no larger array on the way."""
    values = np.empty(real.shape, np.result_type(real, imaginary, np.complex64))
    values.real, values.imag = real, imaginary
    return values


def holds_numbers(kind: np.dtype) -> bool:
    """Whether its items are numbers, or records of a real and an imaginary part."""
    if names := kind.names:
        plain = all(kind[name].kind in "iuf" for name in names)
        return plain and len(names) == 2 and bool(pair_up(names))
    return kind.kind in "iufc"


def as_numbers(values: np.ndarray) -> np.ndarray:
    """An array that holds numbers, with its records joined."""
    if not (names := values.dtype.names):
        return values
    [(real, imaginary)] = pair_up(names)
    return joined(values[names[real]], values[names[imaginary]])


def is_real(array: np.ndarray) -> bool:
    """Whether no finite value has an imaginary part."""
    return array.dtype.kind != "c" or not np.any(array.imag, where=np.isfinite(array))


def parts_axis(parts: str | None, rank: int) -> int | None:
    """The axis that `parts` joins along, if it joins any."""
    if parts in (None, "real"):
        return None
    if not (match := re.fullmatch(r"(?:pairs|halves)(?::(-?\d+))?", str(parts))):
        raise ValueError(
            f"--parts is pairs, halves, pairs:AXIS, halves:AXIS or real, not {parts!r}"
        )
    if not -rank <= (axis := int(match[1] or -1)) < rank:
        raise ValueError(f"its array has no axis {axis}; check --parts")
    return axis % rank


def join_parts(array: np.ndarray, parts: str | None) -> np.ndarray:
    """Halve an axis whose values are in "pairs" (re, im, re, im) or "halves" (re, re, im, im)."""
    if (axis := parts_axis(parts, array.ndim)) is None:
        return array
    if not is_real(array):
        raise ValueError("its values are complex already; leave out --parts")
    half, odd = divmod(array.shape[axis], 2)
    if odd:
        raise ValueError(
            f"axis {axis} of its shape {array.shape} is odd, and cannot hold real and imaginary "
            "parts; check --parts, or choose a table's --columns"
        )
    along = np.moveaxis(array.real, axis, 0)
    paired = str(parts).startswith("pairs")
    both = (along[::2], along[1::2]) if paired else (along[:half], along[half:])
    return np.moveaxis(joined(*both), 0, axis)


def parts_advice(shape: tuple[int, ...]) -> str:
    """The option that would make complex numbers of a real array of this shape."""
    if len(shape) > 2 and 2 in shape:
        options = " or ".join(f"--parts pairs:{axis}" for axis, n in enumerate(shape) if n == 2)
        return f"if an axis holds real and imaginary parts, give {options} (parts= in Python)"
    return (
        "if they are real and imaginary parts, give --parts pairs for re,im,re,im or "
        "--parts halves for re,re,im,im (parts= in Python)"
    )
