"""Receive a file that `gr_pim send` sent, from a recording or a radio. If packets are missing,
write the rest, list the gaps and exit with status 1.
"""

import argparse
import contextlib
import sys
import weakref
from pathlib import Path

import numpy as np

from .._common import counted
from ..analysis import Outcome, SequenceGapCounter
from ..files import BurstLog, replacing, spare_name, writing_log
from ..link import (
    Assembler,
    BurstReport,
    BurstReporter,
    Fate,
    IncomingFile,
    Packet,
    ReportingReceiver,
    layout_of,
)
from . import _channels, _options, _source
from ._output import print_signal

_GAPS_LISTED = 100
# Both are set by judgement.
_INTERFERED_DB = 2  # the SNR over the SINR, from which a packet is taken to have met interference
_SURVEYED = 16  # of such packets, whose samples are kept for the diagnosis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--out",
        required=True,
        metavar="FILE",
        help="the file to write the received data to; - is standard output",
    )
    parser.add_argument(
        "--log",
        metavar="FILE",
        help="write a CSV table to this file, with a row for each burst, including lost ones",
    )
    parser.add_argument(
        "--list-size",
        type=_options.whole,
        default=64,
        metavar="COUNT",
        help="the number of next most likely packets to try when a packet of an uncoded profile "
        "fails its CRC (default: 64)",
    )
    parser.add_argument(
        "--threads",
        type=_options.whole,
        default=1,
        metavar="COUNT",
        help="the number of threads that decode packets (default: 1)",
    )
    _source.add_options(parser, "a file is complete")
    _channels.add_known_statistics_options(parser)


class _Reception:
    """A receiver that hands what it hears to an assembler."""

    def __init__(
        self, options: argparse.Namespace, assembler: Assembler, log: BurstLog | None
    ) -> None:
        statistics = _channels.known_statistics_from(options)
        self._source = source = _source.source_from(options)
        self._reporter, self._log = BurstReporter(layout_of(source.profile), self._note), log
        self._receiver = ReportingReceiver(
            self._reporter,
            source.profile,
            source.antennas,
            *statistics,
            options.list_size,
            threads=options.threads,
            frequency_offset=source.retuner.offset,
        )
        self._assembler, self._cut_short, self._interfered = assembler, 0, 0
        self._sequence, self._length = SequenceGapCounter(layout_of(source.profile)), 0
        # Over each file's pieces: how many were repaired, and their SNRs, SINRs and offsets.
        self._sums = weakref.WeakKeyDictionary[IncomingFile, np.ndarray]()

    def run(self) -> None:
        try:
            self._source.play(
                self._listen,
                lambda: self._assembler.files or (self._log and self._log.rows),
                lambda: self._receiver.lost + min(self._interfered, _SURVEYED),
            )
            self._take(self._receiver.flush())
        finally:
            self._reporter.release()

    def _note(self, report: BurstReport) -> None:
        if report.fate is Fate.CUT_SHORT:
            self._cut_short += 1
            self._sequence.cut_short(report.position)
        if self._log:
            self._log.add(report, self._source.profile.sample_rate, self._source.retuner.shift)

    def _listen(self, samples: np.ndarray) -> bool:
        self._length += len(samples)
        self._take(self._receiver(samples))
        # While packets arrive, the receiver has no time to spare for a survey of the samples.
        self._source.is_surveyed = not self._assembler.files
        return self._assembler.is_whole

    def _take(self, packets: list[Packet]) -> None:
        for packet in packets:
            self._sequence.add(packet.position, len(packet.data), packet.data, None)
            self._interfered += packet.sinr_db < packet.snr_db - _INTERFERED_DB
            if file := self._assembler.add(packet.data):
                sums = self._sums.setdefault(file, np.zeros(4))
                offset = packet.frequency_offset + self._source.retuner.shift
                sums += packet.repaired, packet.snr_db, packet.sinr_db, offset

    def diagnosis(self) -> list[str]:
        receiver = self._receiver
        decoded, gaps = receiver.good + receiver.repaired, self._sequence.gaps(self._length)
        lost = max(receiver.lost - self._cut_short, 0) if decoded else receiver.lost
        missed = max(gaps.missed - lost, 0) if gaps else 0  # lost ones leave gaps too
        return self._source.diagnosis(Outcome(decoded, lost, receiver.notices, missed))

    def _remarks(self) -> list[str]:
        """On a file that is whole. Only interference is worth a second look at the samples."""
        receiver = self._receiver
        if not self._interfered:
            return receiver.notices
        return self._source.diagnosis(
            Outcome(receiver.good + receiver.repaired, 0, receiver.notices)
        )

    def why_nothing(self) -> str:
        if foreign := self._assembler.foreign:
            return (
                f"{counted(foreign, 'packet')} arrived, but no part of a file from `gr_pim send`; "
                "test packets are for `gr_pim analyze`"
            )
        lost = self._receiver.lost
        what = f"decoded, though {counted(lost, 'header')} could be read" if lost else "found"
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
            print(f"         and {counted(foreign, 'packet')} of other files or other traffic")

    def report(self, file: IncomingFile, whole: bool) -> None:
        sums = self._sums[file]
        corrected, lost = int(sums[0]), file.pieces - file.received
        print(f"Packets  {file.received} arrived ({corrected} with errors corrected), {lost} lost")
        print_signal(*sums[1:] / file.received)
        self._report_others(file)
        for sentence in self._remarks() if whole else self.diagnosis():
            print(f"Noticed  {sentence}")
        for first, last in (gaps := file.gaps())[:_GAPS_LISTED]:
            print(f"Gap      bytes {first} to {last}")
        if len(gaps) > _GAPS_LISTED:
            print(f"         and {len(gaps) - _GAPS_LISTED} more")


def _logging(options: argparse.Namespace) -> contextlib.AbstractContextManager[BurstLog | None]:
    if options.log is None:
        return contextlib.nullcontext()
    if options.log == "-":
        raise ValueError("--log must name a file, and not -")
    if Path(options.log).resolve() == Path(options.out).resolve():
        raise ValueError(f"--log and --out are both {options.log}; give one another name")
    return writing_log(options.log)


def run(options: argparse.Namespace) -> int:
    whole = False
    with replacing(options.out, lambda: whole) as out:
        # Pieces wait on the output's disk, since the temporary folder may be in memory.
        folder = Path(out.name).parent if isinstance(out.name, str) else None
        with contextlib.closing(Assembler(out, folder)) as assembler:
            with _logging(options) as log:  # it is kept even if no file comes of it
                reception = _Reception(options, assembler, log)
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
