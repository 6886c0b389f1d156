"""Draw the paper's four figures, as PNG, PDF and CSV. If interrupted, the same command resumes."""

import argparse

from .._common import checks
from ..files import Checkpoint
from ..simulation import Figures, check_plot_name, open_runner
from . import _options
from ._streams import folder_from


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "-o",
        "--out",
        default="figures",
        metavar="FOLDER",
        help="the folder to write the figures to (default: figures)",
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help="draw rough curves from few codewords, which takes seconds and not minutes",
    )
    parser.add_argument(
        "--only",
        type=_options.list_of(str, "snr,correlation"),
        metavar="FIGURES",
        help=f"the figures to draw, from {', '.join(Figures.NAMES)} (default: all)",
    )
    _options.add_worker_options(parser)
    _options.add_seed_option(parser)


def run(options: argparse.Namespace) -> None:
    names = [checks.choice("figure", name, Figures.NAMES) for name in options.only or Figures.NAMES]
    folder = folder_from(options.out)
    check_plot_name(folder / "snr.png")
    checkpoint = Checkpoint(folder / "figures.checkpoint")
    for name in names:
        with open_runner(options.workers, options.scheduler, checkpoint) as runner:
            getattr(Figures(runner, folder, options.quick, options.seed), name)()
        print(f"Wrote {folder / name}.png, .pdf and .csv.", flush=True)
    checkpoint.finish()
