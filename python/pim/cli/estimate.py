"""Estimate the antennas' covariance from measured channels, save it, and plot its eigenvalues."""

import argparse
from pathlib import Path

import numpy as np

from .._common import counted
from ..channel import eigenmodes, from_db, mean_power, sample_covariance
from ..files import Reading, check_output, read_channels, save_statistics, writing_together
from ..simulation import drawing
from . import _channels, _options
from ._output import print_written


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="the measured channels: NumPy, MATLAB, Octave, HDF5, netCDF, Excel or CSV files, or "
        "folders of them",
    )
    parser.add_argument(
        "-o",
        "--out",
        default="statistics.npz",
        metavar="FILE",
        help="the statistics file to write, as .npz or .mat (default: %(default)s)",
    )
    _options.add_plot_option(parser)
    parser.add_argument(
        "--snr",
        type=float,
        metavar="DB",
        help="also store the noise power that gives this SNR, in dB",
    )
    parser.add_argument(
        "--antennas",
        type=_options.whole,
        metavar="N",
        help="the number of antennas; the array's axis of that length is taken as theirs",
    )
    _channels.add_file_options(parser)


def _plot_shares(path: Path, shares: np.ndarray) -> None:
    with drawing("Eigenmode", "Share of the power (dB)", path) as axes:
        axes.plot(1 + np.flatnonzero(shares), 10 * np.log10(shares[shares > 0]), "ko-")
        axes.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)


def run(options: argparse.Namespace) -> None:
    check_output(options.out, "statistics")
    plot = _options.plot_from(options)
    reading = Reading(options.variable, options.parts, options.columns)
    axes = options.antenna_axis, options.subcarrier_axis
    responses, files = read_channels(
        options.files, reading, *axes, options.antennas, options.drop_nan, pooled=True
    )
    channels = responses[:, 0]
    covariance = sample_covariance(channels)
    noise = None if options.snr is None else mean_power(covariance) / from_db("snr", options.snr)
    values, vectors = eigenmodes(covariance)
    shares = values / values.sum()
    with writing_together():
        save_statistics(options.out, covariance, noise)
        if plot:
            _plot_shares(plot, shares)
    strongest = abs(channels @ vectors[:, 0].conj().astype(np.complex64)).astype(float) ** 2
    powers = 10 * np.log10(covariance.diagonal().real.clip(1e-30))
    sources, antennas = counted(files, "file"), counted(len(values), "antenna")
    print(f"Channels     {len(channels)} from {sources}, {antennas}")
    print(f"Power        mean {mean_power(covariance):.4g}; antennas span {np.ptp(powers):.1f} dB")
    needed = (shares.cumsum() < 0.99).sum() + 1
    verb = "has" if needed == 1 else "have"
    print(f"Eigenmodes   the strongest has {shares[0]:.1%} of the power; {needed} {verb} 99%")
    print(
        f"Fading       the strongest mode's kurtosis is "
        f"{np.mean(strongest**2) / strongest.mean() ** 2:.2f} (1 is no fading, 2 is Rayleigh)"
    )
    print_written(options.out, plot)
