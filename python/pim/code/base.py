"""What the native and the reference Code share: the definition of a code, and its facts."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, limits
from .kernels import kernels_for


def checked_partition(partition: Any) -> tuple[int, ...]:
    """The partition as a tuple of 2 to 16 positive counts."""
    if isinstance(partition, str) or not isinstance(partition, Iterable):
        raise ValueError(f"partition must be a sequence such as (8, 8, 8, 8), not {partition!r}")
    counts = tuple(partition)
    if not 2 <= len(counts) <= limits.LEVELS:
        raise ValueError(
            f"partition must have 2 to {limits.LEVELS} levels, such as (8, 8, 8, 8); "
            f"it {f'has {len(counts)}' if counts else 'is empty'}"
        )
    counts = tuple(checks.integer("each positive count of a partition", n, 1) for n in counts)
    if sum(counts) > limits.SUBCARRIERS:
        raise ValueError(
            f"partition adds up to {sum(counts)} subcarriers, and the limit is "
            f"{limits.SUBCARRIERS}; send several shorter codewords instead"
        )
    return counts


def codebook_size(partition: Iterable[int]) -> int:
    """K! / prod(K_l!)"""
    size, total = 1, 0
    for count in partition:
        total += count
        size *= math.comb(total, count)
    return size


def _scaled_amplitudes(partition: tuple[int, ...], amplitudes: ArrayLike | None) -> np.ndarray:
    if amplitudes is None:
        amplitudes = np.arange(len(partition))
    values = checks.shaped("amplitudes", amplitudes, levels=len(partition))
    if values.dtype.kind == "c" or not np.isfinite(values).all() or values.min() < 0:
        raise ValueError(f"amplitudes must be real, finite and not negative, not {values}")
    values = values.astype(float)
    if (np.diff(values) <= 0).any():
        raise ValueError(f"amplitudes must be in strictly ascending order, not {values}")
    # Amplitudes that are scaled already stay as they are, so a stored code reads back equal.
    if values[-1] > 100 or abs(np.average(values**2, weights=partition) - 1) > 1e-14:
        values /= values[-1]
        values /= math.sqrt(np.average(values**2, weights=partition))
    values.flags.writeable = False
    return values


class CodeBase:
    """All orderings of a fixed set of amplitudes over K subcarriers."""

    def __init__(self, partition: Iterable[int], amplitudes: ArrayLike | None = None) -> None:
        self._partition = checked_partition(partition)
        self._amplitudes = _scaled_amplitudes(self._partition, amplitudes)
        self._size = codebook_size(self._partition)

    @cached_property
    def _ranking(self) -> Any:
        return kernels_for(self).Ranking(self._partition)

    @property
    def partition(self) -> tuple[int, ...]:
        """How many subcarriers take each level, {K_l}."""
        return self._partition

    @property
    def amplitudes(self) -> np.ndarray:
        """(L,) amplitudes, scaled to unit average power over a codeword."""
        return self._amplitudes

    @property
    def length(self) -> int:
        """Subcarriers in a codeword, K."""
        return sum(self._partition)

    @property
    def size(self) -> int:
        """The exact number of codewords."""
        return self._size

    @property
    def bits(self) -> int:
        """Bits that a codeword carries, floor(log2(size))."""
        return self._size.bit_length() - 1

    @property
    def spectral_efficiency(self) -> float:
        """log2(size) / K, in bits per subcarrier."""
        return math.log2(self._size) / self.length

    @property
    def rate(self) -> float:
        """The spectral efficiency over that of uncoded ASK, log2(L)."""
        return self.spectral_efficiency / math.log2(len(self._partition))

    def encode(self, bits: ArrayLike) -> np.ndarray:
        """(B, bits) of 0/1 -> (B, K) uint8: the codeword whose lexicographic rank they spell.

        The first bit is the most significant.
        """
        array = checks.shaped("bits", bits, codewords=None, bits=self.bits)
        return self._ranking.encode(checks.digits("bits", array, 2))

    def decode(self, levels: ArrayLike) -> np.ndarray:
        """(B, K) levels -> (B, bits) uint8.

        A codeword that no bits map to (see `is_mapped`) gives the low bits of its rank.
        """
        return self._ranking.decode(self._levels(levels))[0]

    def is_mapped(self, levels: ArrayLike) -> np.ndarray:
        """(B, K) levels -> (B,) bool: False where `encode` never makes that codeword."""
        return self._ranking.decode(self._levels(levels))[1]

    def modulate(self, levels: ArrayLike) -> np.ndarray:
        """(B, K) levels -> (B, K) complex64 amplitudes, all of phase 0."""
        return self._amplitudes.astype(np.complex64).take(self._levels(levels))

    def _levels(self, levels: ArrayLike) -> np.ndarray:
        array = checks.shaped("levels", levels, codewords=None, subcarriers=self.length)
        return checks.digits("levels", array, len(self._partition))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CodeBase) and definition(self) == definition(other)

    def __hash__(self) -> int:
        return hash(definition(self))

    def __reduce__(self) -> tuple[type, tuple]:
        return type(self), definition(self)

    def __repr__(self) -> str:
        amplitudes = ", ".join(f"{value:.6g}" for value in self._amplitudes)
        return f"Code({self._partition}, amplitudes=({amplitudes}))"


def definition(code: CodeBase) -> tuple[tuple[int, ...], tuple[float, ...]]:
    """The arguments that make this code."""
    return code.partition, tuple(code.amplitudes.tolist())


def checked_code(code: Any) -> CodeBase:
    """The argument, if it is a Code."""
    if not isinstance(code, CodeBase):
        raise TypeError(
            f"code must be a pim.Code, such as pim.Code((8, 8, 8, 8)), not {code!r:.60}"
        )
    return code
