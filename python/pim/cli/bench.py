"""Measure speed, latency and memory, beside baselines such as NumPy. Run it on an idle computer."""

import argparse
import contextlib
import os
import platform
import re
import sys
from pathlib import Path

from .._common import checks, lib, progress_bar, require
from ..benchmark import GROUPS, Figure, Row
from . import _options
from ._output import print_table

_TABLES = {
    True: (
        "The packet receiver. Medians, in nanoseconds a sample of all antennas.",
        "times as long",
    ),
    False: ("Medians, in microseconds a codeword. Speed-up is baseline over ours.", "speed-up"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--only",
        type=_options.list_of(str, "detectors,threads"),
        metavar="GROUPS",
        help=f"the groups of measurements to run, from {', '.join(GROUPS)} (default: all)",
    )
    parser.add_argument(
        "--seconds",
        type=float,
        default=1.0,
        help="the time to spend on each comparison, in seconds (default: 1)",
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
    threads = require("threadpoolctl", "gr_pim bench")
    names = [checks.choice("group", name, GROUPS) for name in options.only or GROUPS]
    seconds = checks.number("--seconds", options.seconds, 0, 600)

    libraries = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'own kernels')})"
        for pool in threads.threadpool_info()
        if pool["user_api"] == "blas"
    }
    blas = (
        ", ".join(sorted(libraries)) or "unoptimised, which flatters the ratios: install OpenBLAS"
    )
    print(f"CPU   {_cpu()}, {os.cpu_count()} cores\nSIMD  {lib.simd_target()}")
    print(f"BLAS  {blas}, one thread\n", flush=True)

    results: list[Row | Figure] = []
    with threads.threadpool_limits(1), progress_bar(len(names), "group", in_logs=False) as bar:
        for name in names:
            try:
                results += GROUPS[name](seconds)
            except ImportError as error:
                print(f"gr_pim: skipped {name}: {error}", file=sys.stderr)
            bar.update()

    for of_receiver, (heading, ratio) in _TABLES.items():
        rows = [
            [
                row.case,
                row.baseline_name,
                *(f"{value:.2f}" for value in (row.ours, row.baseline, row.ratio, row.target)),
                "met" if row.is_met else "MISSED",
            ]
            for row in results
            if isinstance(row, Row) and row.of_receiver == of_receiver
        ]
        if rows:
            print(heading)
            print_table(["case", "against", "ours", "baseline", ratio, "target", ""], rows, left=2)
            print()
    if figures := [figure for figure in results if isinstance(figure, Figure)]:
        print_table(["measurement", "result"], figures, left=2)
