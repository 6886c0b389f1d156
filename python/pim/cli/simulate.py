"""Simulate the detectors' symbol, bit and codeword error rates (SER, BER and CER) or, with
--profile, the link's packet error rate (PER). If interrupted, the same command resumes.
"""

import argparse
import dataclasses
from pathlib import Path

from ..files import check_output, write_table, writing_together
from ..simulation import (
    DEFAULT_METHODS,
    METHODS,
    RATES,
    make_points,
    open_runner,
    plot_sweep,
)
from . import _channels, _options, _packet_sweep
from ._output import commas, print_table, print_written, rate_of

_OF_CODEWORDS = "methods", "partition", "amplitudes", "codewords", "plot_rate"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--snr",
        type=_options.list_of(float, "-5,0,5 or -5:30:5"),
        default=(-5, 0, 5, 10, 15),
        metavar="DB",
        help="the SNRs on a subcarrier at one antenna, in dB: a list such as 0,5,10, or a range "
        "START:STOP:STEP that includes STOP (default: -5:15:5)",
    )
    _options.add_methods_option(parser, METHODS, commas(DEFAULT_METHODS))
    parser.add_argument(
        "-o",
        "--out",
        default="results.csv",
        metavar="FILE",
        help="the table to write, as .csv, .tsv or .xlsx; - is standard output (default: "
        "results.csv)",
    )
    _options.add_plot_option(parser)
    parser.add_argument(
        "--plot-rate",
        type=str.lower,
        choices=RATES,
        default="ser",
        help="plot the symbol, bit or codeword error rate; the table always has all three "
        "(default: ser)",
    )
    parser.add_argument(
        "--plot-ebn0", action="store_true", help="plot against Eb/N0 in place of the SNR"
    )
    _options.add_stopping_options(parser, packets=True)
    _options.add_worker_options(parser)
    _options.add_seed_option(parser)
    _options.add_code_options(parser, sweep=True)
    _channels.add_options(parser, sweep=True)
    parser.set_defaults(
        of_packets=_packet_sweep.add_options(parser),
        of_codewords={name: parser.get_default(name) for name in _OF_CODEWORDS},
    )


def _labels(files: list[str], codes: int) -> list[str]:
    """For the codes, of which the last come from files: their names, or paths if those clash."""
    names = [Path(file).name for file in files]
    return [""] * (codes - len(files)) + (
        names if len(set(names)) == len(names) else list(map(str, files))
    )


def run(options: argparse.Namespace) -> None:
    check_output(options.out, "a table")
    plot = _options.plot_from(options)
    if options.profile:
        _options.refuse_unused(
            options,
            options.of_codewords,
            "does not go with --profile, which simulates packets; leave it out",
        )
        _packet_sweep.run(options, plot)
    else:
        _options.refuse_unused(
            options,
            options.of_packets,
            "applies only to packets; give a --profile, or leave it out",
        )
        _sweep_codewords(options, plot)


def _sweep_codewords(options: argparse.Namespace, plot: Path | None) -> None:
    codes = _options.codes_from(options)
    scenarios = _channels.scenarios_from(options, len(codes) * len(options.snr))
    methods = options.methods or DEFAULT_METHODS
    labels = _labels(options.code, len(codes))
    points = make_points(codes, scenarios, options.snr, methods, options.seed, labels)

    checkpoint = _options.checkpoint_from(options)
    with open_runner(options.workers, options.scheduler, checkpoint) as runner:
        results = runner.run(points, options.errors, options.codewords)
    with writing_together():
        write_table(options.out, map(dataclasses.asdict, results))
        if plot:
            plot_sweep(plot, results, options.plot_rate, options.plot_ebn0)
    checkpoint.finish()

    name = "code" if len(codes) > 1 and options.code else "partition"
    header = [name, "method", "N", "rho", "SNR", "SER", "95% interval", "BER", "CER"]
    rows = [
        [
            (name == "code" and row.label) or commas(row.partition),
            row.method,
            row.antennas,
            "-" if row.rho is None else f"{row.rho:g}",
            f"{row.snr_db:g}",
            rate_of(row, "ser"),
            f"{row.ser_low:.1e} to {row.ser_high:.1e}",
            rate_of(row, "ber"),
            rate_of(row, "cer"),
            row.codewords,
        ]
        for row in results
    ]
    print_table([*header, "codewords"], rows, left=2)
    print_written(options.out, plot)
