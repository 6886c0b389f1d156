"""`simulate --profile`: packet error rates."""

import argparse
import dataclasses
import itertools
from pathlib import Path
from typing import Any

from .._common import checks
from ..files import write_table, writing_together
from ..link import Profile
from ..simulation import PacketPoint, open_runner, plot_packets
from . import _channels, _impairments, _link, _options
from ._output import print_table, print_written, rate_of


def add_options(parser: argparse.ArgumentParser) -> dict[str, Any]:
    """Returns the defaults of those that go only with --profile."""
    group = parser.add_argument_group("packets, in place of codewords")
    group.add_argument(
        "--profile",
        action="append",
        default=[],
        metavar="NAME",
        help=f"{_link.PROFILES}; repeat it to sweep",
    )
    group.add_argument(
        "--packet-size", type=_options.whole, default=1024, metavar="BYTES", help="default: 1024"
    )
    group.add_argument(
        "--packets",
        type=_options.whole,
        default=1000,
        metavar="COUNT",
        help="the most that a point takes (default: 1000)",
    )
    _link.add_sample_rate_option(group)
    own = {name: parser.get_default(name) for name in ("packet_size", "packets", "sample_rate")}
    return {**own, **_impairments.add_options(parser, sweep=True)}


def _profiles(options: argparse.Namespace) -> dict[str, Profile]:
    """By the names that their rows carry."""
    return {
        f"{name}" + f" with {code}" * bool(code): _link.changed_profile(
            name, code, options.sample_rate
        )
        for name, code in itertools.product(options.profile, options.code or [None])
    }


def run(options: argparse.Namespace, plot: Path | None) -> None:
    profiles, impairments = _profiles(options), _impairments.impairments_from(options)
    budget = checks.integer("--packets", options.packets, 1, 10**14)
    each = len(profiles) * len(options.doppler) * len(options.snr)
    sweep = profiles.items(), _channels.scenarios_from(options, each), options.doppler, options.snr
    shared = options.packet_size, options.position, impairments, options.seed
    points = [
        PacketPoint(name, profile, scenario, snr, doppler, *shared)
        for (name, profile), scenario, doppler, snr in itertools.product(*sweep)
    ]

    checkpoint = _options.checkpoint_from(options)
    with open_runner(options.workers, options.scheduler, checkpoint) as runner:
        results = runner.run(points, options.errors, budget)
    with writing_together():
        write_table(options.out, map(dataclasses.asdict, results), "packet results")
        if plot:
            plot_packets(plot, results, options.plot_ebn0)
    checkpoint.finish()

    header = ["profile", "N", "rho", "Doppler", "SNR", "PER", "95% interval", "packets", "kbit/s"]
    rows = [
        [
            row.profile,
            row.antennas,
            "-" if row.rho is None else f"{row.rho:g}",
            f"{row.doppler:g}",
            f"{row.snr_db:g}",
            rate_of(row, "per"),
            f"{row.per_low:.1e} to {row.per_high:.1e}",
            row.packets,
            f"{row.bit_rate / 1e3:.0f}",
        ]
        for row in results
    ]
    print_table(header, rows)
    print_written(options.out, plot)
