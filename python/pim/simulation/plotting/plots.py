"""Plots of error rates, in one style that suits a journal's column."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._common import require
from ...files import PathLike, check_writable, printable, replacing_from_memory
from ..result import Result
from .layout import arrange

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
LOOK = {
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "font.size": 9,
    "legend.fontsize": 8,
    "legend.labelspacing": 0.25,
    "legend.columnspacing": 1,
    "legend.handlelength": 2.6,
    "lines.linewidth": 0.9,
    "lines.markersize": 4,
    "lines.markeredgewidth": 0.8,
    "lines.markerfacecolor": "none",
    "axes.grid": True,
    "grid.color": "0.88",
    "pdf.fonttype": 42,
    "text.usetex": False,
}
_BOUND = "No errors: upper bound"


def literal(text: str) -> str:
    """A user's text, escaped so that Matplotlib shows it as it is.

    It would set $...$ as mathematics, and leave a label that starts with _ out of a legend.
    """
    return " " * text.startswith("_") + printable(text).replace("$", r"\$")


def check_plot_name(path: PathLike) -> None:
    """Refuse, before any work is done, a plot that cannot be made."""
    if Path(path).suffix.lower() not in (".png", ".pdf", ".svg", ".eps"):
        raise ValueError(f"cannot draw {path}; end its name in .png, .pdf, .svg or .eps")
    check_writable(path)
    require("matplotlib", "a plot")


def explain_bounds(axes: Any) -> None:
    """Give the legend one last entry for them, if any is drawn."""
    for line in [line for line in axes.lines if line.get_label() == _BOUND]:
        line.remove()
    if any(line.get_gid() == _BOUND for line in axes.lines):
        axes.plot([], [], "v", color="0.4", markerfacecolor="0.4", label=_BOUND)


@contextlib.contextmanager
def drawing(x_label: str, y_label: str, *paths: PathLike) -> Iterator[Any]:
    """Axes to draw on, which are then saved under each name."""
    with require("matplotlib", "a plot").rc_context(LOOK):
        figure = require("matplotlib.figure", "a plot").Figure((3.5, 2.7), layout="constrained")
        axes = figure.subplots()
        axes.set(xlabel=x_label, ylabel=y_label)
        yield axes
        explain_bounds(axes)
        arrange(axes)
        whole = figure.get_tightbbox().padded(0.03) if figure.legends else None
        for path in paths:
            with replacing_from_memory(path) as file:
                kind = Path(path).suffix[1:].lower()
                figure.savefig(file, format=kind, dpi=220, bbox_inches=whole)


def draw_curve(
    axes: Any, rows: Sequence[Result], x: Callable[[Result], float], rate: str = "ser", **style: Any
) -> None:
    """One method's rate, in that method's style."""
    draw_rates(axes, rows, x, rate, **{**STYLES[rows[0].method], **style})


def draw_rates(
    axes: Any, rows: Sequence[Any], x: Callable[[Any], float], rate: str, **style: Any
) -> None:
    """Rows' rate with its intervals. A point with no errors is a bound: a triangle down."""
    columns, colour = (rate, f"{rate}_low", f"{rate}_high"), style["color"]
    points = sorted((x(row), *(getattr(row, name) for name in columns)) for row in rows)
    at, rates, low, high = np.array(points).T
    seen = rates > 0
    axes.plot(at, np.where(seen, rates, np.nan), **style)
    axes.vlines(at[seen], low[seen], high[seen], color=colour, linewidth=0.6)
    if not seen.all():
        axes.plot(at[~seen], high[~seen], "v", color=colour, markerfacecolor=colour, gid=_BOUND)
    axes.set_yscale("log")
