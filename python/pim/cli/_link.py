"""Options that the packet link's commands share."""

import argparse
import dataclasses
from typing import Any

from .._common import checks, scaled
from ..files import load_code, load_profile
from ..link import BUILT_IN, DEFAULT, Profile
from ._options import number

PROFILES = f"{', '.join(sorted(BUILT_IN, key=lambda name: '-' not in name))} or a file"


def add_profile_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile",
        metavar="NAME",
        help=f"{PROFILES} (default: the recording's, or else {DEFAULT})",
    )
    parser.add_argument(
        "--code", metavar="FILE", help="from `gr_pim design`, in place of the profile's"
    )
    add_sample_rate_option(parser)


def add_sample_rate_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--sample-rate", type=number, metavar="HZ", help="of the link, in place of the profile's"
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
            f"the profile is mismatched with the one in the recording's metadata{name}; "
            "leave out --profile, --code and --sample-rate"
        )
    return profile


def print_resampling(given: float, wanted: float) -> None:
    rates = (scaled(each, "S/s", 6) for each in (given, wanted))
    print("Rate     resampled from {} to {}".format(*rates), flush=True)


def add_radio_options(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--device", metavar="ARGS", help="a radio: SoapySDR's if ARGS has driver=, or else UHD's"
    )
    group.add_argument(
        "--frequency", type=number, metavar="HZ", help="its centre frequency, such as 2.45G"
    )
    group.add_argument(
        "--gain", type=float, default=0.0, metavar="DB", help="its gain (default: 0)"
    )
    group.add_argument(
        "--antenna-port", metavar="NAME", help="such as TX/RX; or RX1,RX2 for the channels in turn"
    )
    for name in ("clock", "time"):
        group.add_argument(
            f"--{name}-source",
            metavar="NAME",
            help="such as internal, external or gpsdo (default: as in ARGS; or else the radio's "
            "own, but external for several USRPs)",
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
