"""Checks of arguments, which return the checked value."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike


def integer(name: str, value: Any, low: int, high: int | None = None) -> int:
    """A whole number from `low` to `high`."""
    whole = isinstance(value, numbers.Integral) or (
        isinstance(value, numbers.Real) and float(value).is_integer()
    )
    if not whole or value < low or (high is not None and value > high):
        bounds = f"of {low} or more" if high is None else f"from {low} to {high}"
        raise ValueError(f"{name} must be a whole number {bounds}, not {value!r}")
    return int(value)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite real number from `low` to `high`."""
    real = isinstance(value, numbers.Real) and math.isfinite(value)
    if not real or not low <= value <= high:
        bounds = f" from {low:g} to {high:g}" if math.isfinite(high) else f" of {low:g} or more"
        raise ValueError(
            f"{name} must be a finite number{bounds if math.isfinite(low) else ''}, not {value!r}"
        )
    return float(value)


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """One of the options, in any letter case."""
    if not isinstance(value, str) or value.lower() not in options:
        raise ValueError(f"unknown {name} {value!r}; choose from {', '.join(options)}")
    return value.lower()


def seed(value: Any) -> int:
    """A 64-bit seed; None draws a new one."""
    if value is None:
        return int(np.random.SeedSequence().generate_state(1, np.uint64)[0])
    return integer("seed", value, 0, 2**64 - 1)


def numeric(name: str, value: Any) -> np.ndarray:
    """An array of numbers."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array; its rows differ in length") from None
    if array.dtype.kind not in "biufc":
        raise ValueError(f"{name} must be an array of numbers, not {value!r:.60}")
    return array


def shaped(name: str, value: Any, dtype: DTypeLike = None, **axes: int | None) -> np.ndarray:
    """An array with these axes, where None allows any length."""
    array = numeric(name, value)
    if array.ndim != len(axes) or any(
        wanted is not None and wanted != length
        for wanted, length in zip(axes.values(), array.shape)
    ):
        names = ", ".join(axis if n is None else f"{n} {axis}" for axis, n in axes.items())
        raise ValueError(f"{name} must have shape ({names}), not {array.shape}")
    return array if dtype is None else array.astype(dtype, copy=False)


def digits(name: str, array: np.ndarray, base: int) -> np.ndarray:
    """Whole numbers below `base`, as uint8."""
    kind = array.dtype.kind
    if array.size and (
        kind == "c"
        or not array.max() < base
        or (kind in "if" and array.min() < 0)
        or (kind == "f" and (array % 1).any())
    ):
        raise ValueError(f"{name} must hold only whole numbers from 0 to {base - 1}")
    return array.astype(np.uint8, copy=False)
