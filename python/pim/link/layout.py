"""Where each part of a burst lies, in frequency and in time."""

import itertools

import numpy as np
from scipy import fft

from .._common import lib
from ..code import CarrierMap
from .framing import HEADER_BITS, codewords_for
from .profile import DC_GAP, Profile, checked_profile

PREAMBLE_SYMBOLS = 2
_HEADER_COPIES = 3
_PAIRS = 2 * np.eye(2, dtype=np.float32)


def _next_prime(number: int) -> int:
    return next(n for n in itertools.count(number) if all(n % d for d in range(2, n)))


class Layout:
    """A profile's carriers, preamble and header. Arrays run over the occupied carriers, upwards."""

    def __init__(self, profile: Profile) -> None:
        self.profile = checked_profile(profile)
        count, size = profile.carriers, profile.fft_length
        ranks = np.arange(count) - count // 2
        self.carriers = np.where(ranks < 0, ranks - DC_GAP, ranks + DC_GAP + 1)
        self.bins = self.carriers % size
        self.payload = CarrierMap(profile.code, size, self.carriers, profile.interleaved, False)
        # A cubic phase has low peaks, and is unlike itself at any other time or frequency.
        prime = _next_prime(count + 2 * DC_GAP + 1)
        self.preamble = np.exp(2j * np.pi * (self.carriers**3 % prime) / prime).astype(np.complex64)

        pairs = count // 2
        self.header_symbols = -(-_HEADER_COPIES * HEADER_BITS // pairs)
        self.header_bit_of = (np.arange(self.header_symbols * pairs) % HEADER_BITS).reshape(
            -1, pairs
        )
        self.opening_symbols = PREAMBLE_SYMBOLS + self.header_symbols

    def header_energies(self, bits: np.ndarray) -> np.ndarray:
        """(header symbols, carriers): 2 on the lower of a pair for a 0, on the upper for a 1."""
        symbols, pairs = self.header_bit_of.shape
        energies = np.zeros((symbols, len(self.bins)), np.float32)
        energies[:, : 2 * pairs] = _PAIRS[bits[self.header_bit_of]].reshape(symbols, -1)
        return energies

    def payload_symbols(self, length: int) -> int:
        """How many symbols hold a payload of that many bytes."""
        return -(-codewords_for(self.profile.code, length) // self.profile.codewords)

    def spectra(
        self, samples: np.ndarray, symbols: int, offset: float, dc: np.ndarray
    ) -> np.ndarray:
        """(symbols, fft_length, N) spectra of (T, N) samples that start with a symbol's body.

        `offset` is the frequency offset in carriers. A phase common to a symbol is left in, since
        nothing sees it.
        """
        size, distance = self.profile.fft_length, self.profile.symbol_length
        bodies = lib.cut_windows(samples, symbols, size, distance, dc, offset / size)
        return fft.fft(bodies, axis=1, overwrite_x=True)

    def preamble_spectra(self, samples: np.ndarray, offset: float, dc: np.ndarray) -> np.ndarray:
        """The same for the preamble's two bodies, which keep their phases."""
        size = self.profile.fft_length
        bodies = lib.cut_windows(samples, 1, 2 * size, 0, dc, offset / size)
        return fft.fft(bodies.reshape(2, size, -1), axis=1, overwrite_x=True)
