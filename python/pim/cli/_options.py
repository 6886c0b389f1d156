"""Options that several commands share."""

import argparse
import math
from collections.abc import Callable
from typing import TypeVar

from ..code import Code

T = TypeVar("T")

PAPER_PARTITION = (8, 8, 8, 8)
_LONGEST_RANGE = 10_000


def whole(text: str) -> int:
    """An integer, which may be typed as 1e6."""
    try:
        return int(text)
    except ValueError:
        if not float(text).is_integer():
            raise
        return int(float(text))


def _range(text: str) -> list[str]:
    start, stop, step = map(
        float, text.split(":") if text.count(":") > 1 else [*text.split(":"), "1"]
    )
    steps = (stop - start) / step if step else -1.0
    if not 0 <= steps < _LONGEST_RANGE:
        raise argparse.ArgumentTypeError(
            f"the range {text} must be START:STOP:STEP, with 1 to {_LONGEST_RANGE} values"
        )
    return [f"{round(start + i * step, 12):.12g}" for i in range(math.floor(steps + 1e-9) + 1)]


def list_of(convert: Callable[[str], T], example: str) -> Callable[[str], tuple[T, ...]]:
    """An option's type: values between commas or spaces, and ranges START:STOP:STEP."""

    def parse(text: str) -> tuple[T, ...]:
        words = text.replace("\N{MINUS SIGN}", "-").strip("()[] ").replace(",", " ").split()
        try:
            values = [convert(v) for w in words for v in (_range(w) if ":" in w else [w])]
        except ValueError:
            values = []
        if not values:
            raise argparse.ArgumentTypeError(f"expected a list such as {example}, not {text!r}")
        return tuple(values)

    return parse


def add_code_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("code")
    group.add_argument(
        "--partition",
        type=list_of(whole, "8,8,8,8"),
        metavar="COUNTS",
        help="subcarriers at each level (default: 8,8,8,8)",
    )
    group.add_argument(
        "--amplitudes",
        type=list_of(float, "0,1,2,3"),
        metavar="VALUES",
        help="ascending amplitudes, at any scale (default: uniform)",
    )


def code_from(options: argparse.Namespace) -> Code:
    return Code(options.partition or PAPER_PARTITION, options.amplitudes)


def add_seed_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole, default=1, help="of all random draws (default: 1)")
