"""Send a file through the paper's link in GNU Radio: mapper, fading channel, detector and demapper.
Print each detector's symbol, bit and codeword error rates (SER, BER and CER).
"""

import argparse
import contextlib
import gc
import os
import time
from typing import Any, BinaryIO

import numpy as np

from .._common import counted, lib
from ..blocks import (
    CallbackSink,
    GivenFadingBlock,
    adaptive_detector_cb,
    demapper_bb,
    detector_cb,
    error_counter,
    file_source,
    mapper_bc,
    run_flowgraph,
)
from ..channel import noise_power
from ..code import Code
from ..detector import DETECTORS, checked_method, detectors_for
from ..files import check_readable, replacing
from ..simulation import Scenario
from . import _channels, _options
from ._output import describe_code, print_table

_NAMES = (*DETECTORS, "adaptive")
_BUILT_IN_BYTES = 140_000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help=f"the file to send (default: {_BUILT_IN_BYTES:,} random bytes)",
    )
    parser.add_argument(
        "-o", "--out", metavar="FILE", help="write what the first detector received to this file"
    )
    _options.add_snr_option(parser)
    _options.add_methods_option(parser, _NAMES, "all but adaptive")
    _options.add_seed_option(parser)
    _options.add_code_options(parser)
    _channels.add_options(parser)


def _send(
    options: argparse.Namespace,
    code: Code,
    scenario: Scenario,
    method: str,
    size: int,
    out: BinaryIO | None,
) -> list[str]:
    """Run the flowgraph once, and return its row of the table."""
    from gnuradio import blocks, gr

    gc.collect()  # the last flowgraph's buffers, which are large at odd sizes
    left = size

    def receive(data: np.ndarray) -> None:
        nonlocal left
        if out:
            out.write(data[:left].tobytes())
        left -= min(left, len(data))

    if options.file:
        source = file_source(os.fspath(options.file))
    else:
        source = blocks.vector_source_b(np.random.default_rng(0).integers(0, 256, size).tolist())
    covariance = scenario.covariance(code.length)
    noise = noise_power(code, covariance, options.snr)
    mapper, counter = mapper_bc(code), error_counter(code)
    if method == "adaptive":
        detector: Any = adaptive_detector_cb(code, covariance.shape[-1])
    else:
        detector = detector_cb(code, covariance, noise, method)
    flowgraph = gr.top_block()
    flowgraph.connect(
        source,
        mapper,
        GivenFadingBlock(code.length, scenario.fading(code.length, noise, options.seed)),
        detector,
        demapper_bb(code),
        CallbackSink(np.dtype(np.uint8), receive),
    )
    flowgraph.connect(mapper, (counter, 0))
    flowgraph.connect(detector, (counter, 1))

    started = time.perf_counter()
    run_flowgraph(flowgraph)
    seconds = time.perf_counter() - started
    if left:
        raise OSError(
            f"the last {left} bytes never arrived; did the file change while it was sent?"
        )
    return [method, *(f"{rate:.2e}" for rate in counter.rates()), f"{8e-6 * size / seconds:.2f}"]


def run(options: argparse.Namespace) -> None:
    code = _options.code_from(options)
    [scenario] = _channels.scenarios_from(options)
    possible = detectors_for(code)
    methods = [checked_method(method, code, _NAMES) for method in options.methods or possible]
    size = check_readable(options.file).stat().st_size if options.file else _BUILT_IN_BYTES

    with replacing(options.out) if options.out else contextlib.nullcontext() as out:
        rows = [
            _send(options, code, scenario, m, size, None if i else out)
            for i, m in enumerate(methods)
        ]

    print(describe_code(code))
    print(_channels.describe(scenario, code, options.snr))
    codewords = -(-8 * size // code.bits)
    amount = f"{counted(size, 'byte')}, {counted(codewords, 'codeword')}"
    print(f"Payload  {options.file or 'built in'}, {amount}")
    print(f"SIMD     {lib.simd_target()}\n")
    print_table(["method", "SER", "BER", "CER", "Mbit/s"], rows)
    if not options.methods and "viterbi" not in methods:
        print("\nLeft out viterbi: its trellis is too large, and ml makes the same decisions.")
    if options.out:
        print(f"\nWrote what {methods[0]} received to {options.out}.")
