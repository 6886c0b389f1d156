"""Measure each detector's error rates and the channel, from a recording or a radio, and diagnose
faults of the link. It works best on the test packets of `gr_pim send --test`.
"""

import argparse
import dataclasses
import shlex
from pathlib import Path

import numpy as np

from .._common import counted, require, scaled
from ..analysis import Measurement, Outcome, draw_measurement
from ..code import PAPER_CODE
from ..files import (
    BurstLog,
    check_writable,
    save_channels,
    save_statistics,
    spare_name,
    write_table,
    write_text,
    writing_log,
    writing_together,
)
from ..link import checked_shape
from . import _channels, _source
from ._output import commas, print_signal, print_table, print_written, rate_of
from ._streams import folder_from

_FILES = (
    "errors.csv",
    "statistics.npz",
    "channels.npz",
    "bursts.csv",
    "analysis.png",
    "diagnosis.txt",
)
_BIASED = (
    "These are not test packets, so errors are counted only in those that decoded, and "
    "the error rates are too low. `gr_pim send --test COUNT` sends packets that count "
    "even when they are lost."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--out",
        default="analysis",
        metavar="FOLDER",
        help="the folder to write the tables, the plot and the diagnosis to (default: analysis)",
    )
    _source.add_options(parser, "the last test packet has arrived")
    _channels.add_known_statistics_options(parser)


def _measure(options: argparse.Namespace, log: BurstLog) -> tuple[_source.Source, Measurement]:
    statistics = _channels.known_statistics_from(options)
    source = _source.source_from(options)
    shape, retuner = checked_shape(*statistics, source.antennas), source.retuner
    measurement = Measurement(
        source.profile,
        source.antennas,
        shape,
        retuner.offset,
        retuner.shift,
        lambda report: log.add(report, source.profile.sample_rate, retuner.shift),
    )

    def listen(samples: np.ndarray) -> bool:
        measurement.add(samples)
        return measurement.run_is_over and options.device is not None and options.duration is None

    source.play(listen, lambda: source.survey.length or measurement.found, lambda: measurement.lost)
    measurement.add(None)
    return source, measurement


def _missed(measurement: Measurement) -> int | None:
    gaps = measurement.gaps()
    return gaps.missed if gaps and gaps.is_exact else None


def _packets(measurement: Measurement) -> str:
    text = f"{measurement.found} found, {measurement.lost} of them lost, "
    (missed, is_exact, outside), cut = measurement.gaps() or (0, False, 0), measurement.cut_short
    if is_exact:
        text += f"{missed} missed"
    else:
        text += "an unknown number missed" + f" (at least {missed})" * bool(missed)
    text += f"; {outside} more sent before or after the recording" * bool(outside)
    return text + f"; {cut} cut short by the end of the recording" * bool(cut)


def _diagnosis(source: _source.Source, measurement: Measurement) -> list[str]:
    gaps, lost = measurement.gaps(), measurement.lost
    outcome = Outcome(
        measurement.found - lost, lost, measurement.notices, gaps.missed if gaps else 0
    )
    if findings := source.diagnosis(outcome):
        return findings
    if gaps is None:
        return ["No fault was found. The packets are not numbered, so some may have been missed."]
    if not gaps.is_exact:
        return ["No fault was found, but it cannot be told whether any packets were missed."]
    return ["No fault was found."]


def _caveats(measurement: Measurement) -> list[str]:
    uncounted = measurement.found - measurement.errors.bursts
    if not measurement.errors.bursts:
        return ["No packet's content is known, so no errors are counted."]
    if not measurement.of_test_packets:
        return [_BIASED]
    left_out = f"Left out: {counted(uncounted, 'burst')} not recognised as a test packet."
    return [left_out] * bool(uncounted)


def _save(options: argparse.Namespace, measurement: Measurement, paths: list[Path]) -> None:
    table, statistics, channels = paths
    covariance = measurement.errors.covariance()
    shared = {
        "packets_found": measurement.found,
        "packets_lost": measurement.lost,
        "packets_missed": _missed(measurement),
        "counted_on": "test packets" if measurement.of_test_packets else "decoded packets",
        "statistics": "given" if options.covariance else "estimated",
        "snr_db": measurement.snr_db(),
        "antennas": len(covariance),
        "partition": measurement.layout.profile.code.partition,
    }
    rows = [{**dataclasses.asdict(row), **shared} for row in measurement.errors.results()]
    write_table(table, rows, "measured errors")
    save_statistics(statistics, covariance, 1.0)
    save_channels(channels, measurement.channels())


def _print_errors(measurement: Measurement) -> None:
    rows = [
        [row.method]
        + [
            text
            for name in ("ser", "ber", "cer")
            for text in (
                rate_of(row, name),
                "{:.2e} to {:.2e}".format(*(getattr(row, f"{name}_{e}") for e in ("low", "high"))),
            )
        ]
        for row in measurement.errors.results()
    ]
    print()
    print_table(
        ["method", "SER", "95% interval", "BER", "95% interval", "CER", "95% interval"], rows
    )


def _print_phases(measurement: Measurement) -> None:
    phases = measurement.phases
    if not phases.bursts:
        return
    print(f"Phases   {phases.failed} of {counted(phases.bursts, 'burst')} failed their CRC")
    if phases.counted:
        print(
            f"         BER {phases.errors / phases.bits:.2e} before the decoder: "
            f"{phases.errors} of {phases.bits} bits"
            + ", in those that passed"
            * (phases.counted < phases.bursts)
        )


def _replay(measurement: Measurement, channels: Path) -> str:
    code = measurement.layout.profile.code
    options = f"--measured {shlex.quote(str(channels))} --snr {measurement.snr_db():.1f}"
    if code != PAPER_CODE:
        amplitudes = commas(code.amplitudes.tolist(), ".4g")
        options += f" --partition {commas(code.partition)} --amplitudes {amplitudes}"
    return f"gr_pim simulate {options}"


def run(options: argparse.Namespace) -> None:
    require("matplotlib", "a plot")
    *results, bursts, picture, text = paths = [folder_from(options.out) / name for name in _FILES]
    for path in paths:
        check_writable(path)
    with writing_together():
        with writing_log(bursts, lambda: may_replace) as log:
            source, measurement = _measure(options, log)
            measured = measurement.errors.bursts > 0
            may_replace: bool = measured or not results[0].exists()
        if not may_replace:  # an earlier measurement stays whole
            picture, text = spare_name(picture), spare_name(text)
        notes = _diagnosis(source, measurement) + _caveats(measurement)
        survey, packets = source.survey, _packets(measurement)
        stream = f"{source.name}, {counted(source.antennas, 'antenna')}, "
        stream += f"{survey.length / survey.rate:.3g} s at {scaled(survey.rate, 'S/s', 6)}"
        if measured:
            _save(options, measurement, results)
        draw_measurement(picture, survey, measurement, f"{stream}. Packets: {packets}", notes)
        write_text(text, "".join(f"{note}\n" for note in notes))

    print(f"Source   {stream}\nPackets  {packets}")
    if measured:
        offset = np.median([each.frequency_offset for each in measurement.records.items])
        print_signal(measurement.snr_db(), measurement.sinr_db(), float(offset))
        _print_phases(measurement)
        print(f"Replay   {_replay(measurement, results[2])}")
        _print_errors(measurement)
    print("", *notes, sep="\n")
    print_written(*results * measured, log.path, picture, text)
