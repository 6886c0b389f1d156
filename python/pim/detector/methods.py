"""The detection methods' names, and what is checked before either twin builds one."""

import math
from typing import Any

from .._common import checks, limits
from ..code import CodeBase

DETECTORS = ("ml", "viterbi", "abque", "hsnr", "ed")


def trellis_states(partition: tuple[int, ...]) -> int:
    return math.prod(count + 1 for count in partition)


def detectors_for(code: CodeBase) -> list[str]:
    """All, but `viterbi` only if its trellis is within the limit."""
    fits = trellis_states(code.partition) <= limits.TRELLIS_STATES
    return [name for name in DETECTORS if fits or name != "viterbi"]


def checked_method(method: Any, code: CodeBase, options: tuple[str, ...] = DETECTORS) -> str:
    """The method's name, if it can detect this code."""
    name = checks.choice("method", method, options)
    if name == "viterbi" and name not in detectors_for(code):
        raise ValueError(
            f"viterbi needs {trellis_states(code.partition):.3g} trellis states for this "
            f"partition, and the limit is {limits.TRELLIS_STATES}; use method 'ml', which makes "
            "the same decisions at any size"
        )
    return name
