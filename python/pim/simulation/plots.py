"""Plots of error rates, in one style that suits a journal's column."""

import contextlib
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._common import checks, require
from ..code import Code
from ..files import PathLike, check_writable, printable, replacing_from_memory
from .layout import arrange
from .methods import KINDS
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
RATES = {"ser": "Symbol error rate", "ber": "Bit error rate", "cer": "Codeword error rate"}
AXES = {"snr_db": "SNR (dB)", "antennas": "Antennas, $N$", "rho": r"Correlation, $\rho$"}
_DETAILS = {"antennas": "$N={}$", "rho": r"$\rho={}$"}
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


@contextlib.contextmanager
def drawing(x_label: str, y_label: str, *paths: PathLike) -> Iterator[Any]:
    """Axes to draw on, which are then saved under each name."""
    with require("matplotlib", "a plot").rc_context(LOOK):
        figure = require("matplotlib.figure", "a plot").Figure((3.5, 2.7), layout="constrained")
        axes = figure.subplots()
        axes.set(xlabel=x_label, ylabel=y_label)
        yield axes
        if any(line.get_gid() == _BOUND for line in axes.lines):
            axes.plot([], [], "v", color="0.4", markerfacecolor="0.4", label=_BOUND)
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


def ebn0_db(row: Result) -> float:
    """Eb/N0 at one antenna: the SNR over the bits that a subcarrier carries, with no prefix."""
    code = Code(row.partition)
    return row.snr_db - 10 * math.log10(KINDS[row.method].information(code) / code.length)


def _code_names(results: Sequence[Result]) -> dict[tuple, str]:
    """For each code, its label or else its partition, and more where that is not its alone."""
    codes = dict.fromkeys((row.label, row.partition, row.amplitudes) for row in results)
    names = {}
    for label, partition, amplitudes in codes:
        name = literal(label) or str(partition)
        if sum((other[0] or other[1]) == (label or partition) for other in codes) > 1:
            name += f" {partition}" if label else ""
            name += ", amplitudes " + ", ".join(f"{value:.3g}" for value in amplitudes)
        names[label, partition, amplitudes] = name
    return names


def _families(results: Sequence[Result], details: list[str]) -> dict[str, dict[str, list[Result]]]:
    """The rows of each method, under a description of their code and these columns."""
    names = _code_names(results)
    families: dict[tuple, dict[str, list[Result]]] = {}
    for row in results:
        code = row.label, row.partition, row.amplitudes
        family = families.setdefault((code, *(getattr(row, name) for name in details)), {})
        family.setdefault(row.method, []).append(row)
    described: dict[str, dict[str, list[Result]]] = {}
    for (code, *values), family in families.items():
        words = [_DETAILS[name].format(value) for name, value in zip(details, values)]
        text = ", ".join([names[code]] * (len(names) > 1) + words)
        described[f"{text} ({len(described) + 1})" if text in described else text] = family
    return described


def dashes() -> Iterator[Any]:
    yield from ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)))
    for length in itertools.count(2, 2):
        yield 0, (length, 4)


def plot_sweep(
    path: PathLike, results: Sequence[Result], rate: str = "ser", ebn0: bool = False
) -> None:
    """An error rate against the first thing that was swept, with a curve for each of the rest.

    Args:
        rate: one of `RATES`.
        ebn0: put Eb/N0 along the axis, whatever was swept.
    """
    rate = checks.choice("rate", rate, RATES)
    swept = [name for name in AXES if len({getattr(row, name) for row in results}) > 1]
    across = "snr_db" if ebn0 or not swept else swept[0]
    x = ebn0_db if ebn0 else operator.attrgetter(across)
    families = _families(results, [name for name in swept if name != across])
    methods = list(dict.fromkeys(row.method for row in results))
    alone = len(methods) == 1 and len(families) > 1  # then the families can have the colours
    looks = itertools.cycle(STYLES.values())
    with drawing("$E_b/N_0$ (dB)" if ebn0 else AXES[across], RATES[rate], path) as axes:
        # The legend gives the methods' colours and the families' dashes, and not every pair.
        if alone:
            axes.set_ylabel(f"{RATES[rate]}, {STYLES[methods[0]]['label']}")
        else:
            for method in methods:
                axes.plot([], [], **STYLES[method])
        for (name, family), dash, look in zip(families.items(), dashes(), looks):
            own = {"markersize": 4, **look} if alone else {}
            for rows in family.values():
                draw_curve(axes, rows, x, rate, **{**own, "label": None, "linestyle": dash})
            if len(families) > 1:
                axes.plot([], [], **{"color": "0.3", **own, "label": name, "linestyle": dash})
        if across == "antennas":
            axes.xaxis.get_major_locator().set_params(integer=True)
