"""Restore a file from a recording or a radio. With packets missing, keep the rest and fail."""

import argparse
import contextlib
import sys
import weakref
from pathlib import Path

import numpy as np

from .._common import counted
from ..analysis import Outcome, SequenceGapCounter
from ..files import replacing, spare_name
from ..link import Assembler, IncomingFile, Packet, PacketReceiver, layout_of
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
    _source.add_options(parser, "a file is whole")
    _channels.add_known_statistics_options(parser)


class _Reception:
    """A receiver that hands what it hears to an assembler."""

    def __init__(self, options: argparse.Namespace, assembler: Assembler) -> None:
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
        self._assembler, self._lost = assembler, 0
        self._sequence, self._length = SequenceGapCounter(layout_of(source.profile)), 0
        # Over each file's pieces: how many were repaired, their SNRs and their frequency offsets.
        self._sums = weakref.WeakKeyDictionary[IncomingFile, np.ndarray]()

    def run(self) -> None:
        self._source.play(self._listen, lambda: self._assembler.files, lambda: self._receiver.lost)
        self._lost = self._receiver.lost  # without a burst that the stream's end cuts short
        self._take(self._receiver.flush())

    def _listen(self, samples: np.ndarray) -> bool:
        self._length += len(samples)
        self._take(self._receiver(samples))
        # While packets arrive, the receiver has no time to spare for a survey of the samples.
        self._source.is_surveyed = not self._assembler.files
        return self._assembler.is_whole

    def _take(self, packets: list[Packet]) -> None:
        for packet in packets:
            self._sequence.add(packet.position, len(packet.data), packet.data, None)
            if file := self._assembler.add(packet.data):
                sums = self._sums.setdefault(file, np.zeros(3))
                offset = packet.frequency_offset + self._source.retuner.shift
                sums += packet.repaired, packet.snr_db, offset

    def diagnosis(self) -> list[str]:
        receiver = self._receiver
        decoded, gaps = receiver.good + receiver.repaired, self._sequence.gaps(self._length)
        lost = self._lost if decoded else receiver.lost
        missed = max(gaps.missed - lost, 0) if gaps else 0  # lost ones leave gaps too
        return self._source.diagnosis(Outcome(decoded, lost, receiver.notices, missed))

    def why_nothing(self) -> str:
        if foreign := self._assembler.foreign:
            return (
                f"{counted(foreign, 'packet')} arrived, but no piece of a file from `gr_pim send`; "
                "test packets are for `gr_pim analyze`"
            )
        lost = self._receiver.lost
        what = f"decoded, though {counted(lost, 'header')} did" if lost else "found"
        return " ".join([f"no packets {what}.", *self.diagnosis()])

    def _report_others(self, restored: IncomingFile) -> None:
        if foreign := self._assembler.foreign:
            print(f"Ignored  {counted(foreign, 'packet')}, not of this file")
        for file in self._assembler.files.values():
            if file is not restored:
                checksum, size, _ = file.identity
                print(
                    f"Other    file of {counted(size, 'byte')} with CRC-32 {checksum:08x}: "
                    f"{file.received} of {counted(file.pieces, 'packet')}"
                )
                foreign -= file.packets
        if 0 < foreign < self._assembler.foreign:
            print(f"         and {counted(foreign, 'packet')} of further files, or of none")

    def report(self, file: IncomingFile, whole: bool) -> None:
        sums = self._sums[file]
        repaired, (snr_db, offset) = int(sums[0]), sums[1:] / file.received
        good, lost = file.received - repaired, file.pieces - file.received
        print(f"Packets  {good} good, {repaired} repaired, {lost} lost")
        print(f"Signal   SNR {snr_db:.1f} dB, frequency offset {round(offset)} Hz")
        self._report_others(file)
        for sentence in self._receiver.notices if whole else self.diagnosis():
            print(f"Noticed  {sentence}")
        for first, last in (gaps := file.gaps())[:_GAPS_LISTED]:
            print(f"Gap      bytes {first} to {last}")
        if len(gaps) > _GAPS_LISTED:
            print(f"         and {len(gaps) - _GAPS_LISTED} more")


def run(options: argparse.Namespace) -> int:
    whole = False
    with replacing(options.out, lambda: whole) as out:
        # Pieces wait on the output's disk, since the temporary folder may be in memory.
        folder = Path(out.name).parent if isinstance(out.name, str) else None
        with contextlib.closing(Assembler(out, folder)) as assembler:
            reception = _Reception(options, assembler)
            reception.run()
            if (file := assembler.file) is None:
                raise ValueError(reception.why_nothing())
            whole, spare = assembler.finish(), spare_name(options.out)
    reception.report(file, whole)
    if whole:
        print(f"\nWrote {counted(file.identity.size, 'byte')} to {options.out}.")
        return 0
    cause = "has zeros in its gaps" if file.gaps() else "fails its checksum"
    kept, left = spare, f", so {options.out} was left as it was"
    if spare == Path(options.out):
        kept, left = options.out, ""
    print(f"gr_pim: {kept} {cause}{left}; send it again, with --repeat if need be", file=sys.stderr)
    return 1
