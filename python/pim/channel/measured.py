"""Replays measured channels."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, limits
from .base import EmulatorBase
from .fading import Fading, white_noise
from .statistics import sample_covariance

_PIECE = 2**16  # values that are worked on at once, so that no temporary is the size of the whole


def _pieces(array: np.ndarray) -> Iterator[slice]:
    step = max(_PIECE * len(array) // max(array.size, 1), 1)
    return (slice(first, first + step) for first in range(0, len(array), step))


def _in_double(responses: np.ndarray) -> Iterator[np.ndarray]:
    """(..., N) channels as pieces of (rows, N) complex128."""
    for piece in _pieces(responses):
        rows = responses[piece].reshape(-1, responses.shape[-1])
        yield from (rows[part].astype(complex) for part in _pieces(rows))


def checked_responses(responses: ArrayLike, copy: bool = False) -> np.ndarray:
    """Finite channels, (positions, K, N) complex64."""
    array = checks.shaped("responses", responses, positions=None, subcarriers=None, antennas=None)
    checks.integer("the number of antennas", array.shape[-1], 1, limits.ANTENNAS)
    if array.size > limits.FILE_VALUES:
        raise ValueError(f"responses are past the limit of {limits.FILE_VALUES} values; use fewer")
    if not array.size or not 1e-30 < np.max([abs(r).max() for r in _in_double(array)]) < 1e30:
        raise ValueError("responses must be finite and not all zero; remove the bad measurements")
    return array.astype(np.complex64, copy=copy)


def root_mean_square(responses: np.ndarray) -> float:
    """Of (..., N) channels; 1 if they are all zero, so that it can be divided by."""
    energy = sum(np.vdot(rows, rows).real for rows in _in_double(responses))
    return float(np.sqrt(energy / responses.size)) or 1.0


def at_unit_power(responses: np.ndarray) -> np.ndarray:
    """Scaled by one factor to a mean power of 1, as complex64."""
    scaled = np.empty(responses.shape, np.complex64)
    return np.divide(responses, root_mean_square(responses), out=scaled)


def spread_subcarriers(responses: np.ndarray, count: int) -> np.ndarray:
    """`count` evenly spaced subcarriers from the middle of (positions, subcarriers, N)."""
    measured = responses.shape[1]
    step = measured // count
    if step == 0:
        raise ValueError(
            f"a codeword has {count} subcarriers, but only {measured} were measured; "
            "use a shorter code"
        )
    first = (measured - step * count) // 2
    return responses[:, first : first + step * count : step]


class ReplayedFading(Fading):
    """Measured h_k, position after position. `MeasuredChannel` gives the first arguments.

    Args:
        responses: as `checked_responses` gives them. They are not copied.
        order: the positions in the order of their replay, if not as they stand.
        unit: the responses are divided by it.
    """

    def __init__(
        self,
        responses: np.ndarray,
        noise_power: ArrayLike,
        seed: int | None,
        hold: int = 1,
        order: np.ndarray | None = None,
        unit: float = 1.0,
    ) -> None:
        self._responses, self._order, self._unit = responses, order, unit
        _, self.subcarriers, self.antennas = responses.shape
        self._hold = checks.integer("hold", hold, 1, 2**62)
        self._noise = white_noise(self.antennas, noise_power, seed)

    def __str__(self) -> str:
        return f"{len(self._responses)} positions, hold {self._hold}, {self._noise}"

    def fill(self, sent: np.ndarray, position: int, received: np.ndarray) -> None:
        self._noise.fill(sent, position, received)
        codewords = position // sent.shape[1] + np.arange(len(sent))
        turns = codewords // self._hold % len(self._responses)
        places = turns if self._order is None else self._order[turns]
        for piece in _pieces(received):
            received[piece] += self._responses[places[piece]] * (sent[piece, :, None] / self._unit)


class MeasuredChannel(EmulatorBase):
    """y_k = h_k x_k + z_k, with h_k replayed from measurements.

    Args:
        responses: (positions, K, N), such as a slice of what `load_channels` gives.
        noise_power: P_z, one number or (N,); it may be 0.
        seed: of the noise; None draws a new one.
        hold: codewords that each position lasts. The positions repeat in order.

    Attributes:
        covariance: (N, N), the mean of h h^H.
    """

    def __init__(
        self, responses: ArrayLike, noise_power: ArrayLike, seed: int | None = None, hold: int = 1
    ) -> None:
        own = checked_responses(responses, copy=True)
        super().__init__(ReplayedFading(own, noise_power, seed, hold))
        self.covariance = sample_covariance(own)
