"""The detection methods' names, and what is checked before either twin builds one."""

import math
from typing import Any

import numpy as np

from . import _checks, _limits
from ._codebook import Codebook, checked_code
from ._statistics import checked_covariance, checked_noise, whitened, without_rounding

METHODS = ("ml", "viterbi", "abque", "hsnr", "ed")


def trellis_fits(partition: tuple[int, ...]) -> bool:
    """Whether `viterbi` takes this partition."""
    return math.prod(count + 1 for count in partition) <= _limits.TRELLIS_STATES


def checked_method(method: Any, code: Codebook, options: tuple[str, ...] = METHODS) -> str:
    """The method's name, if it can detect this code."""
    name = _checks.choice("method", method, options)
    if name == "viterbi" and not trellis_fits(code.partition):
        raise ValueError(
            f"viterbi needs {math.prod(n + 1 for n in code.partition):.3g} trellis states for this "
            f"partition, and the limit is {_limits.TRELLIS_STATES}; use method 'ml', which makes "
            "the same decisions at any size"
        )
    return name


def receiver_statistics(
    code: Codebook, covariance: Any, noise_power: Any
) -> tuple[np.ndarray, np.ndarray]:
    """The gains (N,) that bring noise to unit power, and the covariances (1 or K, N, N) after."""
    matrix = checked_covariance(covariance, code.length)
    noise = checked_noise(noise_power, matrix.shape[-1])
    return noise**-0.5, whitened(matrix, noise)


def snr_eigenvalues(code: Codebook, covariance: Any, noise_power: Any) -> np.ndarray:
    """(1 or K, N) eigenvalues of the covariance, in units of the noise power."""
    covariances = receiver_statistics(checked_code(code), covariance, noise_power)[1]
    return without_rounding(np.linalg.eigvalsh(covariances))
