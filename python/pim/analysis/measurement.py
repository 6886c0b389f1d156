"""Follows a stream's bursts: which decode, what the detectors make of them, and their channel."""

from typing import NamedTuple

import numpy as np

from ..channel import eigenmodes
from ..link import Aligned, Aligner, Assembler, Profile, payload_levels
from .attendance import Attendance
from .errors import ErrorCount
from .sounding import Sounding, denoised
from .thinning import Thinned

_SIGHTINGS = 2000
_SOUNDINGS, _SOUNDING_VALUES = 500, 2**20


class Sighting(NamedTuple):
    """One burst."""

    time: float  # in seconds
    snr_db: float
    frequency_offset: float
    decoded: bool


class Measurement:
    """Of (T, N) samples at the profile's rate, in bounded memory. `add(None)` ends the stream.

    Args:
        shape: (N, N), the covariance over the noise at any scale, if it is known.
        offset, shift: in Hz, a known frequency offset: what is left of it, and what was taken out.

    Attributes:
        found, lost: bursts with a header, and those of them that did not decode.
        sightings: an even sample of them.
    """

    def __init__(
        self, profile: Profile, antennas: int, shape: np.ndarray | None, offset: float, shift: float
    ) -> None:
        self._aligner, self._shift = Aligner(profile, antennas, offset), shift
        self.layout, self.notices = self._aligner.finder.layout, self._aligner.finder.notices
        self._tests, self._traffic = (ErrorCount(profile.code, antennas, shape) for _ in range(2))
        self._attendance, self._file = Attendance(), Assembler()
        self.found = self.lost = self._length = 0
        self.sightings = Thinned[Sighting](_SIGHTINGS)
        size = min(_SOUNDING_VALUES // (profile.carriers * antennas), _SOUNDINGS)
        self._soundings = Thinned[Sounding](size)
        self._snrs, self._gains = np.zeros(antennas), np.zeros(profile.carriers)
        self.run_is_over = False

    def add(self, samples: np.ndarray | None) -> None:
        self._length += 0 if samples is None else len(samples)
        for aligned in self._aligner(samples):
            self._take(aligned)

    def _take(self, aligned: Aligned) -> None:
        burst, data, layout = aligned.burst, aligned.data, self.layout
        self.found, self.lost = self.found + 1, self.lost + (data is None)
        time, offset = burst.position / layout.profile.sample_rate, burst.frequency_offset
        self.sightings.add(Sighting(time, burst.snr_db, offset + self._shift, data is not None))
        sounding = Sounding.of_preamble(layout, aligned.values)
        self._snrs += aligned.snrs
        self._gains += np.mean(abs(sounding.response) ** 2 - sounding.noise, axis=1)
        if aligned.place is not None and burst.sent is not None:
            if not self._tests.bursts:  # the channel that is replayed is the one that was counted
                self._soundings.items.clear()
            self._attendance.add(aligned.place, burst.position, layout.burst_length(burst.length))
            self._tests.add(burst.codewords, burst.sent)
            self._soundings.add(sounding)
            self.run_is_over = aligned.place.after == 0
            return
        self._attendance.add_nameless()
        if data is not None and not self._tests.bursts:
            sent = payload_levels(layout.profile.code, data, len(burst.codewords))
            self._traffic.add(burst.codewords, sent)
            self._soundings.add(sounding)
            self._file.add(data)

    @property
    def of_test_packets(self) -> bool:
        """Whether errors are counted on those, and not on the packets that decoded."""
        return self._tests.bursts > 0

    @property
    def errors(self) -> ErrorCount:
        return self._tests if self.of_test_packets else self._traffic

    def absent(self) -> tuple[int | None, int]:
        """Packets that were missed, or None if nothing tells; and those sent outside the stream."""
        if self.of_test_packets:
            return self._attendance.counts(self._length)
        file = self._file.file
        return max(file.pieces - file.received - self.lost, 0) if file else None, 0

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
        responses = np.array([denoised(self.layout, each) for each in self._soundings.items])
        responses = responses @ (modes.conj() @ modes.T).astype(np.complex64)
        return responses[:, self.layout.slots].reshape(-1, *self.layout.slots.shape[1:], len(modes))
