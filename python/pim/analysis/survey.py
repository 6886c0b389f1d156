"""What a stream looks like, whether or not there are bursts in it. Its memory is bounded."""

import numpy as np
from scipy import fft

_EXCERPT_VALUES = 2**21
_EXCERPT_SAMPLES = 2**15, 2**19  # at least and at most
_GRAIN = 128  # samples in the finest step of the timeline
_STEPS = 2048
_BINS = 256
_SPECTRUM_VALUES = 2**17  # of each stretch
_HUGE = 1e12


class Survey:
    """Of (T, N) samples at a radio's own rate. Call `finish` after the last.

    Attributes:
        length: the samples so far.
        broken: how many of their values were not finite, or absurdly large.
        excerpt: (T, N), the stretch with the most energy, with zeros for those values.
    """

    def __init__(self, antennas: int, rate: float) -> None:
        self.antennas, self.rate, self.length, self.broken = antennas, rate, 0, 0
        size = int(np.clip(_EXCERPT_VALUES // antennas, *_EXCERPT_SAMPLES)) // _GRAIN * _GRAIN
        self._stretch, self._filled = np.empty((size, antennas), np.complex64), 0
        self.excerpt, self._most_energy = self._stretch[:0], -1.0
        self._spectrum, self._spectra = np.zeros(_BINS), 0
        self._timeline, self._step = np.zeros(_STEPS), _GRAIN

    def add(self, samples: np.ndarray) -> None:
        while len(samples):
            part, samples = np.split(samples, [len(self._stretch) - self._filled])
            self._stretch[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            if self._filled == len(self._stretch):
                self.finish()

    def finish(self) -> None:
        if not len(stretch := self._stretch[: self._filled]):
            return
        parts = stretch.view(np.float32)
        if not -_HUGE < parts.min() <= parts.max() < _HUGE:
            broken = ~(abs(parts) < _HUGE)
            parts[broken] = 0
            self.broken += np.count_nonzero(broken)
        powers = np.einsum("tn,tn->t", parts, parts)
        energies = np.add.reduceat(powers, np.arange(0, len(powers), _GRAIN), dtype=float)
        self._add_to_timeline(energies)
        self._add_to_spectrum(stretch)
        self.length, self._filled = self.length + len(stretch), 0
        if energies.sum() > self._most_energy:
            self.excerpt, self._most_energy = stretch.copy(), energies.sum()

    def _add_to_timeline(self, energies: np.ndarray) -> None:
        starts = self.length + _GRAIN * np.arange(len(energies))
        while starts[-1] >= self._step * _STEPS:
            halved = self._timeline.reshape(-1, 2).sum(axis=1)
            self._timeline, self._step = np.append(halved, 0 * halved), 2 * self._step
        self._timeline += np.bincount(starts // self._step, energies, _STEPS)

    def _add_to_spectrum(self, stretch: np.ndarray) -> None:
        segments = stretch[: len(stretch) // _BINS * _BINS].reshape(-1, _BINS, self.antennas)
        segments = segments[:: max(segments.size // _SPECTRUM_VALUES, 1)]
        window = np.hanning(_BINS).astype(np.float32)[:, None]
        spectra = fft.fft(segments * (window / np.linalg.norm(window)), axis=1)
        self._spectrum += (abs(spectra).astype(float) ** 2).sum(axis=(0, 2))
        self._spectra += len(segments) * self.antennas

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies in Hz, and the power that white noise of that density would have."""
        frequencies = fft.fftshift(fft.fftfreq(_BINS, 1 / self.rate))
        return frequencies, fft.fftshift(self._spectrum) / max(self._spectra, 1)

    def timeline(self) -> tuple[np.ndarray, np.ndarray]:
        """Times in seconds, and the mean power around each."""
        steps = self.length // self._step
        times = (np.arange(steps) + 0.5) * self._step / self.rate
        return times, self._timeline[:steps] / (self._step * self.antennas)
