"""Options that send, channel and receive share."""

import argparse
import dataclasses
import sys
from typing import Any

from .._common import checks
from ..files import Recording, load_code, load_profile
from ..link import BUILT_IN, DEFAULT, Profile


def add_profile_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--profile",
        metavar="NAME",
        help=f"{', '.join(BUILT_IN)} or a file (default: the recording's, or else {DEFAULT})",
    )
    parser.add_argument(
        "--code", metavar="FILE", help="from `gr_pim design`, in place of the profile's"
    )
    parser.add_argument("--sample-rate", type=float, metavar="HZ", help="in place of the profile's")


def profile_from(options: argparse.Namespace, recording: Recording | None = None) -> Profile:
    """The profile that the options ask for, which must agree with the recording's."""
    stored, rate = (recording.profile, recording.sample_rate) if recording else (None, None)
    profile = load_profile(options.profile or stored or DEFAULT)
    if options.code:
        code = load_code(options.code)
        profile = dataclasses.replace(
            profile, code=code, codewords=max(profile.carriers // code.length, 1)
        )
    wanted = options.sample_rate
    if wanted is None:
        wanted = stored.sample_rate if stored else rate
    if wanted is not None:
        profile = dataclasses.replace(profile, sample_rate=wanted)
    if stored and profile != stored:
        raise ValueError(
            "the profile is mismatched with the one in the recording's metadata; "
            "leave out --profile, --code and --sample-rate"
        )
    if rate and abs(rate / profile.sample_rate - 1) > 1e-3:
        raise ValueError(
            f"the recording's sample rate of {rate:g} is mismatched with the profile's "
            f"{profile.sample_rate:g}; resample it, or record at the transmitter's rate"
        )
    return profile


def add_format_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format", metavar="TYPE", help="of a raw file: cf32 (default), ci16, ci8 or cu8"
    )


def warn_of_damage(recording: Recording) -> None:
    for warning in recording.samples.warnings:
        print(f"gr_pim: {warning}; using what there is", file=sys.stderr)


def add_radio_options(group: "argparse._ActionsContainer") -> None:
    group.add_argument(
        "--device", metavar="ARGS", help="a radio: SoapySDR's if ARGS has driver=, or else UHD's"
    )
    group.add_argument("--frequency", type=float, metavar="HZ", help="its centre frequency")
    group.add_argument(
        "--gain", type=float, default=0.0, metavar="DB", help="its gain (default: 0)"
    )


def tuning_from(options: argparse.Namespace, profile: Profile) -> Any:
    from ..blocks import Tuning

    if options.frequency is None:
        raise ValueError("--device needs --frequency, in Hz")
    frequency = checks.number("--frequency", options.frequency, 0)
    return Tuning(
        options.device, profile.sample_rate, frequency, checks.number("--gain", options.gain)
    )
