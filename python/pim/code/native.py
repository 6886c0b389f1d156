"""Permutation codes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._common import lib
from .base import CodeBase


class Code(CodeBase):
    """All orderings of a fixed set of amplitudes over K subcarriers.

    Args:
        partition: how many subcarriers take each level, {K_l}, lowest level first.
        amplitudes: (L,) in ascending order, at any scale. The default is uniform unipolar ASK.

    >>> code = Code((2, 1, 1))
    >>> code.size, code.bits
    (12, 3)
    >>> code.encode([[0, 0, 0], [1, 1, 1]]).tolist()
    [[0, 0, 1, 2], [1, 0, 2, 0]]
    """

    _kernels = lib

    def __init__(self, partition: Iterable[int], amplitudes: ArrayLike | None = None) -> None:
        super().__init__(partition, amplitudes)
        self._ranking = lib.Ranking(self.partition)

    def _unrank(self, bits: np.ndarray) -> np.ndarray:
        return self._ranking.encode(bits)

    def _rank(self, levels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self._ranking.decode(levels)
