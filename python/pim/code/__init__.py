"""Permutation codes, where they sit on carriers, and the errors between them."""

from .base import CodeBase, checked_code, codebook_size
from .carriers import CarrierMap
from .errors import count_errors, nearest_levels
from .native import Code
