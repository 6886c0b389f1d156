"""Replays measured channels."""

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, limits
from .base import EmulatorBase
from .fading import Fading, white_noise


def checked_responses(responses: ArrayLike) -> np.ndarray:
    """Finite channels, (positions, K, N) complex64."""
    array = checks.shaped("responses", responses, positions=None, subcarriers=None, antennas=None)
    checks.integer("the number of antennas", array.shape[-1], 1, limits.ANTENNAS)
    if array.size > limits.FILE_VALUES:
        raise ValueError(f"responses are past the limit of {limits.FILE_VALUES} values; use fewer")
    if not array.size or not 1e-30 < abs(array.astype(complex)).max() < 1e30:
        raise ValueError("responses must be finite and not all zero; remove the bad measurements")
    return array.astype(np.complex64)


def at_unit_power(responses: np.ndarray) -> np.ndarray:
    """Scaled by one factor to a mean power of 1, as complex64."""
    power = np.mean(abs(responses.astype(complex)) ** 2)
    return (responses / np.sqrt(power or 1)).astype(np.complex64)


def sample_covariance(responses: np.ndarray) -> np.ndarray:
    """The mean of h h^H over (..., N) channels, (N, N)."""
    rows = responses.reshape(-1, responses.shape[-1]).astype(complex)
    return rows.T @ rows.conj() / len(rows)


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
    """Measured h_k, position after position. `MeasuredChannel` gives the arguments."""

    def __init__(
        self, responses: ArrayLike, noise_power: ArrayLike, seed: int | None, hold: int = 1
    ) -> None:
        self.responses = checked_responses(responses)
        _, self.subcarriers, self.antennas = self.responses.shape
        self._hold = checks.integer("hold", hold, 1, 2**62)
        self._noise = white_noise(self.antennas, noise_power, seed)

    def fill(self, sent: np.ndarray, position: int, received: np.ndarray) -> None:
        self._noise.fill(sent, position, received)
        codewords = position // sent.shape[1] + np.arange(len(sent))
        received += self.responses[codewords // self._hold % len(self.responses)] * sent[..., None]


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
        replay = ReplayedFading(responses, noise_power, seed, hold)
        super().__init__(replay)
        self.covariance = sample_covariance(replay.responses)
