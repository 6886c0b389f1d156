"""Where codewords sit in an OFDM symbol."""

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, limits
from .base import CodeBase, checked_code


def centred_carriers(count: int) -> np.ndarray:
    """That many carriers around an empty DC."""
    return np.delete(np.arange(-(count // 2), count - count // 2 + 1), count // 2)


def _checked_carriers(carriers: ArrayLike, fft_length: int) -> np.ndarray:
    array = checks.numeric("carriers", carriers)
    if array.ndim == 2 and len(array) == 1:  # as GNU Radio's allocator takes them
        array = array[0]
    array = checks.shaped("carriers", array, carriers=None)
    low, high = -(fft_length // 2), fft_length - 1
    if array.size and (array.dtype.kind not in "iu" or array.min() < low or array.max() > high):
        raise ValueError(f"carriers must be whole numbers from {low} to {high}, where 0 is DC")
    signed = (array.astype(int) - low) % fft_length + low
    if len(np.unique(signed)) < len(signed):
        raise ValueError("carriers names a carrier twice; list each one once")
    return signed


class CarrierMap:
    """Puts codewords on the carriers of OFDM symbols, and takes them off again.

    A symbol holds as many whole codewords as its carriers can; carriers left over stay empty. A
    quadratic phase, which no detector sees, keeps the symbol from adding up to an impulse.

    Args:
        code: the Code.
        fft_length: bins in a symbol.
        carriers: the occupied carriers, in order; 0 is DC and negative ones lie below it. The
            default is as many codewords as fit in 7/8 of the band, around an empty DC.
        interleaved: deal the carriers out to the codewords in turn, not in contiguous runs.
        shift: DC is in the middle of a symbol, as for GNU Radio's FFT with Shift on.

    Attributes:
        bins: (codewords in a symbol, K), the bin of each subcarrier.

    >>> from gnuradio import pim
    >>> pim.CarrierMap(pim.Code((1, 1)), 8, [-2, -1, 1, 2], interleaved=True).bins.tolist()
    [[2, 5], [3, 6]]
    """

    def __init__(
        self,
        code: CodeBase,
        fft_length: int,
        carriers: ArrayLike | None = None,
        interleaved: bool = False,
        shift: bool = True,
    ) -> None:
        length = checked_code(code).length
        self._fft_length = checks.integer("fft_length", fft_length, 2, limits.FFT_LENGTH)
        if carriers is None:
            room = max(self._fft_length * 7 // 8, min(length, self._fft_length - 1))
            carriers = centred_carriers(room // length * length or room)
        occupied = _checked_carriers(carriers, self._fft_length)
        codewords = len(occupied) // length
        if codewords == 0:
            raise ValueError(
                f"a codeword needs {length} carriers, but there are {len(occupied)}; "
                "occupy more carriers, or use a longer FFT or a shorter code"
            )
        used = occupied[: codewords * length]
        used = used.reshape(length, codewords).T if interleaved else used.reshape(codewords, length)
        self.bins: np.ndarray = (used + (self._fft_length // 2 if shift else 0)) % self._fft_length
        # The group delay sweeps one period, which is shorter when carriers are a fixed step apart.
        offsets = used - used.min()
        offsets //= np.gcd.reduce(offsets.ravel())
        self._phases = np.exp(1j * np.pi * offsets**2 / (offsets.max() + 1)).astype(np.complex64)

    def __repr__(self) -> str:
        codewords, length = self.bins.shape
        return f"<CarrierMap: {codewords} x {length} subcarriers in {self._fft_length} bins>"

    def allocate(self, x: ArrayLike) -> np.ndarray:
        """(B, K) amplitudes -> (symbols, fft_length) complex64. B must fill whole symbols."""
        codewords, length = self.bins.shape
        sent = checks.shaped("x", x, np.complex64, codewords=None, subcarriers=length)
        if len(sent) % codewords:
            raise ValueError(f"x has {len(sent)} codewords; pad it to a multiple of {codewords}")
        symbols = np.zeros((len(sent) // codewords, self._fft_length), np.complex64)
        symbols[:, self.bins] = sent.reshape(-1, codewords, length) * self._phases
        return symbols

    def extract(self, symbols: ArrayLike) -> np.ndarray:
        """(symbols, fft_length, N) -> (B, K, N) complex64, with the phases taken off again."""
        array = checks.shaped(
            "symbols", symbols, np.complex64, symbols=None, bins=self._fft_length, antennas=None
        )
        received = array.take(self.bins, axis=1)
        with np.errstate(invalid="ignore"):
            received *= self._phases.conj()[..., None]
        return received.reshape(len(array) * len(self.bins), self.bins.shape[1], array.shape[-1])
