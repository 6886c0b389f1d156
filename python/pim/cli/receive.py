"""Restore a file from a recording or a radio. With packets missing, keep the rest and fail."""

import argparse
import math
import sys
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._common import checks, progress_bar
from ..files import open_recording, replacing, spare_name
from ..link import Assembler, Packet, PacketReceiver, Profile
from . import _channels, _link, _options

_GAPS_LISTED = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recordings",
        nargs="*",
        metavar="RECORDING",
        help="SigMF, WAV, File Meta Sink's or a raw file; or one of those for each antenna",
    )
    parser.add_argument("--out", required=True, metavar="FILE", help="the file to restore")
    _link.add_profile_options(parser)
    _link.add_format_option(parser)
    parser.add_argument(
        "--antennas", type=_options.whole, metavar="N", help="of a raw file or a radio"
    )
    group = parser.add_argument_group("the channel's statistics, if they are known")
    _channels.add_covariance_option(group)
    _channels.add_file_options(group, channels=False)
    parser.add_argument(
        "--list-size",
        type=_options.whole,
        default=64,
        metavar="COUNT",
        help="next most likely packets to try when a CRC fails (default: 64)",
    )
    radio = parser.add_argument_group("radio, in place of a recording")
    _link.add_radio_options(radio)
    radio.add_argument(
        "--duration",
        type=float,
        metavar="SECONDS",
        help="default: until the file is whole, or Ctrl-C",
    )


class _Reception:
    """A receiver that writes what it hears into a file."""

    def __init__(
        self, options: argparse.Namespace, profile: Profile, antennas: int, out: BinaryIO
    ) -> None:
        covariance, noise = (
            _channels.statistics_from(options) if options.covariance else (None, None)
        )
        self.receiver = PacketReceiver(profile, antennas, covariance, noise, options.list_size)
        self.file = Assembler(out)
        self._repaired, self._sums = 0, np.zeros(2)

    def take(self, packets: list[Packet]) -> None:
        for packet in packets:
            if self.file.add(packet.data):
                self._repaired += packet.repaired
                self._sums += packet.snr_db, packet.frequency_offset

    def why_nothing(self) -> str:
        if self.file.foreign:
            return f"{self.file.foreign} packets arrived, but none from `gr_pim send`"
        if self.receiver.lost:
            return (
                f"no packets decoded, though {self.receiver.lost} headers did: the SNR is too low, "
                "or the profile is mismatched with the transmitter's"
            )
        return "no packets found; check the frequency, the sample rate, --profile and --format"

    def report(self) -> None:
        file, (snr_db, offset) = self.file, self._sums / self.file.received
        good, lost = file.received - self._repaired, file.pieces - file.received
        print(f"Packets  {good} good, {self._repaired} repaired, {lost} lost")
        print(f"Signal   SNR {snr_db:.1f} dB, frequency offset {round(offset)} Hz")
        if file.foreign:
            print(f"Ignored  {file.foreign} packets that are not of this file")
        for first, last in (gaps := file.gaps())[:_GAPS_LISTED]:
            print(f"Gap      bytes {first} to {last}")
        if len(gaps) > _GAPS_LISTED:
            print(f"         and {len(gaps) - _GAPS_LISTED} more gaps")


def _from_recording(options: argparse.Namespace, out: BinaryIO) -> _Reception:
    recording = open_recording(options.recordings, options.format, options.antennas)
    samples = recording.samples
    reception = _Reception(options, _link.profile_from(options, recording), samples.antennas, out)
    _link.warn_of_damage(recording)
    with progress_bar(samples.length, "sample") as bar:
        for piece in samples:
            reception.take(reception.receiver(piece))
            bar.update(len(piece))
    return reception


def _from_radio(options: argparse.Namespace, out: BinaryIO) -> _Reception:
    from ..blocks import CallbackSink, item, open_source, run_chain

    profile, antennas = (
        _link.profile_from(options),
        1 if options.antennas is None else options.antennas,
    )
    reception = _Reception(options, profile, antennas, out)
    seconds = (
        math.inf if options.duration is None else checks.number("--duration", options.duration, 0)
    )
    source = open_source(_link.tuning_from(options, profile), antennas)
    heard = 0

    def listen(samples: np.ndarray) -> Any:
        nonlocal heard
        reception.take(reception.receiver(samples))
        heard += len(samples)
        bar.total = reception.file.pieces or None
        bar.update(reception.file.received - bar.n)
        whole = 0 < reception.file.received == reception.file.pieces
        return CallbackSink.DONE if whole or heard >= seconds * profile.sample_rate else None

    with progress_bar(None, "packet") as bar:
        try:
            run_chain(source, CallbackSink(item(np.complex64, antennas), listen), ports=antennas)
        except KeyboardInterrupt:
            if not reception.file.received:
                raise
    return reception


def run(options: argparse.Namespace) -> int:
    if bool(options.recordings) == (options.device is not None):
        raise ValueError("give either a recording, or --device for a radio")
    whole = False
    with replacing(options.out, lambda: whole) as out:
        reception = (_from_recording if options.recordings else _from_radio)(options, out)
        reception.take(reception.receiver.flush())
        if not reception.file.received:
            raise ValueError(reception.why_nothing())
        whole, kept = reception.file.finish(), spare_name(options.out)
    reception.report()
    if whole:
        print(f"\nWrote {reception.file.size} bytes to {options.out}.")
        return 0
    cause = "has zeros in its gaps" if reception.file.gaps() else "fails its checksum"
    left = "" if kept == Path(options.out) else f", so {options.out} was left as it was"
    print(f"gr_pim: {kept} {cause}{left}; send it again, with --repeat if need be", file=sys.stderr)
    return 1
