"""Sorts a sweep's rows into curves, for a file or for a user's axes."""

import itertools
import math
import operator
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ..._common import checks, require
from ...code import Code
from ...files import PathLike
from ..link.packets import PacketResult
from ..methods import KINDS
from ..result import Result
from .plots import LOOK, STYLES, draw_rates, drawing, explain_bounds, literal

RATES = {"ser": "Symbol error rate", "ber": "Bit error rate", "cer": "Codeword error rate"}
# The first of these that was swept goes along the axis.
_AXES = {
    "snr_db": "SNR (dB)",
    "interferer_db": "Interferer over the signal (dB)",
    "transmitters": "Transmitters at once",
    "doppler": "Doppler shift (Hz)",
    "antennas": "Antennas, $N$",
    "rho": r"Correlation, $\rho$",
    "packet_size": "Packet size (bytes)",
}
# Rows that differ in any other of these are on different curves.
_DETAILS = {
    "profile": "{}",
    "scheme": "{}",
    "antennas": "$N={}$",
    "rho": r"$\rho={}$",
    "doppler": "{:g} Hz",
    "transmitters": "{} at once",
    "interferer_db": "interferer ${:+g}$ dB",
    "packet_size": "{} bytes",
    "channel": "{}",
    "impairments": "{}",
    "seed": "seed {}",
}
_IN_CHANNEL = "tdl=", "rms_delay_spread="  # impairments that the channel's name gives already
_SCHEMES = {"pim": "", "qam": "QAM at its rate", "outage": "outage limit"}
_EBN0 = "$E_b/N_0$ (dB)"
# For users' detectors: colours and markers that no built-in method has.
_OWN_COLOURS = "#882255", "#332288", "#999933", "#44AA99", "#AA4499", "#661100"
_OWN_MARKERS = "D", "P", ">", "h", "<"


def _values(results: Sequence[Any], column: str) -> set[Any]:
    return {getattr(row, column, None) for row in results}


def _across(results: Sequence[Any], ebn0: bool) -> str:
    swept = [n for n in _AXES if len(each := _values(results, n)) > 1 and None not in each]
    return "snr_db" if ebn0 or not swept else swept[0]


def _details(results: Sequence[Any], across: str) -> list[list[str]]:
    """For each row, the words that tell its curve from the others."""
    columns = [name for name in _DETAILS if name != across and len(_values(results, name)) > 1]
    shared = set.intersection(*(set((s or "").split()) for s in _values(results, "impairments")))

    def words(row: Any) -> Iterator[str]:
        for name in columns:
            value = getattr(row, name, None)
            if name == "impairments":
                own = (word for word in row.impairments.split() if word not in shared)
                value = " ".join(word for word in own if not word.startswith(_IN_CHANNEL))
            if name == "scheme":
                value = _SCHEMES[value or "pim"]
            if value not in (None, ""):
                yield _DETAILS[name].format(literal(value) if isinstance(value, str) else value)

    return [list(words(row)) for row in results]


def _label_axes(axes: Any, across: str, ebn0: bool, rate: str) -> None:
    axes.set(xlabel=_EBN0 if ebn0 else _AXES[across], ylabel=rate)
    locator = axes.xaxis.get_major_locator()
    is_automatic = isinstance(locator, require("matplotlib.ticker", "a plot").MaxNLocator)
    if is_automatic and across in ("antennas", "transmitters"):
        locator.set_params(integer=True)


def _dashes(skip: int) -> Iterator[Any]:
    longer = ((0, (length, 4)) for length in itertools.count(2, 2))
    first = "-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1))
    return itertools.islice(itertools.chain(first, longer), skip, None)


def _looks(skip: int) -> Iterator[dict[str, Any]]:
    """For curves that are not told apart by their method."""
    looks = ({**style, "markersize": 4} for style in itertools.cycle(STYLES.values()))
    return itertools.islice(looks, skip, None)


def ebn0_db(row: Result) -> float:
    """Eb/N0 at one antenna: the SNR over the bits that a subcarrier carries, with no prefix."""
    code = Code(row.partition)
    bits = KINDS[row.method].information(code) if row.method in KINDS else code.bits
    return row.snr_db - 10 * math.log10(bits / code.length)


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


def _families(results: Sequence[Result], across: str) -> dict[str, dict[str, list[Result]]]:
    """The rows of each method, under a description of their code and their channel."""
    names = _code_names(results)
    families: dict[tuple, dict[str, list[Result]]] = {}
    for row, words in zip(results, _details(results, across)):
        code = row.label, row.partition, row.amplitudes
        families.setdefault((code, *words), {}).setdefault(row.method, []).append(row)
    described: dict[str, dict[str, list[Result]]] = {}
    for (code, *words), family in families.items():
        text = ", ".join([names[code]] * (len(names) > 1) + words)
        described[f"{text} ({len(described) + 1})" if text in described else text] = family
    return described


def _method_styles(results: Sequence[Result], axes: Any) -> dict[str, dict[str, Any]]:
    """Users' detectors go on from those that these axes have already."""
    earlier = len({line.get_color() for line in axes.lines} & set(_OWN_COLOURS))
    looks = zip(itertools.cycle(_OWN_COLOURS), itertools.cycle(_OWN_MARKERS))
    own = itertools.islice(looks, earlier, None)
    return {
        name: STYLES.get(name)
        or dict(zip(("label", "color", "marker"), (literal(name), *next(own))))
        for name in dict.fromkeys(row.method for row in results)
    }


def _draw_codewords(axes: Any, results: Sequence[Result], rate: str, ebn0: bool) -> None:
    across = _across(results, ebn0)
    x = ebn0_db if ebn0 else operator.attrgetter(across)
    families, styles = _families(results, across), _method_styles(results, axes)
    labels = axes.get_legend_handles_labels()[1]
    # With one method, the families can have the colours.
    alone = len(styles) == 1 and len(families) > 1 and not labels
    [first, *_] = styles.values()
    _label_axes(axes, across, ebn0, RATES[rate] + f", {first['label']}" * alone)
    # A method that is on these axes already gets other dashes.
    earlier = max(labels.count(style["label"]) for style in styles.values())
    # The legend gives the methods' colours and the families' dashes, and not every pair.
    for style in [] if alone else styles.values():
        axes.plot([], [], **style, linestyle=next(_dashes(earlier)))
    for (name, family), dash, look in zip(families.items(), _dashes(earlier), _looks(0)):
        own = look if alone else {}
        for method, rows in family.items():
            style = {**styles[method], **own, "label": None, "linestyle": dash}
            draw_rates(axes, rows, x, rate, **style)
        if len(families) > 1:
            axes.plot([], [], **{"color": "0.3", **own, "label": name, "linestyle": dash})


def _draw_packets(axes: Any, results: Sequence[PacketResult], ebn0: bool) -> None:
    across = _across(results, ebn0)
    x = operator.attrgetter("ebn0_db" if ebn0 else across)
    curves: dict[str, list[PacketResult]] = {}
    for row, words in zip(results, _details(results, across)):
        curves.setdefault(", ".join(words) or literal(row.profile), []).append(row)
    _label_axes(axes, across, ebn0, "Packet error rate")
    earlier = len(axes.get_legend_handles_labels()[1])
    for (label, rows), look, dash in zip(curves.items(), _looks(earlier), _dashes(earlier)):
        draw_rates(axes, rows, x, "per", **{**look, "label": label, "linestyle": dash})


def plot_sweep(
    path: PathLike, results: Sequence[Result], rate: str = "ser", ebn0: bool = False
) -> None:
    """Draw one of `RATES` into a file. `ebn0` puts Eb/N0 along the axis, whatever was swept."""
    rate = checks.choice("rate", rate, RATES)
    with drawing("", "", path) as axes:
        _draw_codewords(axes, results, rate, ebn0)


def plot_packets(path: PathLike, results: Sequence[PacketResult], ebn0: bool = False) -> None:
    """Likewise, for packets."""
    with drawing("", "", path) as axes:
        _draw_packets(axes, results, ebn0)


def plot(rows: Iterable[Result] | Iterable[PacketResult], ax: Any = None) -> Any:
    """Draw the symbol error rates of `simulate`, or the packet error rates of `simulate_packets`.

    Along the axis goes the first that has several values, of the SNR, the interferer, the
    transmitters, the Doppler shift, the antennas, the correlation and the packet size. Rows that
    differ in any other setting get curves of their own, so those of several calls may be joined.
    Bars are 95% intervals, and a triangle is the upper bound of a point with no errors.

    Args:
        ax: Matplotlib's Axes. The default is those of a new pyplot figure.

    Returns:
        The Axes, whose `figure.savefig` writes a file.
    """
    results: list[Any] = list(rows) if isinstance(rows, Iterable) else [rows]
    kinds = [kind for kind in (Result, PacketResult) if all(isinstance(r, kind) for r in results)]
    if len(kinds) != 1:
        given = " and ".join(sorted({type(row).__name__ for row in results})) or "an empty list"
        raise ValueError(f"plot takes the rows of simulate, or of simulate_packets, not {given}")
    if ax is None:
        ax = require("matplotlib.pyplot", "a plot").subplots(layout="constrained")[1]
        ax.grid(color=LOOK["grid.color"])
    elif not isinstance(ax, require("matplotlib.axes", "a plot").Axes):
        raise TypeError(f"ax must be one of Matplotlib's Axes, not {ax!r:.60}")
    # Fonts and sizes stay the user's.
    with require("matplotlib", "a plot").rc_context({"lines.markerfacecolor": "none"}):
        if kinds == [Result]:
            _draw_codewords(ax, results, "ser", ebn0=False)
        else:
            _draw_packets(ax, results, ebn0=False)
        explain_bounds(ax)
        ax.legend(fontsize="small")
    return ax
