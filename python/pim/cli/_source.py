"""Where samples come from: a recording, a pipe or a radio, at any rate."""

import argparse
import math
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._common import checks, limits, progress_bar, scaled
from ..analysis import Outcome, Survey, diagnose, sent_profile
from ..files import Annotation, PipedSamples, Samples, is_pipe, open_recording
from ..link import Profile, Retuner, same_rate
from . import _link, _options

Listener = Callable[[np.ndarray], bool]  # takes (T, N) samples, and says if it has heard enough


def add_file_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        metavar="TYPE",
        help="the format of raw samples: cf32, ci16, ci8 or cu8 (default: cf32)",
    )
    parser.add_argument(
        "--recording-rate",
        type=_options.number,
        metavar="HZ",
        help="the recording's sample rate, in Hz, if it states none or a wrong one (default: the "
        "link's)",
    )


def add_options(parser: argparse.ArgumentParser, until: str) -> None:
    parser.add_argument(
        "recordings",
        nargs="*",
        metavar="RECORDING",
        help="a SigMF, WAV, File Meta Sink or raw recording, or one for each antenna; - reads "
        "raw samples from standard input",
    )
    _link.add_profile_options(parser)
    add_file_options(parser)
    parser.add_argument(
        "--antennas",
        type=_options.whole,
        metavar="N",
        help="the number of antennas in raw samples, or of channels to open on a radio",
    )
    parser.add_argument(
        "--frequency-offset",
        type=_options.number,
        default=0.0,
        metavar="HZ",
        help="the signal's known offset from the centre frequency, in Hz; the receiver finds up "
        "to 12 subcarrier spacings by itself (default: 0)",
    )
    radio = parser.add_argument_group("radio, in place of a recording")
    _link.add_radio_options(radio)
    radio.add_argument(
        "--duration",
        type=float,
        metavar="SECONDS",
        help=f"how long to listen, in seconds (default: until {until}, or Ctrl-C)",
    )


class Source(ABC):
    """Gives samples at the profile's rate.

    Attributes:
        retuner: knows how much of a known frequency offset is left for the receiver.
        is_live: whether it may never end.
        is_surveyed: whether `diagnosis` covers the next samples, even if they lose no packet.
    """

    is_live = is_raw = False

    def __init__(
        self, name: str, profile: Profile, antennas: int, rate: float, offset: float
    ) -> None:
        self.name, self.profile, self.antennas = name, profile, antennas
        self.retuner, self._offset = Retuner(rate, profile, antennas, offset), offset
        self.survey, self.is_surveyed = Survey(antennas, rate), True
        if not same_rate(rate, profile.sample_rate):
            _link.print_resampling(rate, profile.sample_rate)

    @abstractmethod
    def _run(self, listen: Listener) -> None:
        """With the samples as they are."""

    def play(
        self, listen: Listener, has_something: Callable[[], object], lost: Callable[[], int]
    ) -> None:
        """To the end. Once the listener `has_something`, Ctrl-C or a stall ends a live one well.

        The diagnosis looks most closely where its count of `lost` packets rises.
        """

        def retuned(samples: np.ndarray) -> bool:
            before, is_wanted = lost(), self.is_surveyed
            is_done = listen(self.retuner(samples))
            self.survey.add(samples, lost() > before, is_wanted)
            return is_done and self.is_live

        try:
            self._run(retuned)
        except (KeyboardInterrupt, TimeoutError) as error:
            if not (self.is_live and has_something()):
                raise
            if isinstance(error, TimeoutError):
                _warn([str(error)])
        listen(self.retuner.flush())
        self.survey.finish()

    def diagnosis(self, outcome: Outcome) -> list[str]:
        return diagnose(self.survey, self.profile, self._offset, outcome, self.is_raw)


class Recorded(Source):
    """Files, or a pipe.

    Attributes:
        has_profile: whether its metadata names one.
    """

    def __init__(
        self,
        options: argparse.Namespace,
        paths: Sequence[str],
        antennas: int | None,
        offset: float = 0.0,
        raw_antennas: int | None = None,
    ) -> None:
        stored = rate = None
        self.annotations: Sequence[Annotation] = ()
        if len(paths) == 1 and is_pipe(paths[0]):
            self.is_live = self.is_raw = True
            self.samples: Samples | PipedSamples = PipedSamples(paths[0], options.format, antennas)
        else:
            recording = open_recording(paths, options.format, antennas, raw_antennas)
            self.samples, stored, rate, self.is_raw, self.annotations = recording
        profile, self.has_profile = _link.profile_from(options, stored), stored is not None
        if options.recording_rate is not None:
            rate = checks.number("--recording-rate", options.recording_rate, 1)
        elif rate and not stored and options.sample_rate is None and rate != profile.sample_rate:
            profile = sent_profile(self.samples, rate, profile, offset)
        if rate and rate < profile.bandwidth:
            raise ValueError(
                f"the recording's sample rate of {rate:g} cannot hold a signal that is "
                f"{scaled(profile.bandwidth, 'Hz')} wide; record at {profile.sample_rate:g} or more"
            )
        name = "standard input" if paths[0] == "-" else paths[0] + " and others" * (len(paths) > 1)
        super().__init__(name, profile, self.samples.antennas, rate or profile.sample_rate, offset)

    def pieces(self) -> Iterator[np.ndarray]:
        """At the recording's own rate, with a progress bar and a word on any damage."""
        warnings = self.samples.warnings
        known = len(warnings)
        _warn(warnings)
        with progress_bar(self.samples.length, "sample") as bar:
            for piece in self.samples:
                yield piece
                bar.update(len(piece))
        _warn(warnings[known:])

    def _run(self, listen: Listener) -> None:
        any(map(listen, self.pieces()))

    def diagnosis(self, outcome: Outcome) -> list[str]:
        if self.survey.skipped and not self.is_live:  # a file can be read again
            self.survey = self.survey.anew()
            for piece in self.samples:
                self.survey.add(piece)
            self.survey.finish()
        return super().diagnosis(outcome)


def _warn(warnings: list[str]) -> None:
    for warning in warnings:
        print(f"gr_pim: {warning}; going on with the samples that can be read", file=sys.stderr)


class _Live(Source):
    is_live = True

    def __init__(self, options: argparse.Namespace) -> None:
        from ..blocks import open_source

        profile, seconds = _link.profile_from(options), options.duration
        self._seconds = math.inf if seconds is None else checks.number("--duration", seconds, 0)
        antennas = 1 if options.antennas is None else options.antennas
        antennas = checks.integer("antennas", antennas, 1, limits.ANTENNAS)
        self._radio = radio = open_source(_link.tuning_from(options, profile), antennas)
        super().__init__(radio.name, profile, antennas, radio.sample_rate, options.frequency_offset)

    def _run(self, listen: Listener) -> None:
        from ..blocks import listen_to

        def take(samples: np.ndarray) -> bool:
            bar.update(len(samples))
            return listen(samples)

        total = self._seconds * self._radio.sample_rate
        with progress_bar(total if total < math.inf else None, "sample") as bar:
            listen_to(self._radio, take, self._seconds)


def source_from(options: argparse.Namespace) -> Source:
    if bool(options.recordings) == (options.device is not None):
        raise ValueError("give either a recording, or --device for a radio")
    if options.recordings:
        return Recorded(options, options.recordings, options.antennas, options.frequency_offset)
    return _Live(options)
