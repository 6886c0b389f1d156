"""The twin of the kernel that makes a burst's OFDM symbols."""

import numpy as np


class Synthesis:
    """For so many carriers, with `gap` empty ones on each side of DC."""

    def __init__(self, fft_length: int, prefix: int, carriers: int, gap: int) -> None:
        self._length, self._prefix = fft_length, prefix
        ranks = np.arange(carriers) - carriers // 2
        self._carriers = np.where(ranks < 0, ranks - gap, ranks + gap + 1)

    def burst(
        self,
        lead: np.ndarray,
        levels: np.ndarray,
        amplitudes: np.ndarray,
        rotations: np.ndarray,
        phases: np.ndarray,
        limit: float,
    ) -> np.ndarray:
        """`lead`, and then a symbol for each row of (symbols, carriers) levels, times its rotation.

        Each takes the first of (tries, carriers) phases that keeps its peak power within the limit,
        or else the best. A peak over 1 is scaled down to that.
        """
        parts = [lead]
        for row, rotation in zip(levels, rotations):
            bins = np.zeros((len(phases), 2 * self._length), complex)  # shows peaks between samples
            bins[:, self._carriers] = amplitudes[row] * phases
            waveforms = np.fft.ifft(bins, norm="forward")
            peaks = abs(waveforms).max(axis=1) ** 2
            best = peaks.clip(limit).argmin()
            body = waveforms[best, ::2] * rotation / np.sqrt(max(peaks[best], 1))
            parts += [body[-self._prefix :], body]
        return np.concatenate(parts)
