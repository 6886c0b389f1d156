"""Follows a stream's bursts: which decode, what the detectors make of them, and their channel."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..channel import eigenmodes
from ..link import (
    Aligned,
    Aligner,
    BurstReport,
    BurstReporter,
    Fate,
    Profile,
    layout_of,
    payload_levels,
)
from .errors import ErrorCount
from .phases import PhaseErrors
from .sequence_gaps import Gaps, SequenceGapCounter
from .sounding import Sounding, denoised
from .thinning import Thinned

_RECORDS = 2000
_SOUNDINGS, _SOUNDING_VALUES = 500, 2**20


class BurstRecord(NamedTuple):
    """One burst."""

    time: float  # in seconds
    frequency_offset: float
    decoded: bool


class _KnownBursts:
    """The errors, channels and SNR of one kind of burst whose codewords are known."""

    def __init__(self, profile: Profile, antennas: int, shape: np.ndarray | None) -> None:
        self.errors = ErrorCount(profile.code, antennas, shape)
        size = min(_SOUNDING_VALUES // (profile.carriers * antennas), _SOUNDINGS)
        self.soundings = Thinned[Sounding](size)
        self.snr = self.sinr = 0.0  # linear, on average over antennas and codewords
        self._codewords = 0

    def add(self, aligned: Aligned, sent: np.ndarray, sounding: Sounding) -> None:
        self.errors.add(aligned.burst.codewords, sent)
        self.soundings.add(sounding)
        self._codewords += len(sent)
        snr, met, share = (
            float(aligned.snrs.mean()),
            aligned.interference,
            len(sent) / self._codewords,
        )
        self.snr += (snr - self.snr) * share
        self.sinr += ((met.sinr if met else snr) - self.sinr) * share


class Measurement:
    """Of (T, N) samples at the profile's rate, in bounded memory. `add(None)` ends the stream.

    Args:
        shape: (N, N), the covariance over the noise at any scale, if it is known.
        offset, shift: in Hz, a known frequency offset: what is left of it, and what was taken out.
        log: takes a report of each burst.

    Attributes:
        found, lost: bursts with a header, and those of them that did not decode.
        records: an even sample of them.
        cut_short: further bursts, which have a header but go on past the stream's end.
        phases: the errors of a layered profile's phases.
    """

    def __init__(
        self,
        profile: Profile,
        antennas: int,
        shape: np.ndarray | None,
        offset: float,
        shift: float,
        log: Callable[[BurstReport], None] = lambda report: None,
    ) -> None:
        self._reporter, self._log = BurstReporter(layout_of(profile), self._note), log
        self._aligner, self._shift = Aligner(profile, antennas, offset, self._reporter), shift
        self.layout, self.notices = self._aligner.finder.layout, self._aligner.finder.notices
        self._tests, self._traffic = (_KnownBursts(profile, antennas, shape) for _ in range(2))
        self._sequence = SequenceGapCounter(self.layout)
        self.found = self.lost = self.cut_short = self._length = 0
        self.phases = PhaseErrors(self.layout)
        self.records = Thinned[BurstRecord](_RECORDS)
        self._snrs, self._gains = np.zeros(antennas), np.zeros(profile.carriers)
        self.run_is_over = False

    def add(self, samples: np.ndarray | None) -> None:
        self._length += 0 if samples is None else len(samples)
        for aligned in self._aligner(samples):
            self._take(aligned)
        if samples is None:
            self._reporter.release()

    def _note(self, report: BurstReport) -> None:
        if report.fate is Fate.CUT_SHORT:
            self.cut_short += 1
            self._sequence.cut_short(report.position)
        self._log(report)

    def _take(self, aligned: Aligned) -> None:
        burst, data, layout = aligned.burst, aligned.data, self.layout
        self.found, self.lost = self.found + 1, self.lost + (data is None)
        time, offset = burst.position / layout.profile.sample_rate, burst.frequency_offset
        self.records.add(BurstRecord(time, offset + self._shift, data is not None))
        self._sequence.add(burst.position, burst.length, data, aligned.place)
        self.phases.add(aligned)
        sounding = Sounding.of_preamble(layout, aligned.values)
        self._snrs += aligned.snrs
        self._gains += np.mean(abs(sounding.response) ** 2 - sounding.noise, axis=1)
        if aligned.place is not None and burst.sent is not None:
            self._tests.add(aligned, burst.sent, sounding)
            self.run_is_over = aligned.place.after == 0
        elif data is not None and not self.of_test_packets:
            sent = payload_levels(layout.profile.code, data, len(burst.codewords))
            self._traffic.add(aligned, sent, sounding)

    @property
    def of_test_packets(self) -> bool:
        """Whether errors are counted on those, and not on the packets that decoded."""
        return self._tests.errors.bursts > 0

    @property
    def _counted(self) -> _KnownBursts:
        return self._tests if self.of_test_packets else self._traffic

    @property
    def errors(self) -> ErrorCount:
        return self._counted.errors

    def snr_db(self) -> float:
        """Of the bursts whose errors are counted, at one antenna on average."""
        return 10 * float(np.log10(self._counted.snr))

    def sinr_db(self) -> float:
        """Likewise."""
        return 10 * float(np.log10(self._counted.sinr))

    def gaps(self) -> Gaps | None:
        """The packets that left no header; None if no packet had a number."""
        return self._sequence.gaps(self._length)

    def antenna_snrs(self) -> np.ndarray:
        """(N,) linear, on average."""
        return self._snrs / self.found

    def carrier_gains(self) -> np.ndarray:
        """(carriers,): the SNR of each, on average."""
        return self._gains / self.found

    def channels(self) -> np.ndarray:
        """(positions, K, N) over the noise: what each slot of a symbol saw, burst after burst."""
        values, vectors = eigenmodes(self.errors.covariance())
        modes = vectors[:, values > 1e-9 * values.max()]
        soundings = self._counted.soundings.items
        responses = np.array([denoised(self.layout, each) for each in soundings])
        responses = responses @ (modes.conj() @ modes.T).astype(np.complex64)
        return responses[:, self.layout.slots].reshape(-1, *self.layout.slots.shape[1:], len(modes))
