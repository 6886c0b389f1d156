"""The kernels that work on a code: the compiled ones, or their twins for a reference Code."""

from functools import singledispatch
from typing import TYPE_CHECKING, Any

import numpy as np

from .._common import lib

if TYPE_CHECKING:
    from .base import CodeBase


@singledispatch
def kernels_for(code: "CodeBase") -> Any:
    """The module of kernels. `reference` registers its own for its Code."""
    return lib


def solver_for(code: "CodeBase") -> Any:
    """The kernel that finds the cheapest codewords in (L, B, K) costs."""
    kernels = kernels_for(code)
    return kernels.Decider(code.partition, kernels.Rule.assignment, [])


def sorter_for(code: "CodeBase", slopes: np.ndarray) -> Any:
    """The kernel that sorts (1, B, K) metrics into codewords."""
    kernels = kernels_for(code)
    return kernels.Decider(code.partition, kernels.Rule.sort, slopes.tolist())


def sort_levels(code: "CodeBase", metrics: np.ndarray) -> np.ndarray:
    """(B, K) levels in the order of (B, K) metrics."""
    return sorter_for(code, np.ones(len(code.partition) - 1)).decide(metrics[None])[0]
