"""Permutation codes."""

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


PAPER_CODE = Code((8, 8, 8, 8))
