"""Plots of error rates, in one style that suits a journal's column."""

import contextlib
import itertools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._common import require
from ..files import PathLike, check_writable, replacing
from .result import Result

# Colours that colour-blind readers can tell apart, and markers that work in grey.
STYLES: dict[str, dict[str, Any]] = {
    "ml": {"label": "ML", "color": "#000000", "marker": "o", "markersize": 6},
    "viterbi": {"label": "ML-Viterbi", "color": "#56B4E9", "marker": "+"},
    "abque": {"label": "ABQUE", "color": "#D55E00", "marker": "x"},
    "hsnr": {"label": "HSNR", "color": "#0072B2", "marker": "s"},
    "ed": {"label": "ED", "color": "#009E73", "marker": "^"},
    "bque": {"label": "BQUE (genie)", "color": "#CC79A7", "marker": "d"},
    "uncoded": {"label": "Uncoded ASK", "color": "#777777", "marker": "*"},
    "adaptive": {"label": "Adaptive", "color": "#E69F00", "marker": "p"},
}
_STYLE = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "legend.fontsize": 8,
    "lines.linewidth": 0.9,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "lines.markerfacecolor": "none",
    "axes.grid": True,
    "grid.color": "0.88",
    "pdf.fonttype": 42,
}
_AXES = {"snr_db": "SNR (dB)", "antennas": "Antennas, $N$", "rho": r"Correlation, $\rho$"}


def check_plot_name(path: PathLike) -> None:
    """Refuse, before any work is done, a plot that cannot be made."""
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise ValueError(f"cannot draw {path}; end its name in .png, .pdf, .svg or .eps")
    check_writable(path)
    require("matplotlib", "a plot")


@contextlib.contextmanager
def drawing(x_label: str, y_label: str, *paths: PathLike) -> Iterator[Any]:
    """Axes to draw on, which are then saved under each name."""
    with require("matplotlib", "a plot").rc_context(_STYLE):
        figure = require("matplotlib.figure", "a plot").Figure((3.5, 2.7), layout="constrained")
        axes = figure.subplots()
        axes.set(xlabel=x_label, ylabel=y_label)
        yield axes
        if axes.get_legend() is None and (labels := axes.get_legend_handles_labels()[1]):
            if len(labels) > 8:
                figure.set_size_inches(6.5, max(2.7, 0.17 * len(labels)))
            axes.legend(
                **({"loc": "upper left", "bbox_to_anchor": (1, 1)} if len(labels) > 8 else {})
            )
        for path in paths:
            with replacing(path) as file:
                figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=220)


def draw_curve(
    axes: Any, rows: Sequence[Result], x: Callable[[Result], float], **style: Any
) -> None:
    """One method's SER with its intervals. A point with no errors is a bound: a triangle down."""
    style = {**STYLES[rows[0].method], **style}
    at, ser, low, high = np.array(sorted((x(r), r.ser, r.ser_low, r.ser_high) for r in rows)).T
    seen = ser > 0
    axes.plot(at, np.where(seen, ser, np.nan), **style)
    axes.vlines(at[seen], low[seen], high[seen], color=style["color"], linewidth=0.6)
    axes.plot(at[~seen], high[~seen], "v", color=style["color"], markerfacecolor=style["color"])
    axes.set_yscale("log")


def plot_sweep(path: PathLike, results: Sequence[Result]) -> None:
    """SER against the first thing that was swept, with a curve for each of the rest."""
    names = [*_AXES, "partition", "amplitudes"]
    swept = [name for name in names if len({getattr(row, name) for row in results}) > 1]
    across = next((name for name in swept if name in _AXES), "snr_db")
    others = [name for name in swept if name != across]
    if "partition" in others and "amplitudes" in others:
        others.remove("amplitudes")
    curves: dict[tuple, dict[str, list[Result]]] = {}
    for row in results:
        family = curves.setdefault(tuple(getattr(row, name) for name in others), {})
        family.setdefault(row.method, []).append(row)
    dashes = itertools.cycle(["-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 4))])
    with drawing(_AXES[across], "Symbol error rate", path) as axes:
        for (values, family), dash in zip(curves.items(), dashes):
            for method, rows in family.items():
                details = (f"{name} {value}" for name, value in zip(others, values))
                label = ", ".join([STYLES[method]["label"], *details])
                draw_curve(
                    axes, rows, lambda row: getattr(row, across), label=label, linestyle=dash
                )
