"""The twin of the kernel that locks on a burst, reads its header and demodulates it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

# lib/sync/ gives the reasons.
_TONE_LIMIT, _LEAST_MATCH, _BLURRING_OFFSET = 4, 0.2, 0.1
_LEAST_SCORE, _CERTAIN, _SNR_ERROR = 5.3, 0.9, 0.07


class _Bodies(NamedTuple):
    sums: np.ndarray  # (bins, N): the preamble's two bodies, weighted and added
    fraction: float  # of the offset
    dc: np.ndarray
    weights: np.ndarray


def _wrapped(turns: float) -> float:
    return turns - round(turns)


def _measured(on: np.ndarray, off: np.ndarray) -> tuple:
    """The header's fields from `signal` on, given the (pairs, N) powers that were on and off."""
    signal = np.maximum((on - off).mean(axis=0) / 2, 1e-3 * off.mean(axis=0))
    noise = np.maximum(off.mean(axis=0), 1e-5 * signal)
    snrs = signal / (noise + 1e-37)
    weak = snrs < 0.1 * snrs.max()
    without = snrs[weak].sum() < max(0.1 * snrs.sum(), _SNR_ERROR * (weak.sum() + 3))
    used = ~weak if without else snrs > 0
    gains = used / np.sqrt(noise + 1e-37)
    return signal, noise, gains, used.sum(), signal.sum() / noise.sum(), snrs.max()


class Ofdm:
    """Its methods take (T, N) samples, and offsets in carriers.

    Args:
        gap: empty carriers on each side of DC.
        offsets: the whole numbers that an offset may be nearest to.
        codes: for each kind of header, the mask of each pair.
    """

    def __init__(
        self,
        fft_length: int,
        prefix: int,
        gap: int,
        preamble: np.ndarray,
        offsets: Sequence[int],
        codes: Sequence[Sequence[int]],
    ) -> None:
        self._size, self._prefix, self._preamble = fft_length, prefix, preamble
        self._offsets, ranks = sorted(offsets), np.arange(len(preamble)) - len(preamble) // 2
        self._carriers = np.where(ranks < 0, ranks - gap, ranks + gap + 1)
        masked = (4096 + np.arange(4096))[:, None] & np.array(codes)[:, None]
        # (codes, values, pairs)
        self._bits = np.sum([masked >> place & 1 for place in range(13)], axis=0) % 2

    def _spectrum(self, y: np.ndarray, first: int, offset: float, dc: np.ndarray) -> np.ndarray:
        turns = np.exp(-2j * np.pi * offset * np.arange(self._size) / self._size)
        return np.fft.fft((y[first : first + self._size] - dc) * turns[:, None], axis=0)

    def _symbols(self, y: np.ndarray, offset: float, dc: np.ndarray, mirrored: bool) -> np.ndarray:
        """(symbols, carriers, N)"""
        starts = range(self._prefix, len(y) - self._size + 1, self._size + self._prefix)
        spectra = np.array([self._spectrum(y, first, offset, dc) for first in starts])
        return spectra[:, -self._carriers].conj() if mirrored else spectra[:, self._carriers]

    def _bodies(self, y: np.ndarray, first: int, offset: float) -> _Bodies:
        size, dc = self._size, y[first : first + 2 * self._size].mean(axis=0, dtype=complex)
        both = np.array([self._spectrum(y, at, offset, dc) for at in (first, first + size)])
        means = (abs(both) ** 2).sum(axis=0).mean(axis=0)
        alive = (means > 1e-30 + 1e-9 * size * abs(dc) ** 2) & (means < 1e30)
        scales = np.where(alive, 1 / means, 0)
        both = np.where(alive, both, 0) * np.sqrt(scales)

        powers, step = (abs(both) ** 2).sum(axis=(0, 2)), max(size // 64, 1)
        median = np.sort(powers[::step][: size // step])[-(len(self._carriers) // 2) // step]
        limit = _TONE_LIMIT * median + 1e-30
        early, late = both * (limit / np.maximum(powers, limit))[:, None]

        products = (early.conj() * late).sum(axis=0)
        energies = (abs(early) ** 2 + abs(late) ** 2).sum(axis=0) / 2 + 1e-20
        correlations = abs(products) / energies
        merits = correlations / (1.1 - correlations) / energies
        angle = float(np.angle(products @ merits))
        sums = (early + late * np.exp(-1j * angle)) * np.sqrt(merits)
        return _Bodies(sums, angle / (2 * np.pi), dc, scales * merits)

    def _whole_offset(self, sums: np.ndarray) -> int | None:
        """Neighbouring carriers see nearly the same channel."""
        neighbours = np.diff(self._carriers) == 1

        def channel(offset: int) -> np.ndarray:
            return sums[(self._carriers + offset) % self._size] * self._preamble.conj()[:, None]

        def match(offset: int) -> float:
            return abs(np.vdot(channel(offset)[:-1][neighbours], channel(offset)[1:][neighbours]))

        best = max(self._offsets, key=match)
        return best if match(best) > _LEAST_MATCH * (abs(channel(best)) ** 2).sum() else None

    def _delay(self, sums: np.ndarray, whole: int) -> int:
        """Around which the paths fit the prefix best."""
        size, carriers = self._size, self._carriers
        matched = np.cos(np.pi / 2 * carriers / (carriers[-1] + 1)) * self._preamble.conj()
        response = np.zeros_like(sums)
        response[carriers] = sums[(carriers + whole) % size] * matched[:, None]
        paths = (abs(np.fft.ifft(response, axis=0)) ** 2).sum(axis=1)
        reach = min(3 * self._prefix // 2, size // 2 - 1)
        delays = np.arange(-reach, reach + 1)
        far = abs(delays) / self._prefix
        merits = 1.05 - (far - 0.5).clip(0, 1) - 0.05 * far.clip(0, 1) ** 2
        return int((paths[np.add.outer(np.arange(size), delays) % size] @ merits).argmax())

    def lock(self, y: np.ndarray, start: int, fraction: float) -> tuple | None:
        """The start, the offset, the DC and the antennas' weights."""
        size, prefix = self._size, self._prefix
        heard = self._bodies(y, start + prefix, fraction)
        if abs(_wrapped(heard.fraction - fraction)) > _BLURRING_OFFSET:
            heard = self._bodies(y, start + prefix, fraction := heard.fraction)
        if (whole := self._whole_offset(heard.sums)) is None:
            return None
        offset = whole + fraction + _wrapped(heard.fraction - fraction)
        late = (self._delay(heard.sums, whole) - prefix + size // 2) % size - size // 2
        start += late - prefix // 2
        if abs(late) > prefix // 2:
            heard = self._bodies(y, start + 2 * prefix, offset)
            offset += _wrapped(heard.fraction - offset)
        return start, offset, heard.dc, heard.weights

    def header(
        self, y: np.ndarray, offset: float, dc: np.ndarray, weights: np.ndarray
    ) -> tuple | None:
        """The code, the value and whether it is mirrored; and then what `_measured` gives."""
        pairs, below = self._bits.shape[2], len(self._carriers) // 2
        opening = y[: (2 + pairs // below) * (self._size + self._prefix)]
        best, best_score = None, _LEAST_SCORE
        for mirrored in (False, True):
            powers = abs(self._symbols(opening, offset, dc, mirrored)[2:, : 2 * below]) ** 2
            powers = np.where((powers < 1e30) & (weights > 0), powers, 0).reshape(pairs, 2, -1)
            sums = powers @ weights
            votes = (sums[:, 0] - sums[:, 1]) / (sums.sum(axis=1) + sums.mean())
            for code, bits in enumerate(self._bits):
                agreements = (1 - 2 * bits) @ votes
                value = int(agreements.argmax())
                if (score := agreements[value] / np.linalg.norm(votes)) > best_score:
                    on, off = (powers[np.arange(pairs), bits[value] ^ flip] for flip in (0, 1))
                    best, best_score = (code, value, mirrored, *_measured(on, off)), score
                    if agreements[value] > _CERTAIN * abs(votes).sum():
                        return best
        return best

    def planes(
        self,
        y: np.ndarray,
        offset: float,
        dc: np.ndarray,
        mirrored: bool,
        gains: np.ndarray,
        ceiling: float,
    ) -> np.ndarray:
        """(symbols, N, 2, carriers). An antenna's symbol that is not under the ceiling is zeros."""
        values = (self._symbols(y, offset, dc, mirrored) * gains).swapaxes(1, 2)
        values = np.where((abs(values) ** 2).mean(axis=2, keepdims=True) < ceiling, values, 0)
        return np.stack([values.real, values.imag], axis=2)

    def powers(self, y: np.ndarray, *tuning: Any) -> np.ndarray:
        """(symbols, carriers), summed over the antennas."""
        return (self.planes(y, *tuning) ** 2).sum(axis=(1, 2))
