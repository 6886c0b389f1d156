"""`simulate --profile`: packet error rates."""

import argparse
import dataclasses
import itertools
import math
from pathlib import Path
from typing import Any

from .._common import checks
from ..files import write_table, writing_together
from ..link import SAMPLE_RMS, Profile
from ..simulation import PacketResult, plot_packets, simulate_packets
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
        help=f"simulate packets. This gives {_link.PROFILES}. Repeat the option to compare several",
    )
    group.add_argument(
        "--packet-size",
        type=_options.whole,
        default=1024,
        metavar="BYTES",
        help="the size of a packet, in bytes (default: 1024)",
    )
    group.add_argument(
        "--packets",
        type=_options.whole,
        default=1000,
        metavar="COUNT",
        help="the greatest number of packets to simulate for a point (default: 1000)",
    )
    _link.add_sample_rate_option(group)
    group.add_argument(
        "--transmitters",
        type=_options.list_of(_options.whole, "1,2,4 or 1:8"),
        metavar="COUNTS",
        help="the number of transmitters that send at once, at equal mean power; a list or a "
        "range sweeps it (default: 1)",
    )
    group.add_argument(
        "--interferer",
        type=_options.list_of(float, "0,10 or -10:20:5"),
        metavar="DB",
        help=f"{_impairments.INTERFERER}; a list or a range sweeps it",
    )
    group.add_argument(
        "--baseline",
        action="store_true",
        help="also simulate pilot-aided QAM and the outage limit, at the same net bit rate and "
        "on the same channels",
    )
    names = "packet_size", "packets", "sample_rate", "transmitters", "interferer", "baseline"
    own = {name: parser.get_default(name) for name in names}
    return {**own, **_impairments.add_options(parser, sweep=True)}


def _profiles(options: argparse.Namespace) -> dict[str, Profile]:
    """By the names that their rows carry."""
    return {
        f"{name}" + f" with {code}" * bool(code): _link.changed_profile(
            name, code, options.sample_rate
        )
        for name, code in itertools.product(options.profile, options.code or [None])
    }


def _advise_on_antennas(options: argparse.Namespace) -> None:
    """The default array is the paper's, whatever the profile is meant for."""
    meant = {name: _link.meant_antennas(name) for name in options.profile}
    others = [f"{name} is meant for --antennas {n}" for name, n in meant.items() if n and n != 64]
    if others and not _channels.antennas_are_chosen(options):
        print(f"Simulating 64 antennas, the default; {', and '.join(others)}.", flush=True)


def _simulate(options: argparse.Namespace, checkpoint: Any) -> list[PacketResult]:
    most = checks.integer("--packets", options.packets, 1, 10**14)
    profiles, channel = _profiles(options), _impairments.impairments_from(options)
    channel["tone_power"] = channel.pop("tone") * SAMPLE_RMS**2
    lists = profiles, options.doppler, options.transmitters, options.interferer, options.snr
    scenarios: Any = _channels.scenarios_from(options, math.prod(map(len, filter(None, lists))))
    _advise_on_antennas(options)
    return simulate_packets(
        profiles.values(),
        options.snr,
        packet_size=options.packet_size,
        packets=most,
        errors=options.errors,
        covariance=scenarios,
        position=options.position,
        doppler=options.doppler,
        transmitters=options.transmitters,
        interferer_db=options.interferer,
        baseline=options.baseline,
        seed=options.seed,
        workers=options.workers,
        scheduler=options.scheduler,
        checkpoint=checkpoint,
        progress=True,
        labels=list(profiles),
        **channel,
    )


def _cells(row: PacketResult, options: argparse.Namespace) -> dict[str, object]:
    """A row of the printed table, by its headings."""
    others = {
        heading: format(getattr(row, column), "g")
        for heading, column in (("transmitters", "transmitters"), ("interferer", "interferer_db"))
        if getattr(options, heading)
    }
    compared = {name: vars(row)[name] for name in ("scheme", "modulation") if options.baseline}
    return {
        "profile": row.profile,
        "N": row.antennas,
        "rho": "-" if row.rho is None else f"{row.rho:g}",
        "Doppler": f"{row.doppler:g}",
        **others,
        "SNR": f"{row.snr_db:g}",
        "PER": rate_of(row, "per"),
        "95% interval": f"{row.per_low:.1e} to {row.per_high:.1e}",
        "packets": row.packets,
        "kbit/s": f"{row.bit_rate / 1e3:.0f}",
        **compared,
    }


def run(options: argparse.Namespace, plot: Path | None) -> None:
    checkpoint = _options.checkpoint_from(options)
    results = _simulate(options, checkpoint)
    with writing_together():
        write_table(options.out, map(dataclasses.asdict, results), "packet results")
        if plot:
            plot_packets(plot, results, options.plot_ebn0)
    checkpoint.finish()

    rows = [_cells(row, options) for row in results]
    if options.tdl or options.path_delays:
        print(f"Channel  {results[0].channel}")
    print_table(list(rows[0]), [list(row.values()) for row in rows])
    print_written(options.out, plot)
