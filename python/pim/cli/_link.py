"""Options that the packet link's commands share."""

import argparse
import dataclasses
from typing import Any

from .._common import checks, scaled
from ..files import load_code, load_profile
from ..link import BUILT_IN, DEFAULT, Profile
from ._options import number

PROFILES = (
    "the link's code and OFDM settings, which both ends must share: a profile's file, or one of "
    + ", ".join(sorted(BUILT_IN, key=lambda name: "-" not in name))
    + ". The number is how many receive antennas it is meant for; coded profiles correct errors, "
    "and layered ones also carry data on the phases"
)


def add_profile_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile",
        metavar="NAME",
        help=f"{PROFILES} (default: the one that a recording names, or else {DEFAULT})",
    )
    parser.add_argument(
        "--code",
        metavar="FILE",
        help="replace the profile's code with this file from `gr_pim design`",
    )
    add_sample_rate_option(parser)


def add_sample_rate_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--sample-rate",
        type=number,
        metavar="HZ",
        help="replace the profile's sample rate with this one, in Hz, such as 2M",
    )


def changed_profile(name: Any, code_file: Any, sample_rate: float | None) -> Profile:
    """A profile, with another code or rate if one is given."""
    profile = load_profile(name)
    if code_file:
        code = load_code(code_file)
        codewords = max(profile.carriers // code.length, 1)
        profile = dataclasses.replace(profile, code=code, codewords=codewords)
    return profile if sample_rate is None else dataclasses.replace(profile, sample_rate=sample_rate)


def profile_from(options: argparse.Namespace, stored: Profile | None = None) -> Profile:
    """The profile that the options ask for, which must agree with a recording's."""
    rate = stored.sample_rate if stored and options.sample_rate is None else options.sample_rate
    profile = changed_profile(options.profile or stored or DEFAULT, options.code, rate)
    if stored and profile != stored:
        name = next((f", which is {n}" for n, each in BUILT_IN.items() if each == stored), "")
        raise ValueError(
            f"the profile does not match the one in the recording's metadata{name}; "
            "leave out --profile, --code and --sample-rate"
        )
    return profile


def advise_on_default(options: argparse.Namespace) -> None:
    """The default is released and so stays, though a coded profile needs far less SNR."""
    if not options.profile:
        print(
            f"Using the default profile {DEFAULT}, which has no error correction; prefer "
            "--profile coded-N, for N = 1, 2, 4, 8 or 64 receive antennas.",
            flush=True,
        )


def meant_antennas(name: object) -> int | None:
    """The number of antennas in a built-in profile's name, if it has one."""
    count = str(name).rpartition("-")[2]
    return int(count) if name in BUILT_IN and count.isdigit() else None


def print_resampling(given: float, wanted: float) -> None:
    rates = (scaled(each, "S/s", 6) for each in (given, wanted))
    print("Rate     resampled from {} to {}".format(*rates), flush=True)


def add_radio_options(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--device",
        metavar="ARGS",
        help="open the radio with these device arguments: through SoapySDR if they contain "
        "driver=, and otherwise through UHD",
    )
    group.add_argument(
        "--frequency",
        type=number,
        metavar="HZ",
        help="the radio's centre frequency, in Hz, such as 2.45G",
    )
    group.add_argument(
        "--gain", type=float, default=0.0, metavar="DB", help="the radio's gain, in dB (default: 0)"
    )
    group.add_argument(
        "--antenna-port",
        metavar="NAME",
        help="the radio's antenna port, such as TX/RX, or a list such as RX1,RX2 that its "
        "channels take in turn",
    )
    for name in ("clock", "time"):
        group.add_argument(
            f"--{name}-source",
            metavar="NAME",
            help=f"the radio's {name} reference, such as internal, external or gpsdo (default: the "
            "one in --device; or else the radio's own, but external for several USRPs)",
        )


def tuning_from(options: argparse.Namespace, profile: Profile) -> Any:
    from ..blocks import Tuning

    if options.frequency is None:
        raise ValueError("--device needs --frequency, such as 2.45G")
    return Tuning(
        options.device,
        profile.sample_rate,
        min(1.1 * profile.bandwidth, 0.999 * profile.sample_rate),
        checks.number("--frequency", options.frequency, 0),
        checks.number("--gain", options.gain),
        options.antenna_port,
        options.clock_source,
        options.time_source,
    )
