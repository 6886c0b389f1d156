"""What a stream looks like, whether or not there are bursts in it. Its memory is bounded.

The stream is cut into excerpts. Every one adds to the timeline, the spectrum and the counts, and a
few are kept for the diagnosis: the strongest of each equal part of the stream, an even sample of
those in which packets were lost, and those that look most like clipping, a tone and a dead input.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from .thinning import Thinned

# All sizes are set by judgement.
_STRETCH_VALUES = 2**21  # among which a wrong setting is looked for: room for a few whole bursts
_STRETCH_SAMPLES = 2**15, 2**19  # at least and at most
_EXCERPT_VALUES = 2**18
_EXCERPT_SAMPLES = 2**14, 2**15
_KEPT_VALUES = 2**22  # in the excerpts of the stream's parts; those with losses take half as many
_PARTS = 2, 32
_GRAIN = 128  # samples in the finest step of the timeline
_STEPS = 2048
_BINS = 256
_SPECTRUM_VALUES = 2**14  # of each excerpt
_STUCK = 2048  # samples without a change, which is more than an input may lag
_STUCK_STRIDE = 31
_HUGE = 1e12


class Excerpt(NamedTuple):
    """Consecutive samples, with zeros for values that were broken."""

    start: int
    samples: np.ndarray  # (T, N)


class Survey:
    """Of (T, N) samples at a radio's own rate. Call `finish` after the last.

    Attributes:
        length: the samples so far.
        skipped: how many of them were not wanted.
        broken: how many of their values were not finite, or absurdly large.
        loudest: (T, N), the stretch with the most energy, with zeros for those values.
        stuck: (N,), for how many samples each input did not change while another did.
    """

    def __init__(self, antennas: int, rate: float, lossy: Thinned[Excerpt] | None = None) -> None:
        self.antennas, self.rate = antennas, rate
        self.length = self.skipped = self.broken = 0
        size = int(np.clip(_EXCERPT_VALUES // antennas, *_EXCERPT_SAMPLES)) // _STUCK * _STUCK
        stretch = int(np.clip(_STRETCH_VALUES // antennas, *_STRETCH_SAMPLES)) // size * size
        self._size, self._stretch = size, np.empty((stretch, antennas), np.complex64)
        self._done = self._filled = 0  # samples of the stretch that are surveyed, and that are in
        self.loudest, self._most_energy, self._energy = self._stretch[:0], -1.0, 0.0
        self.stuck = np.zeros(antennas, int)
        self._spectra, self._in_spectra = np.zeros((_BINS, antennas)), 0  # and their samples
        self._timeline, self._step = np.zeros(_STEPS), _GRAIN

        self._parts = int(np.clip(_KEPT_VALUES // (size * antennas), *_PARTS))
        self._part_length = size
        self._best: dict[int | str, tuple[float, Excerpt]] = {}  # by part or by sign, with a score
        self._lossy, self._has_losses = lossy or Thinned[Excerpt](self._parts // 2), False

    def add(self, samples: np.ndarray, has_losses: bool = False, is_wanted: bool = True) -> None:
        """The next samples, and whether packets were lost in them.

        Those that have no losses and are not wanted only complete the excerpt that was begun.
        """
        while len(samples) and (has_losses or is_wanted or self._filled > self._done):
            part, samples = np.split(samples, [self._done + self._size - self._filled])
            self._stretch[self._filled : self._filled + len(part)] = part
            self._filled += len(part)
            self._has_losses |= has_losses
            if self._filled == self._done + self._size:
                self._end_excerpt()
            if self._filled == len(self._stretch):
                self.finish()
        self.length, self.skipped = self.length + len(samples), self.skipped + len(samples)

    def finish(self) -> None:
        self._end_excerpt()
        if self._filled and self._energy > self._most_energy:
            self.loudest, self._most_energy = self._stretch[: self._filled].copy(), self._energy
        self._done, self._filled, self._energy = 0, 0, 0.0

    def anew(self) -> "Survey":
        """For a second pass over the stream. It keeps the excerpts in which packets were lost."""
        return Survey(self.antennas, self.rate, self._lossy)

    def excerpts(self) -> list[Excerpt]:
        """Those that were kept, in the stream's order."""
        kept = [*(excerpt for _, excerpt in self._best.values()), *self._lossy.items]
        return sorted({each.start: each for each in kept}.values(), key=lambda each: each.start)

    def _end_excerpt(self) -> None:
        if not len(samples := self._stretch[self._done : self._filled]):
            return
        parts = samples.view(np.float32)
        if not -_HUGE < parts.min() <= (top := parts.max()) < _HUGE:
            broken = ~(abs(parts) < _HUGE)
            parts[broken] = 0
            self.broken, top = self.broken + np.count_nonzero(broken), parts.max()
        powers = np.einsum("tn,tn->t", parts, parts)
        energies = np.add.reduceat(powers, np.arange(0, len(powers), _GRAIN), dtype=float)
        self._add_to_timeline(energies)
        self._count_stuck(samples)
        spectra = self._add_to_spectrum(samples)
        spectrum, by_input, usual = spectra.sum(axis=1), spectra.sum(axis=0), self._spectra.sum(0)
        signs = {
            "clipping": np.count_nonzero(parts == top) * (top > 0),
            "tone": np.max(spectrum - np.roll(spectrum, 3)) / (spectrum.sum() + 1e-300),
            "dead": np.max(by_input.sum() * usual / (usual.sum() + 1e-300) - by_input),
        }
        self._keep(samples, energies.sum(), signs)
        self._energy += energies.sum()
        self.length, self._done = self.length + len(samples), self._filled

    def _keep(self, samples: np.ndarray, energy: float, signs: dict[str, Any]) -> None:
        while self.length >= self._parts * self._part_length:  # join the parts in pairs
            by_score = sorted(self._best.items(), key=lambda item: item[1][0])
            self._best = {k // 2 if isinstance(k, int) else k: best for k, best in by_score}
            self._part_length *= 2
        scores: list[tuple[int | str, float]] = [
            (self.length // self._part_length, energy),
            *signs.items(),
        ]
        won = {k: s for k, s in scores if k not in self._best or s > self._best[k][0]}
        if won or self._has_losses:
            excerpt = Excerpt(self.length, samples.copy())
            self._best.update({key: (score, excerpt) for key, score in won.items()})
            if self._has_losses:
                self._lossy.add(excerpt)
        self._has_losses = False

    def _count_stuck(self, samples: np.ndarray) -> None:
        blocks = samples[: len(samples) // _STUCK * _STUCK].reshape(-1, _STUCK, self.antennas)
        few = blocks[:, ::_STUCK_STRIDE]
        changes = np.mean(few[:, 1:] != few[:, :-1], axis=1)
        # Noise under a converter's step changes few samples, at any input.
        suspects = (changes == 0) & (changes.max(axis=1, keepdims=True) > 0.5)
        for block in np.flatnonzero(suspects.any(axis=1)):
            self.stuck += _STUCK * (blocks[block] == blocks[block, 0]).all(axis=0)

    def _add_to_timeline(self, energies: np.ndarray) -> None:
        starts = self.length + _GRAIN * np.arange(len(energies))
        while starts[-1] >= self._step * _STEPS:
            halved = self._timeline.reshape(-1, 2).sum(axis=1)
            self._timeline, self._step = np.append(halved, 0 * halved), 2 * self._step
        self._timeline += np.bincount(starts // self._step, energies, _STEPS)

    def _add_to_spectrum(self, samples: np.ndarray) -> np.ndarray:
        """It returns their own (bins, N) energies."""
        segments = samples[: len(samples) // _BINS * _BINS].reshape(-1, _BINS, self.antennas)
        segments = segments[:: max(segments.size // _SPECTRUM_VALUES, 1)]
        window = np.hanning(_BINS).astype(np.float32)[:, None]
        spectra = fft.fft(segments * (window / np.linalg.norm(window)), axis=1)
        energies = (
            (abs(spectra).astype(float) ** 2).sum(axis=0) * len(samples) / max(len(segments), 1)
        )
        self._spectra += energies
        self._in_spectra += len(samples) * bool(len(segments))
        return energies

    def spectrum(self) -> tuple[np.ndarray, np.ndarray]:
        """Frequencies in Hz, and the power that white noise of that density would have."""
        frequencies = fft.fftshift(fft.fftfreq(_BINS, 1 / self.rate))
        return frequencies, fft.fftshift(self._spectra.mean(axis=1)) / max(self._in_spectra, 1)

    def timeline(self) -> tuple[np.ndarray, np.ndarray]:
        """Times in seconds, and the mean power around each."""
        steps = self.length // self._step
        times = (np.arange(steps) + 0.5) * self._step / self.rate
        return times, self._timeline[:steps] / (self._step * self.antennas)
