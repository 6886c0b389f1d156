"""A measurement on one page."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._common import require
from ..channel import eigenmodes
from ..files import PathLike, replacing
from ..simulation import LOOK, STYLES, literal
from .measurement import Measurement
from .survey import Survey

_BLUE, _RED = "#0072B2", "#D55E00"
_LEVELS = "#000000", "#0072B2", "#009E73", "#D55E00", "#CC79A7", "#E69F00", "#56B4E9"


def _decibels(powers: np.ndarray, depth: float = 60) -> np.ndarray:
    return 10 * np.log10(powers.clip(max(powers.max(initial=0), 1e-20) / 10 ** (depth / 10)))


def _legend(axes: Any) -> None:
    """In one row between the title and the data."""
    _, labels = axes.get_legend_handles_labels()
    rows = -(-len(labels) // 6)
    axes.set_title(axes.get_title(), pad=6 + 11 * rows)
    axes.legend(
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncol=min(len(labels), 6),
        frameon=False,
        handlelength=1,
        borderpad=0,
        borderaxespad=0.2,
    )


def _at_least(axes: Any, span: float) -> None:
    """Keep a steady value from being magnified into noise."""
    low, high = axes.get_ylim()
    more = max(span - (high - low), 0) / 2
    axes.set_ylim(low - more, high + more)


def _whole_ticks(axes: Any, first: int, count: int) -> None:
    axes.set_xlim(first - 0.7, first + count - 0.3)
    axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def _spectrum(axes: Any, survey: Survey, measurement: Measurement) -> None:
    frequencies, powers = survey.spectrum()
    axes.plot(frequencies / 1e3, _decibels(powers, 80), color=_BLUE)
    axes.set(xlabel="Frequency (kHz)", ylabel="Level (dBFS)")
    _at_least(axes, 12)


def _bursts(axes: Any, survey: Survey, measurement: Measurement) -> None:
    times, powers = survey.timeline()
    axes.plot(1e3 * times, _decibels(powers), color="0.5", linewidth=0.5, label="power")
    axes.set(xlabel="Time (ms)", ylabel="Power (dBFS)")
    _at_least(axes, 12)
    low, high = axes.get_ylim()
    for decoded, style in ((True, ("|", _BLUE, "decoded")), (False, ("x", _RED, "lost"))):
        starts = [1e3 * s.time for s in measurement.records.items if s.decoded == decoded]
        height = high + (high - low) * (0.03 if decoded else 0.1)
        axes.plot(starts, [height] * len(starts), style[0], color=style[1], label=style[2])
    axes.set_ylim(low, high + 0.16 * (high - low))
    _legend(axes)


def _antennas(axes: Any, survey: Survey, measurement: Measurement) -> None:
    snrs = _decibels(measurement.antenna_snrs(), 45)
    floor = min(snrs.min() - 3, snrs.max() - 12)
    axes.bar(np.arange(len(snrs)), snrs - floor, bottom=floor, color=_BLUE, zorder=2)
    axes.set(xlabel="Input", ylabel="SNR (dB)", ylim=(floor, snrs.max() + 2))
    _whole_ticks(axes, 0, len(snrs))


def _offsets(axes: Any, survey: Survey, measurement: Measurement) -> None:
    times, offsets, _ = np.array(measurement.records.items).T
    axes.plot(1e3 * times, offsets / 1e3, ".", color=_BLUE, markerfacecolor=_BLUE, markersize=3)
    axes.set(xlabel="Time (ms)", ylabel="Offset (kHz)")
    axes.ticklabel_format(useOffset=False)
    _at_least(axes, 1)


def _carriers(axes: Any, survey: Survey, measurement: Measurement) -> None:
    carriers, gains = measurement.layout.carriers, _decibels(measurement.carrier_gains(), 40)
    for side in (carriers < 0, carriers > 0):
        axes.plot(carriers[side], gains[side], color=_BLUE)
    axes.set(xlabel="Carrier", ylabel="Gain over the noise (dB)")
    _at_least(axes, 12)


def _eigenvalues(axes: Any, survey: Survey, measurement: Measurement) -> None:
    values, _ = eigenmodes(measurement.errors.covariance())
    heard = values[values > 1e-9 * values.max()]
    axes.plot(1 + np.arange(len(heard)), 10 * np.log10(heard), "o-", color=_BLUE, label="signal")
    axes.axhline(0, color="0.4", linestyle="--", label="noise")
    axes.set(xlabel="Eigenmode", ylabel="Over the noise (dB)")
    _whole_ticks(axes, 1, survey.antennas)
    _legend(axes)


def _energies(axes: Any, survey: Survey, measurement: Measurement) -> None:
    errors = measurement.errors
    for level, counts in enumerate(errors.histograms):
        colour = _LEVELS[level % len(_LEVELS)]
        axes.stairs(
            counts, errors.edges, color=colour, alpha=0.55, fill=True, label=f"level {level}"
        )
    axes.set(xlabel="Energy estimate", ylabel="Subcarriers", yscale="log")
    axes.set_ylim(bottom=0.7)
    _legend(axes)


def _rates(axes: Any, survey: Survey, measurement: Measurement) -> None:
    rows = measurement.errors.results()
    for place, row in enumerate(rows):
        colour = STYLES[row.method]["color"]
        if row.ser:
            axes.plot([row.ser_low, row.ser_high], [place] * 2, "|-", color=colour)
        marker = "o" if row.ser else "<"
        axes.plot(row.ser or row.ser_high, place, marker, color=colour, markerfacecolor=colour)
    axes.plot([], [], "o-", color="0.4", markerfacecolor="0.4", label="95% interval")
    axes.plot([], [], "<", color="0.4", markerfacecolor="0.4", label="no errors: upper bound")
    axes.set_yticks(range(len(rows)), [STYLES[row.method]["label"] for row in rows])
    axes.set(xlabel="Symbol error rate", xscale="log", ylim=(len(rows) - 0.5, -0.5))
    axes.tick_params(which="minor", labelbottom=False)
    low, high = np.log10(axes.get_xlim())
    axes.set_xlim(10 ** np.floor(low), 10 ** min(np.ceil(high), 0.05))
    _legend(axes)


def _constellation(axes: Any, survey: Survey, measurement: Measurement) -> None:
    points, levels = map(np.concatenate, zip(*measurement.phases.symbols.items))
    for level in np.unique(levels):
        chosen, colour = points[levels == level], _LEVELS[level % len(_LEVELS)]
        axes.scatter(chosen.real, chosen.imag, 1.5, colour, alpha=0.4, linewidths=0)
        axes.plot([], [], "o", color=colour, markerfacecolor=colour, label=f"level {level}")
    reach = 1.4 * measurement.layout.profile.code.amplitudes[-1]
    axes.set(xlabel="In phase", ylabel="Quadrature", xlim=(-reach, reach), ylim=(-reach, reach))
    axes.set_aspect("equal")
    _legend(axes)


def _phase_errors(axes: Any, survey: Survey, measurement: Measurement) -> None:
    positions, rates = np.array(measurement.phases.rates.items).T
    times = 1e3 * positions / measurement.layout.profile.sample_rate
    axes.plot(times, rates, ".", color=_BLUE, markerfacecolor=_BLUE, clip_on=False)
    axes.set(xlabel="Time (ms)", ylabel="Bit error rate, before the decoder")
    axes.set_ylim(0, max(1.2 * rates.max(), 0.001))


def draw_measurement(
    path: PathLike, survey: Survey, measurement: Measurement, title: str, notes: Sequence[str]
) -> None:
    """As a PNG, with the notes below."""
    found, counted = measurement.found > 0, measurement.errors.bursts > 0
    panels = [
        ("Spectrum", _spectrum, True),
        ("Bursts", _bursts, True),
        ("Each antenna's SNR", _antennas, found),
        ("Frequency offset", _offsets, found),
        ("Each carrier's gain", _carriers, found),
        ("The covariance's eigenvalues", _eigenvalues, counted),
        ("Energies, by the level sent", _energies, counted),
        ("The detectors", _rates, counted),
    ]
    if measurement.phases.bursts:
        panels.insert(4, ("The phases' constellation", _constellation, True))
        panels.append(("The phases' errors", _phase_errors, measurement.phases.counted > 0))
    columns = len(panels) // 2
    with require("matplotlib", "a plot").rc_context(
        {**LOOK, "font.size": 10, "axes.axisbelow": True}
    ):
        figure = require("matplotlib.figure", "a plot").Figure(
            (3.5 * columns, 7.2), layout="constrained"
        )
        for axes, (name, draw, possible) in zip(figure.subplots(2, columns).flat, panels):
            axes.set_title(name)
            if possible:
                draw(axes, survey, measurement)
            else:
                why = "no known codewords" if found else "no bursts"
                axes.text(0.5, 0.5, why, ha="center", va="center", color="0.4")
                axes.set(xticks=[], yticks=[])
        figure.suptitle(literal(title), fontsize=13)
        figure.supxlabel(
            "\n".join(textwrap.fill(literal(note), 210) for note in notes), fontsize=10
        )
        with replacing(path) as file:
            figure.savefig(file, format="png", dpi=130)
