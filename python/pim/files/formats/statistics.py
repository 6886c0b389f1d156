"""Statistics files: a covariance, and perhaps a noise power."""

import numpy as np
from numpy.typing import ArrayLike

from ..._common import require
from ...channel import Statistics, checked_covariance, checked_noise
from ..atomic import PathLike, replacing_from_memory
from ..names import check_output
from . import versions
from .versions import LazyArrays


def save_statistics(
    path: PathLike, covariance: ArrayLike, noise_power: ArrayLike | None = None
) -> None:
    """Write a statistics file, which blocks and commands take in place of a covariance.

    Args:
        path: ending in .npz, or in .mat for MATLAB.
        covariance: (N, N), or (K, N, N) for one a subcarrier.
        noise_power: one number or (N,), if it is known.
    """
    suffix = check_output(path, "statistics")
    arrays = {**versions.stamp("statistics"), "covariance": checked_covariance(covariance)}
    if noise_power is not None:
        checked_noise(noise_power, arrays["covariance"].shape[-1])
        arrays["noise_power"] = np.asarray(noise_power, float)
    with replacing_from_memory(path) as file:
        if suffix == ".mat":
            require("scipy.io", "a MATLAB file").savemat(file, arrays)
        else:
            np.savez(file, **arrays)


def stored_statistics(arrays: LazyArrays) -> Statistics:
    """What `save_statistics` wrote."""
    document = {key: load() for key, load in list(arrays.items())[:8]}
    if document["version"].ndim == 2:  # MATLAB has no scalars and no vectors
        document.update({k: v.squeeze() for k, v in document.items() if k != "covariance"})
    document.update({key: document[key].tolist() for key in ("format", "version")})
    found = versions.fields(document, "statistics", {"covariance"}, {"noise_power"})
    covariance, noise = checked_covariance(found["covariance"]), found.get("noise_power")
    if noise is not None:
        checked_noise(noise, covariance.shape[-1])
    return Statistics(covariance, noise if noise is None or noise.ndim else float(noise))
