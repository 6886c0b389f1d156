"""The twin of the kernels that estimate a burst's timing and CFO, and demodulate it.

A carrier frequency offset (CFO) is in carrier spacings. Each estimator names its file in lib/sync/,
which gives its model and the origins of its constants.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

_TONE_LIMIT, _CORRELATION_POLE, _LEAST_MATCH, _MOST_RESIDUAL_CFO = 4, 1.1, 0.2, 0.1
_LEAST_SCORE, _CERTAIN_SHARE, _WEAK_SHARE, _SNR_ERROR = 5.3, 0.9, 0.1, 0.07


class _Preamble(NamedTuple):
    sums: np.ndarray  # (bins, N): its two periods, weighted and added in phase
    fractional_cfo: float
    dc: np.ndarray
    weights: np.ndarray  # (N,) of each antenna's powers


def _wrapped(cycles: float) -> float:
    return cycles - round(cycles)


def _fractional_cfo(early: np.ndarray, late: np.ndarray) -> tuple[float, np.ndarray]:
    """And the antennas' weights, from the two periods' (bins, N) spectra: fractional_cfo.cc."""
    products = (early.conj() * late).sum(axis=0)
    energies = (abs(early) ** 2 + abs(late) ** 2).sum(axis=0) / 2 + 1e-20
    correlations = abs(products) / energies
    weights = correlations / (_CORRELATION_POLE - correlations) / energies
    return float(np.angle(products @ weights)) / (2 * np.pi), weights


def _selected(snrs: np.ndarray) -> np.ndarray:
    """(N,) whether each antenna is used: antenna_selection.cc."""
    weak = snrs < _WEAK_SHARE * snrs.max()
    without_weak = snrs[weak].sum() < max(_WEAK_SHARE * snrs.sum(), _SNR_ERROR * (weak.sum() + 3))
    return ~weak if without_weak else snrs > 0


def _measured(signal: np.ndarray, noise: np.ndarray, correlation: float) -> tuple:
    """The header's fields from `signal` on."""
    snrs = signal / (noise + 1e-37)
    used = _selected(snrs)
    gains = used / np.sqrt(noise + 1e-37)
    return signal, noise, gains, used.sum(), signal.sum() / noise.sum(), snrs.max(), correlation


class Ofdm:
    """Its methods take (T, N) samples.

    Args:
        gap: empty carriers on each side of DC.
        integer_cfos: the hypotheses of the integer CFO.
        codes: for each kind of header, the mask of each pair.
    """

    def __init__(
        self,
        fft_length: int,
        prefix: int,
        gap: int,
        preamble: np.ndarray,
        integer_cfos: Sequence[int],
        codes: Sequence[Sequence[int]],
    ) -> None:
        self._size, self._prefix, self._preamble = fft_length, prefix, preamble
        self._integer_cfos = sorted(integer_cfos)
        ranks = np.arange(len(preamble)) - len(preamble) // 2
        self._carriers = np.where(ranks < 0, ranks - gap, ranks + gap + 1)
        masked = (4096 + np.arange(4096))[:, None] & np.array(codes)[:, None]
        # (codes, values, pairs)
        self._bits = np.sum([masked >> place & 1 for place in range(13)], axis=0) % 2

    def _spectrum(self, y: np.ndarray, first: int, cfo: float, dc: np.ndarray) -> np.ndarray:
        rotations = np.exp(-2j * np.pi * cfo * np.arange(self._size) / self._size)
        return np.fft.fft((y[first : first + self._size] - dc) * rotations[:, None], axis=0)

    def _symbols(self, y: np.ndarray, cfo: float, dc: np.ndarray, mirrored: bool) -> np.ndarray:
        """(symbols, carriers, N)"""
        starts = range(self._prefix, len(y) - self._size + 1, self._size + self._prefix)
        spectra = np.array([self._spectrum(y, first, cfo, dc) for first in starts])
        return spectra[:, -self._carriers].conj() if mirrored else spectra[:, self._carriers]

    def _observe(self, y: np.ndarray, first: int, cfo: float) -> _Preamble:
        """Both periods from `first` on, with the bins of tones limited: preamble.cc."""
        size, dc = self._size, y[first : first + 2 * self._size].mean(axis=0, dtype=complex)
        both = np.array([self._spectrum(y, at, cfo, dc) for at in (first, first + size)])
        means = (abs(both) ** 2).sum(axis=0).mean(axis=0)
        alive = (means > 1e-30 + 1e-9 * size * abs(dc) ** 2) & (means < 1e30)
        scales = np.where(alive, 1 / means, 0)
        both = np.where(alive, both, 0) * np.sqrt(scales)

        powers, step = (abs(both) ** 2).sum(axis=(0, 2)), max(size // 64, 1)
        median = np.sort(powers[::step][: size // step])[-(len(self._carriers) // 2) // step]
        limit = _TONE_LIMIT * median + 1e-30
        edge = self._carriers[-1] + 2 + max(map(abs, self._integer_cfos))
        in_band = (abs(np.fft.fftfreq(size, 1 / size)) < edge - 0.5) | (2 * edge >= size)
        early, late = both * (in_band * limit / np.maximum(powers, limit))[:, None]

        fractional, weights = _fractional_cfo(early, late)
        sums = (early + late * np.exp(-2j * np.pi * fractional)) * np.sqrt(weights)
        return _Preamble(sums, fractional, dc, scales * weights)

    def _integer_cfo(self, sums: np.ndarray) -> int | None:
        """By differential correlation across neighbouring carriers: integer_cfo.cc."""
        neighbours = np.diff(self._carriers) == 1

        def channel(cfo: int) -> np.ndarray:
            return sums[(self._carriers + cfo) % self._size] * self._preamble.conj()[:, None]

        def match(cfo: int) -> float:
            return abs(np.vdot(channel(cfo)[:-1][neighbours], channel(cfo)[1:][neighbours]))

        best = max(self._integer_cfos, key=match)
        return best if match(best) > _LEAST_MATCH * (abs(channel(best)) ** 2).sum() else None

    def _delay(self, sums: np.ndarray, integer_cfo: int) -> int:
        """Around which the power delay profile fits the prefix best: timing.cc."""
        size, carriers = self._size, self._carriers
        matched = np.cos(np.pi / 2 * carriers / (carriers[-1] + 1)) * self._preamble.conj()
        response = np.zeros_like(sums)
        response[carriers] = sums[(carriers + integer_cfo) % size] * matched[:, None]
        profile = (abs(np.fft.ifft(response, axis=0)) ** 2).sum(axis=1)
        some = np.sort(profile[:: size // 32][: size // (size // 32)])
        noise = some[len(some) // 2] * (2 + 4 / np.sqrt(sums.shape[1]))
        profile = np.maximum(profile - noise, 0.01 * profile)
        reach = min(3 * self._prefix // 2, size // 2 - 1)
        delays = np.arange(-reach, reach + 1)
        far = abs(delays) / self._prefix
        weights = 1.05 - (far - 0.5).clip(0, 1) - 0.05 * far.clip(0, 1) ** 2
        return int((profile[np.add.outer(np.arange(size), delays) % size] @ weights).argmax())

    def synchronize(self, y: np.ndarray, start: int, coarse_cfo: float) -> tuple | None:
        """The start, the CFO, the DC and the antennas' weights: synchronize.cc."""
        size, prefix = self._size, self._prefix
        heard = self._observe(y, start + prefix, coarse_cfo)
        if abs(_wrapped(heard.fractional_cfo - coarse_cfo)) > _MOST_RESIDUAL_CFO:
            heard = self._observe(y, start + prefix, coarse_cfo := heard.fractional_cfo)
        if (integer_cfo := self._integer_cfo(heard.sums)) is None:
            return None
        cfo = integer_cfo + coarse_cfo + _wrapped(heard.fractional_cfo - coarse_cfo)
        late = (self._delay(heard.sums, integer_cfo) - prefix + size // 2) % size - size // 2
        start += late - prefix // 2
        if abs(late) > prefix // 2:
            heard = self._observe(y, start + 2 * prefix, cfo)
            cfo += _wrapped(heard.fractional_cfo - cfo)
        return start, cfo, heard.dc, heard.weights

    def header(
        self, y: np.ndarray, cfo: float, dc: np.ndarray, weights: np.ndarray
    ) -> tuple | None:
        """The ML code and value, whether it is mirrored, and what `_measured` gives: header.cc."""
        pairs, below = self._bits.shape[2], len(self._carriers) // 2
        head = y[: (2 + pairs // below) * (self._size + self._prefix)]
        best, best_score = None, _LEAST_SCORE
        for mirrored in (False, True):
            y = self._symbols(head, cfo, dc, mirrored)[2:]
            y = np.where((abs(y) < 1e15) & (weights > 0), y, 0)
            powers = abs(y[:, : 2 * below].reshape(pairs, 2, -1)) ** 2
            sums = powers @ weights
            soft_bits = (sums[:, 0] - sums[:, 1]) / (sums.sum(axis=1) + sums.mean())
            for code, bits in enumerate(self._bits):
                correlations = (1 - 2 * bits) @ soft_bits
                value = int(correlations.argmax())
                if (score := correlations[value] / np.linalg.norm(soft_bits)) > best_score:
                    sent = np.zeros(y.shape[:2])
                    sent[:, : 2 * below] = 2 * np.eye(2)[bits[value]].reshape(len(y), -1)
                    found = _measured(*self._measure(y, sent, -cfo if mirrored else cfo))
                    best, best_score = (code, value, mirrored, *found, score), score
                    if correlations[value] > _CERTAIN_SHARE * abs(soft_bits).sum():
                        return best
        return best

    def _measure(self, y: np.ndarray, sent: np.ndarray, cfo: float) -> tuple:
        """Of (symbols, carriers, N) values, with the leakage of DC fitted and taken out: snr.cc."""
        leakage = 1 / np.tan(np.pi * (self._carriers + cfo) / self._size + 1e-12) + 1j
        d, empty, full = np.broadcast_to(leakage, sent.shape)[sent == 0], y[sent == 0], y[sent > 0]
        residual = empty - np.outer(d, d.conj() @ empty / np.vdot(d, d))
        noise = (abs(residual) ** 2).sum(axis=0) / max(len(d) - 1, 1)
        signal = np.maximum((abs(full) ** 2 - noise).sum(axis=0) / sent.clip(0).sum(), 1e-3 * noise)
        quarters = (sent == 0).nonzero()[1] // (-(-sent.shape[1] // 32) * 8)
        products = (quarters == np.arange(4)[:, None]) @ (residual[:, :-1].conj() * residual[:, 1:])
        energies = (abs(residual) ** 2).sum(axis=0)
        pairs = len(d) * (abs(products) ** 2).sum(axis=0) / (energies[:-1] * energies[1:] + 1e-300)
        return signal, np.maximum(noise, 1e-5 * signal), pairs.sum() / max(len(pairs), 1)

    def measure(self, planes: np.ndarray, sent: np.ndarray, cfo: float) -> tuple:
        """Each antenna's signal and noise, given the (symbols, carriers) energies sent."""
        y = (planes[:, :, 0] + 1j * planes[:, :, 1].astype(float)).swapaxes(1, 2)
        return self._measure(np.where(abs(y) < 1e15, y, 0), sent, cfo)[:2]

    def prefix_residual(
        self, y: np.ndarray, cfo: float, dc: np.ndarray, gains: np.ndarray
    ) -> tuple:
        """What 8 samples of 4 cyclic prefixes do not cancel, at first and at most: monitor.cc."""
        length = self._size + self._prefix
        if (symbols := len(y) // length - 1) <= 4:
            return 0.0, 0.0
        times = np.add.outer(length * np.arange(symbols) + self._prefix, np.arange(-4, 4))
        left = y[times + self._size] - dc - np.exp(2j * np.pi * cfo) * (y[times] - dc)
        sums = np.convolve((abs(left * gains) ** 2).sum(axis=(1, 2)), np.ones(4), "valid") + 1e-30
        return sums[0] * self._size / 64, sums.max() * self._size / 64

    def planes(
        self,
        y: np.ndarray,
        cfo: float,
        dc: np.ndarray,
        mirrored: bool,
        gains: np.ndarray,
        ceiling: float,
    ) -> np.ndarray:
        """(symbols, N, 2, carriers). An antenna's symbol that is not under the ceiling is zeros."""
        values = (self._symbols(y, cfo, dc, mirrored) * gains).swapaxes(1, 2)
        values = np.where((abs(values) ** 2).mean(axis=2, keepdims=True) < ceiling, values, 0)
        return np.stack([values.real, values.imag], axis=2)

    def powers(self, y: np.ndarray, *tuning: Any) -> np.ndarray:
        """(symbols, carriers), summed over the antennas."""
        return (self.planes(y, *tuning) ** 2).sum(axis=(1, 2))

    def planes_and_powers(self, y: np.ndarray, *tuning: Any) -> tuple[np.ndarray, np.ndarray]:
        return self.planes(y, *tuning), self.powers(y, *tuning)
