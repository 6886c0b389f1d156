"""The gr_pim command: one module a subcommand, each with `add_arguments` and `run`."""

import argparse
import contextlib
import importlib
import logging
import os
import re
import signal
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NoReturn

from .. import __version__
from ._streams import standard_streams

COMMANDS = {
    "loopback": "run the paper's link in GNU Radio, and compare the detectors' error rates",
    "simulate": "simulate the error rates of codewords or packets, and plot them",
    "figures": "draw the paper's four figures",
    "design": "choose a code's amplitudes and partition for a channel",
    "estimate": "estimate a channel covariance from measured channels",
    "send": "send a file as packets, into a recording or through a radio",
    "channel": "emulate multipath, noise and an antenna array on a recording",
    "receive": "receive a file from a recording or a radio",
    "analyze": "measure error rates and the channel on a real link, and diagnose faults",
    "bench": "measure speed, latency and memory on this computer",
    "doctor": "check the installation, and register the blocks with GRC",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def _join_negative_values(arguments: Sequence[str]) -> list[str]:
    """Turn `--snr -5,0` into `--snr=-5,0`, or argparse would take the value for an option."""
    joined: list[str] = []
    for argument in arguments:
        if joined and re.match(r"-[\d.]", argument) and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={argument}"
        else:
            joined.append(argument)
    return joined


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    print("gr_pim:", *str(message).split(), file=sys.stderr)


def _guarding_inputs() -> contextlib.AbstractContextManager[None]:
    from ..files import guarding_inputs

    return guarding_inputs()


@contextlib.contextmanager
def _quiet_logs() -> Iterator[None]:
    """Keeps out of the log, while a command runs, what the command reports itself.

    Those are a receiver's notices, and a block's error, which is raised once its flowgraph ends.
    """

    def is_no_error(record: logging.LogRecord) -> bool:
        return record.levelno < logging.ERROR

    blocks, link = logging.getLogger("gnuradio.pim"), logging.getLogger("gnuradio.pim.link")
    before, link.disabled = link.disabled, True
    blocks.addFilter(is_no_error)
    try:
        yield
    finally:
        blocks.removeFilter(is_no_error)
        link.disabled = before


def _run(arguments: list[str]) -> int:
    parser = _Parser(
        prog="gr_pim",
        description="Permutational index modulation (PIM) for GNU Radio.",
        epilog="`gr_pim COMMAND --help` lists a command's options. The manual's page "
        "docs/how-it-works.md explains the terms.",
    )
    parser.add_argument("--version", action="version", version=f"gr_pim {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, allow_abbrev=False)
        if arguments[:1] == [name]:  # the others' imports would only cost time
            command = importlib.import_module(f".{name}", __name__)
            subparser.description = command.__doc__
            subparser.set_defaults(run=command.run)
            command.add_arguments(subparser)
    options = parser.parse_args(arguments)
    # The doctor reads nothing, and must run where the other packages cannot be imported.
    guard = contextlib.nullcontext() if options.command == "doctor" else _guarding_inputs()
    with guard, warnings.catch_warnings(), standard_streams(options), _quiet_logs():
        warnings.showwarning = _show_warning
        warnings.filterwarnings("always", category=UserWarning, module=r"gnuradio\.pim\.files")
        status = options.run(options)
    sys.stdout.flush()
    return status or 0


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status. A failure is one line on standard error."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return _run(_join_negative_values(sys.argv[1:] if arguments is None else arguments))
    except KeyboardInterrupt:
        print("gr_pim: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except MemoryError:
        print("gr_pim: out of memory; use fewer subcarriers or antennas", file=sys.stderr)
        return 1
    except (ValueError, OSError, ImportError) as error:
        print("gr_pim:", *str(error).split(), file=sys.stderr)
        return 1
