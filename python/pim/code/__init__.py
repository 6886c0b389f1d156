"""Permutation codes, where they sit on carriers, and the errors between them."""

from .base import CodeBase, checked_code, codebook_size, definition
from .carriers import CarrierMap
from .errors import count_errors, nearest_levels
from .kernels import kernels_for, solver_for, sort_levels, sorter_for
from .native import PAPER_CODE, Code
from .shares import level_shares
