"""The options that choose a channel."""

import argparse
import itertools
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._common import counted
from ..channel import Statistics, has_line_of_sight, local_scattering, planar
from ..code import CodeBase
from ..files import load_channels, load_statistics
from ..simulation import Scenario, check_sweep_size
from . import _options


def _grid(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)\s*[xX×,]\s*(\d+)", text)):
        raise argparse.ArgumentTypeError(f"expected ROWSxCOLUMNS such as 8x8, not {text!r}")
    return int(match[1]), int(match[2])


def add_options(parser: argparse.ArgumentParser, sweep: bool = False) -> None:
    """With `sweep`, --antennas and --rho take lists."""
    group = parser.add_argument_group(
        "channel (default: the paper's, with exponential correlation)"
    )
    more = "; a list or a range sweeps it" if sweep else ""
    group.add_argument(
        "--antennas",
        type=_options.list_of(_options.whole, "16,32,64") if sweep else _options.whole,
        metavar="N",
        help=f"the number of receive antennas{more} (default: 64)",
    )
    group.add_argument(
        "--rho",
        "--correlation",
        type=_options.list_of(float, "0,0.7,0.9") if sweep else float,
        help=f"the correlation between neighbouring antennas, from 0 to 1{more} (default: 0.7)",
    )
    degrees: dict[str, Any] = {"type": float, "metavar": "DEGREES"}
    group.add_argument(
        "--spread",
        **degrees,
        help="use the local scattering model, with this angular spread in degrees (default with "
        "--angle or --planar: 10)",
    )
    group.add_argument(
        "--angle",
        **degrees,
        help="use the local scattering model, with the scatterers and any line of sight at this "
        "azimuth, in degrees from broadside (default: 0)",
    )
    group.add_argument(
        "--planar",
        type=_grid,
        metavar="ROWSxCOLUMNS",
        help="use a planar array with this many rows and columns of antennas, such as 8x8",
    )
    group.add_argument(
        "--elevation",
        **degrees,
        help="the elevation of the scatterers at a planar array, in degrees (default: 0)",
    )
    group.add_argument(
        "--spacing",
        type=float,
        metavar="WAVELENGTHS",
        help="the distance between neighbouring antennas, in wavelengths (default: 0.5)",
    )
    group.add_argument(
        "--rician-factor",
        type=float,
        metavar="RATIO",
        help="the Rician K-factor: line-of-sight power over fading power, as a linear ratio "
        "(default: 0, which is Rayleigh fading)",
    )
    add_covariance_option(group)
    group.add_argument(
        "--measured",
        nargs="+",
        metavar="FILE",
        help="replay the measured channels in these files or folders, in place of a model",
    )
    add_file_options(group)


def add_covariance_option(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--covariance",
        "--statistics",
        metavar="FILE",
        help="read the channel's covariance from this file, which `gr_pim estimate` wrote or "
        "which holds a matrix",
    )


def add_file_options(parser: "argparse._ActionsContainer", channels: bool = True) -> None:
    """The options that settle what is ambiguous in a file of arrays."""
    parser.add_argument(
        "--variable",
        metavar="NAME",
        help="the array or sheet to read if the file has several, such as H or data.H; two "
        "names, as in RE,IM, are joined as real and imaginary parts",
    )
    parser.add_argument(
        "--parts",
        metavar="LAYOUT",
        help="how a real array holds complex values: pairs (re,im,re,im) or halves "
        "(re,re,im,im), along the last axis or the one named as in pairs:0; real means that "
        "the values are real",
    )
    parser.add_argument(
        "--columns",
        type=_options.list_of(_options.whole, "1,2,3 or 1:64"),
        metavar="NUMBERS",
        help="the columns of a table that hold the values, counted from 0, such as 1:64 "
        "(default: all that are not labels)",
    )
    if channels:
        parser.add_argument(
            "--drop-nan",
            action="store_true",
            help="leave out the channels that have a NaN or an empty cell",
        )
    for name in ("antenna", "subcarrier") if channels else ("antenna",):
        parser.add_argument(
            f"--{name}-axis",
            type=int,
            metavar="AXIS",
            help=f"the axis of the file's array that runs over the {name}s, counted from 0",
        )


def antennas_are_chosen(options: argparse.Namespace) -> bool:
    """Whether any option sets their number, which is otherwise the paper's."""
    return bool(options.antennas or options.planar or options.measured or options.covariance)


def statistics_from(options: argparse.Namespace) -> Statistics:
    """What --covariance holds."""
    return load_statistics(
        options.covariance,
        options.variable,
        options.antenna_axis,
        parts=options.parts,
        columns=options.columns,
    )


def add_known_statistics_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the channel's statistics, if they are known")
    add_covariance_option(group)
    add_file_options(group, channels=False)


def known_statistics_from(options: argparse.Namespace) -> tuple[Any, Any]:
    """The covariance and the noise power, or None for each."""
    return statistics_from(options) if options.covariance else (None, None)


def _from_files(options: argparse.Namespace) -> Scenario:
    geometry = "rho", "spread", "angle", "planar", "elevation", "spacing"
    antennas, *more = (
        options.antennas if isinstance(options.antennas, tuple) else [options.antennas]
    )
    if more:
        raise ValueError("a file fixes the number of antennas; leave out --antennas")
    if options.measured:
        _refuse_unused(options, "--measured", *geometry, "covariance", "rician_factor")
        axes = options.antenna_axis, options.subcarrier_axis
        responses = load_channels(
            options.measured,
            options.variable,
            *axes,
            antennas=antennas,
            parts=options.parts,
            columns=options.columns,
            drop_nan=options.drop_nan,
        )
        return Scenario(f"measured at {counted(len(responses), 'position')}", responses=responses)
    _refuse_unused(options, "--covariance", *geometry, "subcarrier_axis", "drop_nan")
    matrix = statistics_from(options).covariance
    if antennas not in (None, matrix.shape[-1]):
        raise ValueError(
            f"{options.covariance} has {matrix.shape[-1]} antennas; leave out --antennas"
        )
    label = f"covariance from {Path(options.covariance).name}"
    return Scenario(label, matrix).with_rician(options.rician_factor or 0.0, None)


def _model(options: argparse.Namespace, antennas: int, rho: float) -> Scenario:
    angle, elevation = options.angle or 0.0, options.elevation or 0.0
    spacing = 0.5 if options.spacing is None else options.spacing
    spread = 10.0 if options.spread is None else options.spread
    where = f"angle {angle:g}, spread {spread:g}, spacing {spacing:g}"
    rows, columns = options.planar or (1, antennas)
    if options.planar:
        matrix = planar(rows, columns, angle, spread, elevation, spacing=spacing)
        scenario = Scenario(f"planar {rows}x{columns}, elevation {elevation:g}, {where}", matrix)
    elif options.spread is not None or options.angle is not None:
        matrix = local_scattering(antennas, angle, spread, spacing)
        scenario = Scenario(f"local scattering, {where}", matrix)
    else:
        return Scenario.paper(antennas, rho).with_rician(options.rician_factor or 0.0, None)
    direct = planar(rows, columns, angle, 0, elevation, spacing=spacing)[:, 0]
    if has_line_of_sight(getattr(options, "tdl", None)):
        scenario = replace(scenario, line_of_sight=direct)
    return scenario.with_rician(options.rician_factor or 0.0, direct)


def _refuse_unused(options: argparse.Namespace, model: str, *names: str) -> None:
    for name in names:
        if (value := getattr(options, name)) is not None and value is not False:
            raise ValueError(f"--{name.replace('_', '-')} does not go with {model}; leave it out")


def scenarios_from(options: argparse.Namespace, points_each: int = 1) -> list[Scenario]:
    """The channels that the options ask for, unless they make too large a sweep."""
    lists: list[Any] = [
        value if isinstance(value, tuple) else [default if value is None else value]
        for value, default in ((options.antennas, 64), (options.rho, 0.7))
    ]
    check_sweep_size(points_each * math.prod(map(len, lists)))
    if options.measured or options.covariance:
        return [_from_files(options)]
    of_files = "variable", "antenna_axis", "subcarrier_axis", "parts", "columns", "drop_nan"
    _refuse_unused(options, "a model channel", *of_files)
    if options.planar:
        _refuse_unused(options, "--planar", "rho", "antennas")
    elif options.spread is not None or options.angle is not None:
        _refuse_unused(options, "a linear array's --angle or --spread", "rho", "elevation")
    else:
        _refuse_unused(options, "exponential correlation", "elevation", "spacing")
    return [_model(options, *pair) for pair in itertools.product(*lists)]


def describe(scenario: Scenario, code: CodeBase, snr_db: float) -> str:
    """The channel, in one line."""
    antennas = scenario.covariance(code.length).shape[-1]
    rho = "" if scenario.rho is None else f", rho {scenario.rho:g}"
    return f"Channel  {counted(antennas, 'antenna')}, {scenario.label}{rho}, SNR {snr_db:g} dB"
