"""The detection methods' names, and what is checked before either twin builds one."""

import math
from typing import Any

import numpy as np

from .._common import checks, limits
from ..channel import checked_covariance, checked_noise, whitened, without_rounding
from ..code import CodeBase, checked_code

DETECTORS = ("ml", "viterbi", "abque", "hsnr", "ed")


def trellis_fits(partition: tuple[int, ...]) -> bool:
    """Whether `viterbi` takes this partition."""
    return math.prod(count + 1 for count in partition) <= limits.TRELLIS_STATES


def checked_method(method: Any, code: CodeBase, options: tuple[str, ...] = DETECTORS) -> str:
    """The method's name, if it can detect this code."""
    name = checks.choice("method", method, options)
    if name == "viterbi" and not trellis_fits(code.partition):
        raise ValueError(
            f"viterbi needs {math.prod(n + 1 for n in code.partition):.3g} trellis states for this "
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
