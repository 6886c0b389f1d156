"""The channels that error rates are measured on."""

import functools
import hashlib
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..channel import (
    Fading,
    GaussianFading,
    ReplayedFading,
    checked_interference,
    exponential,
    rician,
    root_mean_square,
    sample_covariance,
    spread_subcarriers,
    strongest_mode,
    with_interference,
)


class _Measured(NamedTuple):
    """The statistics of the measured subcarriers that a codeword uses."""

    unit: float  # their root mean square
    covariance: np.ndarray  # once they are divided by it


def _shuffled(count: int, seed: int) -> np.ndarray:
    order = np.arange(count, dtype=np.uint32)
    # RandomState's draws are the ones that NumPy promises never to change.
    np.random.RandomState(divmod(seed, 2**32)).shuffle(order)
    return order


def _array_bytes(array: np.ndarray | None) -> bytes:
    return b"none" if array is None else repr(array.shape).encode() + array.tobytes()


@dataclass(frozen=True, eq=False)
class Scenario:
    """A channel, less its noise power and seed."""

    label: str
    scattering: np.ndarray | None = None  # the covariance that `Channel` is given
    rho: float | None = None
    rician_factor: float = 0.0
    line_of_sight: np.ndarray | None = None
    responses: np.ndarray | None = None  # (positions, subcarriers, N), replayed instead
    interference: np.ndarray | None = None  # a covariance that adds to the noise
    _measured: dict[int, _Measured] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def paper(cls, antennas: int, rho: float) -> "Scenario":
        return cls("exponential", exponential(antennas, rho), rho)

    def with_rician(self, factor: float, line_of_sight: np.ndarray | None) -> "Scenario":
        if factor == 0:
            return self
        label = f"{self.label}, Rician factor {factor}"
        return replace(self, label=label, rician_factor=factor, line_of_sight=line_of_sight)

    def with_interference(self, interference: ArrayLike | None) -> "Scenario":
        return replace(self, interference=checked_interference(interference, self.antennas, None))

    @property
    def antennas(self) -> int:
        channel = self.responses if self.scattering is None else self.scattering
        assert channel is not None
        return channel.shape[-1]

    @property
    def is_rayleigh(self) -> bool:
        return self.responses is None and self.rician_factor == 0

    @property
    def positions(self) -> int:
        """How many were measured; 1 for a model."""
        return 1 if self.responses is None else len(self.responses)

    def covariance(self, subcarriers: int) -> np.ndarray:
        """E[h h^H], which detectors are given. Measured channels are at unit mean power."""
        if self.scattering is None:
            return self._statistics(subcarriers).covariance
        return rician(self.scattering, self.rician_factor, self.line_of_sight)

    def fading(
        self, subcarriers: int, noise_power: float, seed: int, shuffled: bool = False
    ) -> Fading:
        """With `shuffled`, any stretch of codewords is a fair sample of the measured positions."""
        fading: Fading
        if self.scattering is None:
            order = _shuffled(self.positions, seed) if shuffled else None
            unit = self._statistics(subcarriers).unit
            fading = ReplayedFading(self._used(subcarriers), noise_power, seed, 1, order, unit)
        else:
            fading = GaussianFading(
                self.scattering, noise_power, seed, self.rician_factor, self.line_of_sight
            )
        return with_interference(fading, self.interference, seed, subcarriers)

    def fingerprint(self) -> bytes:
        """All of its arrays that decides a simulation's draws. Checkpoints are filed under it."""
        if self.interference is None:
            return self._channel_fingerprint()
        return self._channel_fingerprint() + b"interference" + _array_bytes(self.interference)

    def _channel_fingerprint(self) -> bytes:
        if self.positions > 1:
            return b"shuffled" + self._responses_digest
        arrays = b"".join(map(_array_bytes, (self.scattering, self.line_of_sight, self.responses)))
        return arrays + b"plane wave" if self._has_plane_wave else arrays

    @functools.cached_property
    def _has_plane_wave(self) -> bool:
        if self.scattering is None or not self.rician_factor or self.line_of_sight is not None:
            return False
        return strongest_mode(self.scattering) is None

    @functools.cached_property
    def _responses_digest(self) -> bytes:
        assert self.responses is not None
        digest = hashlib.sha256(repr(self.responses.shape).encode())
        for part in np.array_split(self.responses, 16):
            digest.update(part.tobytes())
        return digest.digest()

    def _used(self, subcarriers: int) -> np.ndarray:
        assert self.responses is not None
        return spread_subcarriers(self.responses, subcarriers)

    def _statistics(self, subcarriers: int) -> _Measured:
        if subcarriers not in self._measured:
            unit = root_mean_square(used := self._used(subcarriers))
            self._measured[subcarriers] = _Measured(unit, sample_covariance(used) / unit**2)
        return self._measured[subcarriers]
