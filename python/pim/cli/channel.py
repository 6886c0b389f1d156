"""Pass a one-antenna recording through a channel and an array's radios."""

import argparse
import itertools
import math
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._common import counted, scaled
from ..channel import MultipathChannel, from_db
from ..files import spare_name
from ..link import BUILT_IN
from ..simulation import BurstPowerMeter, Powers, propagation, sample_powers
from . import _channels, _impairments, _link, _options, _sink, _source

_EARLY = 2**19  # samples that the signal's power is measured on, before any is passed on
_TOLERATED_DB = 0.5  # of error in the SNR, past which a warning says what it is


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        metavar="RECORDING",
        help="SigMF, WAV, File Meta Sink's or a raw file; or - for raw samples on standard input",
    )
    parser.add_argument(
        "-o",
        "--out",
        required=True,
        metavar="FILE",
        help="such as rx.sigmf-meta; or - for raw cf32 on standard output",
    )
    _options.add_snr_option(parser)
    _options.add_seed_option(parser)
    _link.add_profile_options(parser)
    _source.add_file_options(parser)
    _channels.add_options(parser)
    _impairments.add_options(parser)


def _samples(source: _source.Recorded) -> Iterator[np.ndarray]:
    """(T,) at a time, at the profile's rate."""
    yield from (source.retuner(piece)[:, 0] for piece in source.pieces())
    yield source.retuner.flush()[:, 0]


def _early_samples(pieces: Iterator[np.ndarray]) -> tuple[np.ndarray, Iterator[np.ndarray]]:
    """The first samples that are not all silence, and all the pieces again."""
    held, silence = np.empty(0, np.complex64), 0
    for piece in itertools.chain(pieces, [None]):
        held = held if piece is None else np.concatenate([held, piece])
        while len(held) >= _EARLY or (piece is None and len(held)):
            early = held[:_EARLY]
            if len(sample_powers(early)):
                zeros = itertools.repeat(np.zeros(_EARLY, np.complex64), silence)
                return early, itertools.chain(zeros, [held], pieces)
            held, silence = held[_EARLY:], silence + 1
    raise ValueError("the recording has no signal to set an SNR by; make one with `gr_pim send`")


def _signal_power(source: _source.Recorded, early: np.ndarray) -> float:
    """The bursts' power. A file is searched whole for a floor, and a pipe's early samples only."""
    meter = BurstPowerMeter()
    for piece in [early] if source.is_live else source.samples:
        meter.add(piece.ravel())
    bursts, floor = meter.powers()
    return bursts if floor else float(sample_powers(early).mean())


def _warn_of_another_snr(snr_db: float, assumed: float, noise: float, found: Powers) -> None:
    """`noise` was added for bursts of the `assumed` power. A floor is taken to be white."""
    if not (found.bursts and noise):
        return
    level_db = 10 * math.log10(found.bursts / assumed)
    floor_db = 10 * math.log10(1 + found.floor / noise)
    if abs(level_db - floor_db) <= _TOLERATED_DB:
        return
    if floor_db > abs(level_db):
        depth = 10 * math.log10(found.bursts / found.floor)
        why = f"the recording has a floor of its own, {depth:.0f} dB down; give a cleaner one"
    else:
        why = "the first samples, which set the noise, are unlike the rest; cut them off"
    actual = snr_db + level_db - floor_db
    print(f"gr_pim: the SNR is about {actual:.1f} dB and not {snr_db:g}: {why}", file=sys.stderr)


def _announce(options: argparse.Namespace, source: _source.Recorded, antennas: int) -> None:
    """Say how large the result will be."""
    profile, length = source.profile, source.samples.length
    rate = 8 * antennas * profile.sample_rate
    size = None if length is None else rate * length / source.survey.rate
    amount = f"{scaled(rate, 'B')} a second" if size is None else scaled(size, "B")
    hint = ""
    if not (options.antennas or options.planar or options.measured or options.covariance):
        counts = [n.removeprefix("coded-") for n, each in BUILT_IN.items() if each == profile]
        meant = [count for count in counts if count.isdigit() and str(antennas) not in counts]
        hint = (
            f"; this profile is meant for --antennas {meant[-1]}"
            if meant
            else "; --antennas changes that"
        )
    print(f"Making {counted(antennas, 'antenna')}, {amount}{hint}.", flush=True)


def run(options: argparse.Namespace) -> None:
    _sink.check_name(options.out)
    source = _source.Recorded(options, [options.recording], None, raw_antennas=1)
    if source.antennas != 1:
        raise ValueError(
            f"the recording has {source.antennas} antennas; give a transmitter's, which has one"
        )
    profile, impairments = source.profile, _impairments.impairments_from(options)
    [scenario] = _channels.scenarios_from(options)
    paths = propagation(
        scenario, options.position, impairments.pop("taps"), impairments.pop("delay_spread")
    )
    early, pieces = _early_samples(_samples(source))
    power, meter = _signal_power(source, early), BurstPowerMeter()
    noise = power * profile.fft_length / profile.carriers / from_db("snr", options.snr)
    channel = MultipathChannel(
        noise_power=noise,
        seed=options.seed,
        sample_rate=profile.sample_rate,
        doppler=options.doppler,
        tone_power=power * impairments.pop("tone"),
        **paths,
        **impairments,
    )

    _announce(options, source, channel.antennas)
    out = _sink.name_of(options.out)
    out = spare_name(out) if source.samples.warnings and isinstance(out, Path) else out
    known = profile if source.has_profile or options.profile or options.code else None
    step = max(2**20 // channel.antennas, 1)
    with _sink.writing(out, channel.antennas, profile.sample_rate, known) as append:
        for piece in pieces:
            meter.add(piece)
            for first in range(0, len(piece), step):
                append(channel(piece[first : first + step]))
        append(channel.flush())
    _warn_of_another_snr(options.snr, power, noise, meter.powers())
    print(f"Wrote {counted(channel.antennas, 'antenna')} at {options.snr:g} dB to {out}.")
