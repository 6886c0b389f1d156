"""Measure speed beside honest baselines, interleaved in one run. Run it on an idle machine."""

import argparse
import contextlib
import os
import platform
import re
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

from .. import _checks, _native
from .._lazy import require
from .._progress import progress_bar
from ..benchmark.timing import Figure, Row
from . import _options
from ._output import print_table


def _groups() -> dict[str, Callable[[float], Iterator[Row | Figure]]]:
    require("threadpoolctl", "gr_pim bench")
    from ..benchmark import arrays, flowgraphs, link

    groups = [
        arrays.detectors,
        arrays.transmitter,
        arrays.simulation,
        arrays.adaptive,
        link.receiver,
        flowgraphs.flowgraph,
        arrays.threads,
        arrays.scaling,
    ]
    return {group.__name__: group for group in groups}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only",
        type=_options.list_of(str, "detectors,threads"),
        metavar="GROUPS",
        help=f"any of {','.join(_groups())} (default: all)",
    )
    parser.add_argument(
        "--seconds", type=float, default=1.0, help="spent on each comparison (default: 1)"
    )


def _cpu() -> str:
    with contextlib.suppress(OSError, IndexError):
        text = Path("/proc/cpuinfo").read_text()
        name, family, model = (
            re.findall(rf"^{key}\s*: (.*)", text, re.M)[0]
            for key in ("model name", "cpu family", "model")
        )
        return f"{name} (family {family}, model {model})"
    return platform.processor() or platform.machine()


def run(options: argparse.Namespace) -> None:
    groups = _groups()
    names = [_checks.choice("group", name, groups) for name in options.only or groups]
    seconds = _checks.number("--seconds", options.seconds, 0, 600)
    from threadpoolctl import threadpool_info, threadpool_limits

    libraries = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'own kernels')})"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    blas = (
        ", ".join(sorted(libraries)) or "unoptimised, which flatters the ratios: install OpenBLAS"
    )
    print(f"CPU   {_cpu()}, {os.cpu_count()} cores\nSIMD  {_native.simd_target()}")
    print(f"BLAS  {blas}, one thread\n", flush=True)

    results: list[Row | Figure] = []
    with threadpool_limits(1), progress_bar(len(names), "group") as bar:
        for name in names:
            try:
                results += groups[name](seconds)
            except ImportError as error:
                print(f"gr_pim: skipped {name}: {error}", file=sys.stderr)
            bar.update()

    rows = [
        [
            row.case,
            row.baseline_name,
            f"{row.ours:.2f}",
            f"{row.baseline:.2f}",
            f"{row.speedup:.2f}",
            f"{row.target:.2f}",
            "met" if row.speedup >= row.target else "MISSED",
        ]
        for row in results
        if isinstance(row, Row)
    ]
    if rows:
        print("Medians, in microseconds a codeword. Speed-up is baseline over ours.")
        print_table(["case", "against", "ours", "baseline", "speed-up", "target", ""], rows, left=2)
    if figures := [figure for figure in results if isinstance(figure, Figure)]:
        print_table(["", ""], figures, left=2)
