"""Pass a one-antenna recording through a channel and an array's radios."""

import argparse
from typing import Any

import numpy as np

from .._common import checks, progress_bar
from ..channel import MultipathChannel, at_unit_power, from_db, mean_power
from ..files import (
    Recording,
    check_recording_name,
    file_names,
    open_recording,
    spare_name,
    writing_recording,
)
from . import _channels, _link, _options

_PASSED_ON = "doppler", "frequency_offset", "clock_offset", "delays", "dc", "bits"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording", metavar="RECORDING", help="SigMF, WAV, File Meta Sink's, or raw"
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="such as rx.sigmf-meta")
    _options.add_snr_option(parser)
    _options.add_seed_option(parser)
    _link.add_profile_options(parser)
    _link.add_format_option(parser)
    _channels.add_options(parser)

    group = parser.add_argument_group("propagation")
    group.add_argument(
        "--taps",
        type=_options.whole,
        default=8,
        metavar="COUNT",
        help="0 is no fading (default: 8)",
    )
    group.add_argument(
        "--delay-spread", type=float, default=3.0, metavar="SAMPLES", help="default: 3"
    )
    group.add_argument(
        "--doppler", type=float, default=0.0, metavar="HZ", help="the greatest shift"
    )
    group.add_argument(
        "--position",
        type=_options.whole,
        default=0,
        metavar="INDEX",
        help="of those --measured (default: 0)",
    )

    group = parser.add_argument_group("radios (a list has one value, or one for each antenna)")
    group.add_argument("--frequency-offset", type=float, default=0.0, metavar="HZ")
    group.add_argument("--clock-offset", type=float, default=0.0, metavar="PPM")
    for name, unit in (("gains", "DB"), ("phases", "DEGREES"), ("delays", "SAMPLES")):
        group.add_argument(
            f"--{name}", type=_options.list_of(float, "0,1.5"), default=(0.0,), metavar=unit
        )
    group.add_argument(
        "--dc", type=_options.list_of(complex, "0.1,0.02-0.1j"), default=(0,), metavar="VALUES"
    )
    group.add_argument(
        "--bits", type=_options.whole, help="of the converters, with full scale at 1"
    )


def _signal_power(recording: Recording) -> float:
    """The mean power of the samples that are not silence, early in the recording."""
    for piece in recording.samples:
        if len(powers := abs(piece[np.isfinite(piece) & (piece != 0)].astype(complex)) ** 2):
            return float(powers.mean())
    raise ValueError("the recording has no signal to set an SNR by; make one with `gr_pim send`")


def _propagation(options: argparse.Namespace) -> dict[str, Any]:
    """The emulator's arguments, for a channel of unit power gain."""
    [scenario] = _channels.scenarios_from(options)
    if scenario.responses is not None:
        position = checks.integer("--position", options.position, 0, len(scenario.responses) - 1)
        return {"covariance": None, "responses": at_unit_power(scenario.responses[position])}
    assert scenario.scattering is not None
    return {
        "covariance": scenario.scattering / (mean_power(scenario.scattering) or 1),
        "rician_factor": scenario.rician_factor,
        "line_of_sight": scenario.line_of_sight,
        "taps": options.taps,
        "delay_spread": options.delay_spread,
    }


def run(options: argparse.Namespace) -> None:
    check_recording_name(options.out)
    recording = open_recording([options.recording], options.format, raw_antennas=1)
    if (antennas := recording.samples.antennas) != 1:
        raise ValueError(
            f"the recording has {antennas} antennas; give a transmitter's, which has one"
        )
    if len({len(options.gains), len(options.phases)} - {1}) > 1:
        raise ValueError("--gains and --phases differ in length; give one value for each antenna")
    profile = _link.profile_from(options, recording)
    gains = np.sqrt([from_db("--gains", gain) for gain in options.gains])
    noise = _signal_power(recording) * profile.fft_length / profile.carriers
    channel = MultipathChannel(
        noise_power=noise / from_db("snr", options.snr),
        seed=options.seed,
        sample_rate=profile.sample_rate,
        gains=gains
        * np.exp(1j * np.radians([checks.number("--phases", p) for p in options.phases])),
        **{name: getattr(options, name) for name in _PASSED_ON},
        **_propagation(options),
    )

    _link.warn_of_damage(recording)
    out = file_names(options.out)[0]
    out = spare_name(out) if recording.samples.warnings else out
    known = profile if recording.profile or options.profile or options.code else None
    step = max(2**20 // channel.antennas, 1)
    with (
        writing_recording(out, channel.antennas, profile.sample_rate, known) as append,
        progress_bar(recording.samples.length, "sample") as bar,
    ):
        for piece in recording.samples:
            for first in range(0, len(piece), step):
                append(channel(piece[first : first + step, 0]))
            bar.update(len(piece))
        append(channel.flush())
    print(f"Wrote {channel.antennas} antennas at {options.snr:g} dB to {out}.")
