"""Models of the spatial covariance C_h, each with unit power at every antenna.

Angles are in degrees from broadside, and spacings in wavelengths.
"""

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, limits
from .line_of_sight import rician_parts
from .statistics import checked_covariance

__all__ = ["exponential", "local_scattering", "planar", "rician", "steering"]


def _antennas(antennas: int) -> int:
    return checks.integer("antennas", antennas, 1, limits.ANTENNAS)


def _toeplitz(column: np.ndarray) -> np.ndarray:
    lags = np.subtract.outer(np.arange(len(column)), np.arange(len(column)))
    return np.where(lags >= 0, column[abs(lags)], column[abs(lags)].conj())


def exponential(antennas: int, rho: complex) -> np.ndarray:
    """The paper's model, (N, N): entry (m, n) is rho^(m-n) for m >= n, and Hermitian.

    >>> exponential(3, 0.5)[0].tolist()
    [1.0, 0.5, 0.25]
    """
    value = checks.numeric("rho", rho)
    if value.ndim or not abs(value) <= 1 + 1e-12:
        raise ValueError(f"the correlation rho must be at most 1 in magnitude, not {rho!r}")
    return _toeplitz((value * 1.0) ** np.arange(_antennas(antennas), dtype=float))


def steering(antennas: int, angle: float, spacing: float = 0.5) -> np.ndarray:
    """A linear array's response to a plane wave, (N,): exp(j 2π spacing n sin(angle))."""
    sine = np.sin(np.radians(checks.number("angle", angle, -180, 180)))
    turns = checks.number("spacing", spacing, 0, 10) * sine
    return np.exp(2j * np.pi * turns * np.arange(_antennas(antennas)))


def _gaussian_angles(angle: float, spread: float, aperture: float) -> tuple[np.ndarray, np.ndarray]:
    """Angles in radians and their weights, dense enough for an array of so many wavelengths."""
    centre = np.radians(checks.number("angle", angle, -180, 180))
    sigma = np.radians(checks.number("spread", spread, 0, 90))
    # The trapezoid rule is exact to rounding once it samples the fastest phase and the bell.
    reach = min(8.5 * sigma, np.pi)
    step = 2 * np.pi / (2.2 * np.pi * aperture + 20 + 9 / sigma) if sigma > 1e-12 else 0
    if step == 0:
        return np.array([centre]), np.ones(1)
    count = int(np.ceil(2 * reach / step))
    offsets = (np.arange(count) + 0.5) * 2 * reach / count - reach
    wraps = 2 * np.pi * np.arange(-3, 4)[:, None]
    weights = np.exp(-0.5 * ((offsets + wraps) / sigma) ** 2).sum(axis=0)
    return centre + offsets, weights / weights.sum()


def local_scattering(
    antennas: int, angle: float, spread: float, spacing: float = 0.5
) -> np.ndarray:
    """A linear array that sees scatterers around one direction, (N, N).

    The mean of a(θ) a(θ)^H, with a the `steering` vector and θ Gaussian with mean `angle` and
    standard deviation `spread`. The integral is numerical, with no small-angle approximation.
    """
    positions = np.arange(_antennas(antennas)) * checks.number("spacing", spacing, 0, 10)
    angles, weights = _gaussian_angles(angle, spread, positions[-1])
    sines = np.sin(angles)
    return _toeplitz(np.array([np.exp(2j * np.pi * d * sines) @ weights for d in positions]))


def planar(
    rows: int,
    columns: int,
    angle: float,
    spread: float,
    elevation: float = 0.0,
    elevation_spread: float | None = None,
    spacing: float = 0.5,
) -> np.ndarray:
    """An upright planar array that sees scatterers around one direction, (N, N).

    Antenna r·columns + c responds with exp(j 2π spacing (c cos(e) sin(a) + r sin(e))). Azimuth a
    and elevation e are independent and Gaussian; `elevation_spread` defaults to `spread`.
    """
    rows, columns = checks.integer("rows", rows, 1), checks.integer("columns", columns, 1)
    row, column = np.divmod(np.arange(_antennas(rows * columns)), columns)
    spacing = checks.number("spacing", spacing, 0, 10)
    azimuths, azimuth_weights = _gaussian_angles(angle, spread, spacing * columns)
    tilts, tilt_weights = _gaussian_angles(
        elevation,
        spread if elevation_spread is None else elevation_spread,
        spacing * (rows + columns),
    )
    if columns * len(azimuths) * len(tilts) > 10**8:
        raise ValueError(
            f"a planar array {spacing * columns:g} wavelengths wide is past the limit at this "
            "spread; use fewer columns, or local_scattering for a single row"
        )
    turns = 2j * np.pi * spacing
    sideways = np.outer(np.cos(tilts), np.sin(azimuths))
    across = np.array([np.exp(turns * c * sideways) @ azimuth_weights for c in range(columns)])
    across = np.concatenate([across[:0:-1].conj(), across])
    up = np.exp(turns * np.outer(np.arange(1 - rows, rows), np.sin(tilts)))
    by_lag = (up * tilt_weights) @ across.T
    return by_lag[
        np.subtract.outer(row, row) + rows - 1, np.subtract.outer(column, column) + columns - 1
    ]


def rician(
    covariance: ArrayLike, rician_factor: float, line_of_sight: ArrayLike | None = None
) -> np.ndarray:
    """E[h h^H] of a `Channel` with these arguments: the covariance to give its detector."""
    scattered, mean = rician_parts(checked_covariance(covariance), rician_factor, line_of_sight)
    return scattered + np.outer(mean, mean.conj())
