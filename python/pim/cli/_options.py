"""Options that several commands share."""

import argparse
import math
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from ..code import PAPER_CODE, Code
from ..files import Checkpoint, load_code
from ..simulation import check_plot_name
from ._streams import Standard

T = TypeVar("T")

_LONGEST_RANGE = 10_000
_EXPONENTS = {"": "", "K": "e3", "M": "e6", "G": "e9"}


def number(text: str) -> float:
    """One that may be typed as 2.45G, 1M, 9k or 915MHz."""
    if match := re.fullmatch(r"\s*([-+]?[\d.]+)\s*([kKMG]?)(?:Hz|S/s)?\s*", text):
        return float(match[1] + _EXPONENTS[match[2].upper()])
    return float(text)


def whole(text: str) -> int:
    """An integer, which may be typed as 1e6 or 1M."""
    try:
        return int(text)
    except ValueError:
        if not number(text).is_integer():
            raise
        return int(number(text))


def _is_matlab_range(steps: float, swapped: float) -> bool:
    """Whether a range of so many steps takes none or misses its end, unlike START:STEP:STOP."""
    misses, swapped_misses = (1e-9 < count % 1 < 1 - 1e-9 for count in (steps, swapped))
    return swapped >= max(steps, 1) and (steps < 1 or (misses and not swapped_misses))


def _range(text: str) -> list[str]:
    start, stop, step = map(
        number, text.split(":") if text.count(":") > 1 else [*text.split(":"), "1"]
    )
    steps = (stop - start) / step if step else -1.0
    if text.count(":") == 2 and _is_matlab_range(steps, (step - start) / stop if stop else -1.0):
        first, middle, last = text.split(":")
        raise argparse.ArgumentTypeError(
            f"a range is START:STOP:STEP, not MATLAB's order; for {text} write "
            f"{first}:{last}:{middle}"
        )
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


def add_code_options(parser: argparse.ArgumentParser, sweep: bool = False) -> None:
    """With `sweep`, --partition and --code may be given more than once."""
    group = parser.add_argument_group("code")
    more = "; repeat the option to compare several" if sweep else ""
    group.add_argument(
        "--partition",
        type=list_of(whole, "8,8,8,8"),
        action="append",
        default=[],
        metavar="COUNTS",
        help="how many subcarriers of a codeword take each amplitude level, lowest level "
        f"first{more} (default: 8,8,8,8)",
    )
    group.add_argument(
        "--amplitudes",
        type=list_of(float, "0,1,2,3"),
        metavar="VALUES",
        help="the levels' amplitudes, in ascending order and at any scale (default: evenly "
        "spaced from 0)",
    )
    group.add_argument(
        "--code",
        action="append",
        default=[],
        metavar="FILE",
        help=f"read the code from this file, which `gr_pim design` wrote{more}",
    )


def codes_from(options: argparse.Namespace) -> list[Code]:
    if options.code and options.amplitudes and not options.partition:
        raise ValueError("a --code file has its own amplitudes; leave out --amplitudes")
    partitions = options.partition or ([] if options.code else [PAPER_CODE.partition])
    return [Code(p, options.amplitudes) for p in partitions] + list(map(load_code, options.code))


def code_from(options: argparse.Namespace) -> Code:
    first, *others = codes_from(options)
    if others:
        raise ValueError("this command takes one code; give one --partition or one --code")
    return first


def add_snr_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--snr",
        type=float,
        default=10.0,
        metavar="DB",
        help="the SNR on a subcarrier at one antenna, in dB (default: 10)",
    )


def add_methods_option(parser: argparse.ArgumentParser, names: Iterable[str], default: str) -> None:
    parser.add_argument(
        "--methods",
        "--method",
        type=list_of(str, "ml,ed"),
        metavar="NAMES",
        help=f"the detectors to compare, from {', '.join(names)}; ml is maximum likelihood, and "
        f"docs/how-it-works.md describes the others (default: {default})",
    )


def add_stopping_options(parser: argparse.ArgumentParser, packets: bool = False) -> None:
    or_packets = ", or once this many packets are lost" * packets
    parser.add_argument(
        "--errors",
        type=whole,
        default=200,
        metavar="COUNT",
        help="stop simulating a point once every detector has made this many codeword "
        f"errors{or_packets} (default: 200)",
    )
    parser.add_argument(
        "--codewords",
        type=whole,
        default=10**6,
        metavar="COUNT",
        help="the greatest number of codewords to simulate for a point (default: 1e6)",
    )


def add_plot_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--plot",
        metavar="FILE",
        help="the plot to write, as .png, .pdf, .svg or .eps (default: the name of --out, ending "
        "in .png)",
    )


def plot_from(options: argparse.Namespace) -> Path | None:
    """A name that can be drawn to; None if none is given and --out is standard output."""
    if not options.plot and isinstance(options.out, Standard):
        return None
    plot = Path(options.plot or Path(options.out).with_suffix(".png"))
    if plot.resolve() == Path(options.out).resolve():
        raise ValueError(f"--out and the plot are both {plot}; give one of them another name")
    check_plot_name(plot)
    return plot


def checkpoint_from(options: argparse.Namespace) -> Checkpoint:
    return Checkpoint(None if isinstance(options.out, Standard) else f"{options.out}.checkpoint")


def refuse_unused(options: argparse.Namespace, defaults: dict[str, object], why: str) -> None:
    """Refuse those that were changed from their defaults. `why` follows the option's name."""
    for name, default in defaults.items():
        if getattr(options, name) != default:
            raise ValueError(f"--{name.replace('_', '-')} {why}")


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--workers",
        type=whole,
        metavar="COUNT",
        help="the number of threads that simulate (default: one for each core)",
    )
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="simulate on the Dask cluster whose scheduler has this address, such as "
        "tcp://127.0.0.1:8786",
    )


def add_seed_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seed", type=whole, default=1, help="the seed of all random draws (default: 1)"
    )
