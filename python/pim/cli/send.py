"""Send a file or test packets, into a recording or through a radio."""

import argparse
import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._common import checks, counted, limits, progress_bar
from ..files import MOST_ANNOTATIONS, Annotation, check_readable
from ..link import (
    PacketTransmitter,
    Profile,
    Resampler,
    count_pieces,
    recognisable_payloads,
    same_rate,
    split_file,
)
from . import _link, _options, _sink

_LEAD_IN_SAMPLES, _LEAD_IN_SECONDS = 512, 1e-4  # a radio's default is the longer
_TAIL = 128  # samples of silence after a burst that a radio's filters may hold back as it ends


def add_arguments(parser: argparse.ArgumentParser) -> None:
    whole = _options.whole
    parser.add_argument(
        "file", nargs="?", metavar="FILE", help="the file to send; - reads it from standard input"
    )
    parser.add_argument(
        "--test",
        type=whole,
        metavar="COUNT",
        help="send this many test packets in place of a file; `gr_pim analyze` knows their "
        "content, and counts the errors",
    )
    parser.add_argument(
        "-o",
        "--out",
        metavar="FILE",
        help="the SigMF recording to write, such as tx.sigmf-meta; - writes raw cf32 samples to "
        "standard output",
    )
    _link.add_profile_options(parser)
    parser.add_argument(
        "--packet-size",
        type=whole,
        default=1024,
        metavar="BYTES",
        help="the size of a test packet, or of the file's part in each packet, in bytes "
        "(default: 1024)",
    )
    parser.add_argument(
        "--gap",
        type=whole,
        default=0,
        metavar="SAMPLES",
        help="the silence after each burst, in samples (default: 0; a radio gets at least "
        f"{_TAIL})",
    )
    parser.add_argument(
        "--lead-in",
        type=whole,
        metavar="SAMPLES",
        help="the filler before each burst, in samples, which a transmitter may lose while it "
        f"starts up (default: 0; with --device {_LEAD_IN_SAMPLES}, or "
        f"{1e6 * _LEAD_IN_SECONDS:.0f} us if that is longer)",
    )
    parser.add_argument(
        "--repeat",
        type=whole,
        default=1,
        metavar="COUNT",
        help="the number of times to send all the packets (default: 1)",
    )
    _link.add_radio_options(parser.add_argument_group("radio, in place of --out"))


class _Load(NamedTuple):
    """What is to be sent."""

    description: str
    total: int
    packets: Iterator[bytes]


@contextlib.contextmanager
def _load(options: argparse.Namespace, profile: Profile) -> Iterator[_Load]:
    repeat, size = range(checks.integer("--repeat", options.repeat, 1)), options.packet_size
    if options.test is not None:
        recognisable_payloads(profile, size, options.test)  # refuses them before anything is opened
        runs = (recognisable_payloads(profile, size, options.test) for _ in repeat)
        count = len(repeat) * options.test
        yield _Load(counted(count, "test packet"), count, itertools.chain.from_iterable(runs))
        return
    source = check_readable(options.file)
    count = len(repeat) * count_pieces(length := source.stat().st_size, size)
    with open(source, "rb") as file:
        packets = itertools.chain.from_iterable(split_file(file, size) for _ in repeat)
        yield _Load(f"{counted(length, 'byte')} in {counted(count, 'packet')}", count, packets)


def _bursts(load: _Load, profile: Profile, lead_in: int, gap: int) -> Iterator[np.ndarray]:
    transmitter = PacketTransmitter(profile, lead_in=lead_in)
    with progress_bar(load.total, "packet") as bar:
        for packet in load.packets:
            yield np.pad(transmitter(packet), (0, gap))
            bar.update()


def _record(options: argparse.Namespace, profile: Profile, load: _Load) -> None:
    lead_in, edge = options.lead_in or 0, profile.bandwidth / profile.sample_rate / 2
    notes, written = list[Annotation](), 0
    with _sink.writing(options.out, 1, profile.sample_rate, profile, notes) as append:
        for number, burst in enumerate(_bursts(load, profile, lead_in, options.gap)):
            append(burst)
            start, written = written + lead_in, written + len(burst)
            if number < MOST_ANNOTATIONS:
                label = f"packet {number}"
                notes.append(Annotation(start, written - options.gap, (-edge, edge), label))


def _resampled(bursts: Iterator[np.ndarray], given: float, wanted: float) -> Iterator[np.ndarray]:
    _link.print_resampling(given, wanted)
    resampler = Resampler(given, wanted)
    parts = (resampler.whole(burst[:, None]).view(np.float32).clip(-1, 1) for burst in bursts)
    return (each.view(np.complex64)[:, 0] for each in parts)


def _transmit(options: argparse.Namespace, profile: Profile, load: _Load) -> None:
    from ..blocks import open_sink, transmit

    if (lead_in := options.lead_in) is None:
        lead_in = max(_LEAD_IN_SAMPLES, round(_LEAD_IN_SECONDS * profile.sample_rate))
    radio = open_sink(_link.tuning_from(options, profile))
    bursts = _bursts(load, profile, lead_in, max(options.gap, _TAIL))
    if not same_rate(radio.sample_rate, profile.sample_rate):
        bursts = _resampled(bursts, profile.sample_rate, radio.sample_rate)
    transmit(radio, bursts)


def run(options: argparse.Namespace) -> None:
    if (options.file is None) == (options.test is None):
        raise ValueError("give either a file to send, or --test for test packets")
    if (options.out is None) == (options.device is None):
        raise ValueError("give either --out for a recording, or --device for a radio")
    if options.out:
        _sink.check_name(options.out)
    checks.integer("--gap", options.gap, 0, limits.GAP_SAMPLES)
    checks.integer("--lead-in", options.lead_in or 0, 0, limits.LEAD_IN_SAMPLES)
    profile = _link.profile_from(options)
    with _load(options, profile) as load:
        _link.advise_on_default(options)
        (_record if options.out else _transmit)(options, profile, load)
    target = _sink.name_of(options.out) if options.out else f"the radio {options.device!r}"
    print(f"Sent {load.description} to {target}.")
