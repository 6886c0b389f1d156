"""Permutation codes, on the pure-Python twins."""

from ..code import CodeBase, kernels_for
from . import kernels


class Code(CodeBase):
    """The twin of `pim.Code`."""


kernels_for.register(Code, lambda code: kernels)
