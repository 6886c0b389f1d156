"""The paper's four figures, each as a picture and as a table."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...channel import noise_power
from ...code import PAPER_CODE, Code, codebook_size
from ...design import predict_ser
from ...files import write_table, writing_together
from ..point import Point
from ..result import Result
from ..runner import Runner
from ..scenario import Scenario
from ..sweep import make_points
from .plots import STYLES, draw_curve, drawing

_DETECTORS = ("ml", "abque", "hsnr", "ed")
_TARGET = 1e-3


def _of(results: Sequence[Result], method: str) -> list[Result]:
    return [row for row in results if row.method == method]


def _efficiency(row: Result) -> float:
    if row.method == "uncoded":
        return math.log2(len(row.partition))
    return math.log2(codebook_size(row.partition)) / sum(row.partition)


class Figures:
    """Draws into a folder. A quick run takes a few hundredths of the codewords, at fewer points."""

    NAMES = ("snr", "antennas", "correlation", "efficiency")

    def __init__(self, runner: Runner, folder: Path, quick: bool, seed: int) -> None:
        self._runner, self._folder, self._seed = runner, folder, seed
        self._errors, self._symbols = (30, 10**6) if quick else (400, 2 * 10**8)
        self._stride = 3 if quick else 1
        self._code, self._paper = PAPER_CODE, Scenario.paper(64, 0.7)

    def _run(self, points: Sequence[Point], budget_factor: int = 1) -> list[Result]:
        budgets = [budget_factor * self._symbols // point.code.length for point in points]
        return self._runner.run(points, self._errors, budgets)

    @contextlib.contextmanager
    def _figure(self, name: str, rows: Sequence[Any], x_label: str, y_label: str) -> Iterator[Any]:
        """Axes to draw on. The table and both pictures are then written together."""
        table, *pictures = (self._folder / f"{name}.{kind}" for kind in ("csv", "png", "pdf"))
        with writing_together(), drawing(x_label, y_label, *pictures) as axes:
            write_table(table, (r if isinstance(r, dict) else dataclasses.asdict(r) for r in rows))
            yield axes

    def snr(self) -> None:
        """SER against SNR."""
        snrs = [-5, -2.5, 0, 2.5, 5, 7.5, 10, 12, 15, 17.5, 20, 25, 30][:: self._stride]
        results = self._run(make_points([self._code], [self._paper], snrs, _DETECTORS, self._seed))
        covariance, fine = self._paper.covariance(32), np.linspace(-5, 30, 71)
        noises = [noise_power(self._code, covariance, snr) for snr in fine]
        predicted = [predict_ser(self._code, covariance, noise) for noise in noises]
        with self._figure("snr", results, "SNR (dB)", "Symbol error rate") as axes:
            axes.plot(fine, predicted, color="0.75", linewidth=2.5, label="ML, predicted")
            for method in _DETECTORS:
                draw_curve(axes, _of(results, method), lambda row: row.snr_db)

    def _required_snrs(self, counts: Sequence[int]) -> dict[tuple[str, int], float]:
        """The SNR at which each method reaches the target, by bisection; a floor gives none."""
        scenarios = {count: Scenario.paper(count, 0.7) for count in counts}

        def rates(snrs: dict[tuple[str, int], float]) -> dict[tuple[str, int], float]:
            points = [
                Point(self._code, scenarios[count], snr, [method], self._seed)
                for (method, count), snr in snrs.items()
            ]
            # Four times the errors, as these are read off a slope; and just time enough for them.
            errors = 4 * self._errors
            results = self._runner.run(points, errors, int(errors / (8 * _TARGET)))
            return {key: row.ser or row.ser_high for key, row in zip(snrs, results)}

        floors = rates({(method, count): 38.0 for method in _DETECTORS for count in counts})
        ends = {key: [(-10.0, 1.0), (38.0, ser)] for key, ser in floors.items() if ser < _TARGET}
        for _ in range(7):
            middles = {key: (low[0] + high[0]) / 2 for key, (low, high) in ends.items()}
            for key, ser in rates(middles).items():
                ends[key][ser < _TARGET] = middles[key], ser
        return {
            key: float(np.interp(np.log(_TARGET), np.log([high[1], low[1]]), [high[0], low[0]]))
            for key, (low, high) in ends.items()
        }

    def antennas(self) -> None:
        """The SNR needed for an SER of 1e-3, against the number of antennas."""
        counts = [32, 36, 40, 44, 48, 56, 64, 80, 96, 112, 128, 160, 192, 256][1 :: self._stride]
        needed = self._required_snrs(counts)
        rows = [
            {"method": method, "antennas": count, "snr_db": needed.get((method, count))}
            for method in _DETECTORS
            for count in counts
        ]
        labels = "Antennas, $N$", "SNR for an SER of $10^{-3}$ (dB)"
        with self._figure("antennas", rows, *labels) as axes:
            for method in _DETECTORS:
                axes.plot(
                    counts, [needed.get((method, n), np.nan) for n in counts], **STYLES[method]
                )
            axes.set_xticks(range(32, 257, 32))

    def correlation(self) -> None:
        """SER against the antennas' correlation, at 30 dB."""
        rhos = [0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998, 0.999, 0.9997, 0.9999]
        scenarios = [Scenario.paper(64, rho) for rho in rhos[:: self._stride]]
        results = self._run(make_points([self._code], scenarios, [30], _DETECTORS, self._seed))
        labels = r"Correlation, $\rho$", "Symbol error rate"
        with self._figure("correlation", results, *labels) as axes:
            for method in _DETECTORS:
                draw_curve(axes, _of(results, method), lambda row: -math.log10(1 - (row.rho or 0)))
            ticks = [0, 0.7, 0.9, 0.99, 0.999, 0.9999]
            axes.set_xticks([-math.log10(1 - tick) for tick in ticks], map(str, ticks))

    def efficiency(self) -> None:
        """SER against spectral efficiency, at 15 dB."""
        methods, paper = ("ml", "abque", "hsnr", "bque"), [self._paper]
        codes = [Code((n,) * 4) for n in [2, 3, 4, 8, 16, 32, 64, 256][:: self._stride]]
        uniform = self._run(make_points(codes, paper, [15], methods, self._seed))
        shaped = self._run(make_points([Code((12, 9, 6, 3))], paper, [15], methods, self._seed))
        plain = [Code((8,) * levels) for levels in (3, 4)]
        uncoded = self._run(
            make_points(plain, paper, [15], ["uncoded"], self._seed), budget_factor=4
        )
        labels = "Spectral efficiency (bits per subcarrier)", "Symbol error rate"
        with self._figure("efficiency", [*uniform, *shaped, *uncoded], *labels) as axes:
            for method in methods:
                draw_curve(axes, _of(uniform, method), _efficiency)
                draw_curve(axes, _of(shaped, method), _efficiency, label=None)
            draw_curve(axes, uncoded, _efficiency, linestyle="none", markersize=7)
            notes = [(row, f"$K$ = {sum(row.partition)}") for row in _of(uniform, "ml")]
            notes = [note for note in notes if sum(note[0].partition) in (8, 16, 32, 128)]
            notes += [(shaped[0], "(12, 9, 6, 3)")]
            notes += [(row, f"$L$ = {len(row.partition)}") for row in uncoded]
            for row, text in notes:
                axes.annotate(text, (_efficiency(row), row.ser or row.ser_high), size=8)
            axes.margins(0.11, 0.15)
