"""Send a file as packets, into a SigMF recording or through a radio."""

import argparse
from collections.abc import Iterator

import numpy as np

from .._common import checks, limits, progress_bar
from ..files import check_readable, check_recording_name, file_names, writing_recording
from ..link import PacketTransmitter, Profile, count_pieces, split_file
from . import _link, _options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE")
    parser.add_argument("--out", metavar="FILE", help="the recording, such as tx.sigmf-meta")
    _link.add_profile_options(parser)
    whole = _options.whole
    parser.add_argument(
        "--packet-size",
        type=whole,
        default=1024,
        metavar="BYTES",
        help="of the file (default: 1024)",
    )
    parser.add_argument(
        "--gap",
        type=whole,
        default=0,
        metavar="SAMPLES",
        help="silence after each burst (default: 0)",
    )
    parser.add_argument(
        "--repeat",
        type=whole,
        default=1,
        metavar="COUNT",
        help="send it so many times (default: 1)",
    )
    _link.add_radio_options(parser.add_argument_group("radio, in place of --out"))


def _record(options: argparse.Namespace, profile: Profile, packets: Iterator[bytes]) -> None:
    transmitter, silence = PacketTransmitter(profile), np.zeros(options.gap, np.complex64)
    with writing_recording(options.out, 1, profile.sample_rate, profile) as append:
        for packet in packets:
            append(transmitter(packet))
            append(silence)


def _transmit(options: argparse.Namespace, profile: Profile, packets: Iterator[bytes]) -> None:
    from ..blocks import BurstSource, open_sink, run_chain

    run_chain(
        BurstSource(profile, options.gap, packets),
        open_sink(_link.tuning_from(options, profile)),
    )


def run(options: argparse.Namespace) -> None:
    if (options.out is None) == (options.device is None):
        raise ValueError("give either --out for a recording, or --device for a radio")
    if options.out:
        check_recording_name(options.out)
    profile, source = _link.profile_from(options), check_readable(options.file)
    size, repeat = source.stat().st_size, checks.integer("--repeat", options.repeat, 1)
    count = repeat * count_pieces(size, options.packet_size)
    checks.integer("--gap", options.gap, 0, limits.GAP_SAMPLES)

    with open(source, "rb") as file, progress_bar(count, "packet") as bar:

        def packets() -> Iterator[bytes]:
            for _ in range(repeat):
                for packet in split_file(file, options.packet_size):
                    yield packet
                    bar.update()

        (_record if options.out else _transmit)(options, profile, packets())
    target = file_names(options.out)[0] if options.out else f"the radio {options.device!r}"
    print(f"Sent {size} bytes in {count} packets to {target}.")
