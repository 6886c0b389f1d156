"""Emulate what an antenna array receives. Each transmitter's recording goes through its own
multipath channel, and their sum gets noise and the impairments of the radios.
"""

import argparse
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._common import checks, counted, scaled
from ..channel import Clock, from_db
from ..files import Annotation, spare_name
from ..link import BUILT_IN, Profile
from ..simulation import Air, Transmitter
from . import _channels, _impairments, _link, _options, _sink, _source
from ._tracks import Track, in_step

_TOLERATED_DB = 0.5  # of error in the SNR, past which a warning says what it is
_LATEST_START = 2**32  # samples, which fill 34 GB for each antenna


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="+",
        metavar="RECORDING",
        help="a transmitter's SigMF, WAV, File Meta Sink or raw recording; - reads raw samples "
        "from standard input. Several recordings are transmitters that send at once",
    )
    parser.add_argument(
        "-o",
        "--out",
        required=True,
        metavar="FILE",
        help="the SigMF recording to write, such as rx.sigmf-meta; - writes raw cf32 samples to "
        "standard output",
    )
    _options.add_snr_option(parser)
    _options.add_seed_option(parser)
    parser.add_argument("--interferer", type=float, metavar="DB", help=_impairments.INTERFERER)
    group = parser.add_argument_group("transmitters (one value, or one for each recording)")
    group.add_argument(
        "--start",
        type=_options.list_of(_options.whole, "3000,5000"),
        default=0,
        metavar="SAMPLES",
        help="the silence before the recording begins, in samples (default: 0)",
    )
    group.add_argument(
        "--power",
        type=_options.list_of(float, "0,-6"),
        default=0.0,
        metavar="DB",
        help="the power of the recording's bursts, in dB above the signal power that --snr, "
        "--interferer and --tone refer to (default: 0)",
    )
    _link.add_profile_options(parser)
    _source.add_file_options(parser)
    _channels.add_options(parser)
    _impairments.add_options(parser)


def _for_each_recording(options: argparse.Namespace, name: str) -> list[Any]:
    given, count = getattr(options, name), len(options.recording)
    values = list(given) if isinstance(given, tuple) else [given]
    if len(values) not in (1, count):
        raise ValueError(
            f"--{name.replace('_', '-')} has {len(values)} values for "
            f"{counted(count, 'recording')}; give one value, or one for each"
        )
    return values * (count // len(values))


def _transmitters(options: argparse.Namespace) -> list[Transmitter]:
    offsets, positions = (_for_each_recording(options, n) for n in ("frequency_offset", "position"))
    if not isinstance(options.position, tuple) or len(options.position) == 1:
        positions[1:] = [None] * (len(positions) - 1)
    return list(map(Transmitter, offsets, positions))


def _tracks(options: argparse.Namespace) -> list[Track]:
    starts = _for_each_recording(options, "start")
    starts = [checks.integer("--start", start, 0, _LATEST_START) for start in starts]
    sources = [
        _source.Recorded(options, [each], None, raw_antennas=1) for each in options.recording
    ]
    first, *others = sources
    for other in others:
        if other.profile.sample_rate != first.profile.sample_rate:
            rates = (scaled(each.profile.sample_rate, "S/s", 6) for each in (first, other))
            raise ValueError(
                f"{first.name} was sent at {next(rates)}, and {other.name} at "
                f"{next(rates)}; send both with the same --sample-rate"
            )
    return list(map(Track, sources, starts))


def _stored_profile(options: argparse.Namespace, tracks: list[Track]) -> Profile | None:
    """The one that the recordings or the options name, unless they name several."""
    given = options.profile or options.code
    known = {track.source.profile for track in tracks if track.source.has_profile or given}
    if len(known) > 1:
        print("The recordings' profiles differ, so give `receive` the --profile to listen for.")
    return known.pop() if len(known) == 1 else None


def _warn_of_another_snr(name: str, snr_db: float, track: Track) -> None:
    """`snr_db` is what it would have, were it all like its first samples, with no floor.

    A floor is taken to be white.
    """
    found, profile = track.meter.powers(), track.source.profile
    if not found.bursts:
        return
    noise = track.power * profile.fft_length / profile.carriers / 10 ** (snr_db / 10)
    level_db = 10 * math.log10(found.bursts / track.power)
    floor_db = 10 * math.log10(1 + found.floor / noise)
    if abs(level_db - floor_db) <= _TOLERATED_DB:
        return
    if floor_db > abs(level_db):
        depth = 10 * math.log10(found.bursts / found.floor)
        why = f"the recording has its own noise floor, {depth:.0f} dB down; give a cleaner one"
    else:
        why = "the first samples, which set the noise, differ in power from the rest; cut them off"
    actual = snr_db + level_db - floor_db
    print(f"gr_pim: {name} is about {actual:.1f} dB and not {snr_db:g}: {why}", file=sys.stderr)


def _announce(options: argparse.Namespace, tracks: list[Track], antennas: int) -> None:
    """Say how large the result will be."""
    profile, ends = tracks[0].source.profile, [track.seconds for track in tracks]
    rate = 8 * antennas * profile.sample_rate
    size = None if None in ends else rate * max(filter(None, ends))
    amount = f"{scaled(rate, 'B')} a second" if size is None else scaled(size, "B")
    hint = ""
    if not _channels.antennas_are_chosen(options):
        counts = [_link.meant_antennas(name) for name, each in BUILT_IN.items() if each == profile]
        meant = [count for count in counts if count and antennas not in counts]
        hint = (
            f"; this profile is meant for --antennas {meant[-1]}"
            if meant
            else "; --antennas changes that"
        )
    print(f"Emulating {counted(antennas, 'antenna')}, {amount}{hint}.", flush=True)


def _annotations(
    options: argparse.Namespace, tracks: list[Track], tail: int
) -> Iterator[Annotation]:
    """The recordings' own, at their places in the result, and with `tail` samples for echoes."""
    step, earliest = Clock(options.clock_offset).step, int(min(options.delays))
    offsets = _for_each_recording(options, "frequency_offset")
    for number, (track, offset) in enumerate(zip(tracks, offsets), 1):
        rate = track.source.profile.sample_rate
        stretch, lead = track.source.retuner.ratio / step, track.start / step
        shifts = (offset - options.doppler) / rate, (offset + options.doppler) / rate
        for start, end, band, label in track.source.annotations:
            yield Annotation(
                math.floor(lead + start * stretch) + earliest,
                math.ceil(lead + end * stretch) + tail,
                band and (band[0] / stretch + shifts[0], band[1] / stretch + shifts[1]),
                f"tx{number} {label}".strip() if len(tracks) > 1 else label,
            )


def run(options: argparse.Namespace) -> None:
    _sink.check_name(options.out)
    transmitters, impairments = _transmitters(options), _impairments.impairments_from(options)
    levels_db = _for_each_recording(options, "power")
    levels = [from_db("--power", each) for each in levels_db]
    [scenario] = _channels.scenarios_from(options)
    tracks = _tracks(options)
    profile, power = tracks[0].source.profile, tracks[0].power
    air = Air(
        scenario,
        transmitters,
        options.interferer,
        signal_power=power,
        noise_power=power * profile.fft_length / profile.carriers / from_db("snr", options.snr),
        sample_rate=profile.sample_rate,
        doppler=options.doppler,
        impairments=impairments,
        seed=options.seed,
    )

    _announce(options, tracks, air.antennas)
    if len({track.start for track in tracks}) < len(tracks):
        print("Bursts that start together may be lost; give each recording its own --start.")
    out, known = _sink.name_of(options.out), _stored_profile(options, tracks)
    if isinstance(out, Path) and any(track.source.samples.warnings for track in tracks):
        out = spare_name(out)
    step, notes = max(2**20 // air.antennas, 1), list[Annotation]()
    with _sink.writing(out, air.antennas, profile.sample_rate, known, notes) as append:
        for sent in in_step([track.play(power * level) for track, level in zip(tracks, levels)]):
            for first in range(0, sent.shape[1], step):
                append(air(sent[:, first : first + step]))
        append(echoes := air.flush())
        notes += _annotations(options, tracks, len(echoes))
    for track, level_db in zip(tracks, levels_db):
        name = "the SNR" + f" of {track.source.name}" * (len(tracks) > 1)
        _warn_of_another_snr(name, options.snr + level_db, track)
    print(f"Wrote {counted(air.antennas, 'antenna')} at {options.snr:g} dB to {out}.")
