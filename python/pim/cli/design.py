"""Choose a code's amplitudes and partition for a channel, and confirm it by simulation."""

import argparse
import math

from .._common import checks
from ..channel import noise_power
from ..code import PAPER_CODE, Code
from ..design import design_code, optimize_amplitudes, predict_ser
from ..files import Checkpoint, check_output, save_code
from ..simulation import Scenario, make_points, open_runner
from . import _channels, _options
from ._output import commas, describe_code, print_table, rate_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _options.add_snr_option(parser)
    goal = parser.add_mutually_exclusive_group()
    goal.add_argument(
        "--spectral-efficiency",
        type=float,
        metavar="BITS",
        help="the lowest spectral efficiency to accept, in bits per subcarrier (default: 1.7646, "
        "as in the paper)",
    )
    goal.add_argument(
        "--partition",
        type=_options.list_of(_options.whole, "8,8,8,8"),
        metavar="COUNTS",
        help="keep this partition (the number of subcarriers at each amplitude level), and "
        "choose only the amplitudes",
    )
    parser.add_argument(
        "--subcarriers",
        type=_options.whole,
        metavar="K",
        help="the number of subcarriers in a codeword (default: 32)",
    )
    parser.add_argument(
        "--max-ser",
        type=float,
        metavar="RATE",
        help="fail if the predicted symbol error rate is above this rate, such as 1e-4",
    )
    parser.add_argument(
        "-o",
        "--out",
        metavar="FILE",
        help="write the code to this JSON file, for --code and for GRC's PIM Code block",
    )
    _options.add_stopping_options(parser)
    _options.add_seed_option(parser)
    _channels.add_options(parser)


def _predicted(code: Code, scenario: Scenario, snr_db: float) -> float:
    covariance = scenario.covariance(code.length)
    return predict_ser(code, covariance, noise_power(code, covariance, snr_db))


def _what_can_be_met(options: argparse.Namespace, scenario: Scenario, missed: Code) -> str:
    """Bisect for the most efficient code that has the wanted error rate."""
    covariance = scenario.covariance(missed.length)
    low, high, best = 0.0, missed.spectral_efficiency, None
    for _ in range(6):
        code = design_code(covariance, options.snr, middle := (low + high) / 2, missed.length)
        if _predicted(code, scenario, options.snr) <= options.max_ser:
            low, best = middle, code
        else:
            high = middle
    if best is None:
        return "no spectral efficiency reaches it, so raise the SNR or add antennas"
    return f"--spectral-efficiency {math.floor(1e3 * best.spectral_efficiency) / 1e3} reaches it"


def _design(options: argparse.Namespace, scenario: Scenario) -> Code:
    if options.partition:
        length = Code(options.partition).length
        if options.subcarriers not in (None, length):
            raise ValueError(
                f"--partition adds up to {length} subcarriers; leave out --subcarriers"
            )
        return optimize_amplitudes(options.partition, scenario.covariance(length), options.snr)
    length, wanted = options.subcarriers, options.spectral_efficiency
    length = checks.integer("subcarriers", 32 if length is None else length, 2)
    wanted = PAPER_CODE.spectral_efficiency if wanted is None else wanted
    return design_code(scenario.covariance(length), options.snr, wanted, length)


def run(options: argparse.Namespace) -> None:
    if options.out:
        check_output(options.out, "JSON")
    [scenario] = _channels.scenarios_from(options)
    code = _design(options, scenario)
    rate = _predicted(code, scenario, options.snr)
    if options.max_ser is not None and rate > checks.number("--max-ser", options.max_ser, 0, 1):
        raise ValueError(
            f"the best code found has an SER of {rate:.1e}, above {options.max_ser:g}; "
            + _what_can_be_met(options, scenario, code)
        )

    snrs, codes = [options.snr - 5, options.snr, options.snr + 5], [code, Code(code.partition)]
    with open_runner(None, None, Checkpoint(None)) as runner:
        points = make_points(codes, [scenario], snrs, ["ml"], options.seed)
        results = runner.run(points, options.errors, options.codewords)
    if options.out:
        save_code(options.out, code)

    print(describe_code(code), _channels.describe(scenario, code, options.snr), "", sep="\n")
    rows = [
        [
            f"{snr:g}",
            f"{_predicted(code, scenario, snr):.2e}",
            rate_of(ours, "ser"),
            rate_of(plain, "ser"),
        ]
        for snr, ours, plain in zip(snrs, results, results[3:])
    ]
    print_table(
        ["true SNR", "ML's SER, predicted", "simulated", "with uniform amplitudes"], rows, 0
    )
    if not scenario.is_rayleigh:
        print("\nThe design and the prediction assume Rayleigh fading; the simulation does not.")
    amplitudes = commas(code.amplitudes.tolist(), ".6g")
    print(f"\nOptions  --partition {commas(code.partition)} --amplitudes {amplitudes}")
    print(f"Python   pim.{code!r}")
    if options.out:
        print(f"File     --code {options.out}")
