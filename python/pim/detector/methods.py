"""The detection methods' names, and what is checked before either twin builds one."""

import math
from typing import Any

import numpy as np

from .._common import checks, limits
from ..channel import checked_covariance, checked_noise, whitened, without_rounding
from ..code import CodeBase, checked_code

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


def receiver_statistics(
    code: CodeBase, covariance: Any, noise_power: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The gains (N,) that bring noise to unit power, and the covariances (1 or K, N, N) after."""
    matrix = checked_covariance(covariance, code.length)
    noise = checked_noise(noise_power, matrix.shape[-1])
    return noise**-0.5, whitened(matrix, noise)


def snr_eigenvalues(code: CodeBase, covariance: Any, noise_power: Any) -> np.ndarray:
    """(1 or K, N) eigenvalues of the covariance, in units of the noise power."""
    covariances = receiver_statistics(checked_code(code), covariance, noise_power)[1]
    return without_rounding(np.linalg.eigvalsh(covariances))
