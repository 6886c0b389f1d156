"""Restore a file from a recording or a radio. With packets missing, keep the rest and fail."""

import argparse
import sys
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._common import counted
from ..analysis import Outcome
from ..files import replacing, spare_name
from ..link import Assembler, Packet, PacketReceiver
from . import _channels, _options, _source

_GAPS_LISTED = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o", "--out", required=True, metavar="FILE", help="the file to restore, or -"
    )
    parser.add_argument(
        "--list-size",
        type=_options.whole,
        default=64,
        metavar="COUNT",
        help="next most likely packets to try when an uncoded CRC fails (default: 64)",
    )
    parser.add_argument(
        "--threads",
        type=_options.whole,
        default=1,
        metavar="COUNT",
        help="that decode (default: 1)",
    )
    _source.add_options(parser, "the file is whole")
    _channels.add_known_statistics_options(parser)


class _Reception:
    """A receiver that writes what it hears into a file."""

    def __init__(self, options: argparse.Namespace, out: BinaryIO) -> None:
        statistics = _channels.known_statistics_from(options)
        self._source = source = _source.source_from(options)
        self._receiver = PacketReceiver(
            source.profile,
            source.antennas,
            *statistics,
            options.list_size,
            threads=options.threads,
            frequency_offset=source.retuner.offset,
        )
        self.file = Assembler(out)
        self._repaired, self._sums = 0, np.zeros(2)

    def run(self) -> None:
        self._source.play(self._listen, lambda: self.file.received)
        self._take(self._receiver.flush())

    def _listen(self, samples: np.ndarray) -> bool:
        receiver, source, lost = self._receiver, self._source, self._receiver.lost
        self._take(receiver(samples))
        # While packets arrive, a live receiver has no time to spare for what may be amiss.
        source.is_surveyed = (
            not (self.file.received and source.survey.length) or receiver.lost > lost
        )
        return 0 < self.file.received == self.file.pieces

    def _take(self, packets: list[Packet]) -> None:
        for packet in packets:
            if self.file.add(packet.data):
                self._repaired += packet.repaired
                self._sums += packet.snr_db, packet.frequency_offset + self._source.retuner.shift

    def diagnosis(self) -> list[str]:
        receiver = self._receiver
        decoded = receiver.good + receiver.repaired
        return self._source.diagnosis(Outcome(decoded, receiver.lost, receiver.notices))

    def why_nothing(self) -> str:
        if foreign := self.file.foreign:
            return (
                f"{counted(foreign, 'packet')} arrived, but no piece of a file from `gr_pim send`; "
                "test packets are for `gr_pim analyze`"
            )
        lost = self._receiver.lost
        what = f"decoded, though {counted(lost, 'header')} did" if lost else "found"
        return " ".join([f"no packets {what}.", *self.diagnosis()])

    def report(self, whole: bool) -> None:
        file, (snr_db, offset) = self.file, self._sums / self.file.received
        good, lost = file.received - self._repaired, file.pieces - file.received
        print(f"Packets  {good} good, {self._repaired} repaired, {lost} lost")
        print(f"Signal   SNR {snr_db:.1f} dB, frequency offset {round(offset)} Hz")
        if file.foreign:
            print(f"Ignored  {counted(file.foreign, 'packet')}, not of this file")
        for sentence in self._receiver.notices if whole else self.diagnosis():
            print(f"Noticed  {sentence}")
        for first, last in (gaps := file.gaps())[:_GAPS_LISTED]:
            print(f"Gap      bytes {first} to {last}")
        if len(gaps) > _GAPS_LISTED:
            print(f"         and {len(gaps) - _GAPS_LISTED} more")


def run(options: argparse.Namespace) -> int:
    whole = False
    with replacing(options.out, lambda: whole) as out:
        reception = _Reception(options, out)
        reception.run()
        if not reception.file.received:
            raise ValueError(reception.why_nothing())
        whole, spare = reception.file.finish(), spare_name(options.out)
    reception.report(whole)
    if whole:
        print(f"\nWrote {counted(reception.file.size, 'byte')} to {options.out}.")
        return 0
    cause = "has zeros in its gaps" if reception.file.gaps() else "fails its checksum"
    kept, left = spare, f", so {options.out} was left as it was"
    if spare == Path(options.out):
        kept, left = options.out, ""
    print(f"gr_pim: {kept} {cause}{left}; send it again, with --repeat if need be", file=sys.stderr)
    return 1
