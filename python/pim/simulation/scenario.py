"""The channels that error rates are measured on."""

from dataclasses import dataclass, replace

import numpy as np

from ..channel import (
    Fading,
    GaussianFading,
    ReplayedFading,
    at_unit_power,
    exponential,
    rician,
    sample_covariance,
    spread_subcarriers,
)


@dataclass(frozen=True, eq=False)
class Scenario:
    """A channel, less its noise power and seed."""

    label: str
    scattering: np.ndarray | None = None  # the covariance that `Channel` is given
    rho: float | None = None
    rician_factor: float = 0.0
    line_of_sight: np.ndarray | None = None
    responses: np.ndarray | None = None  # (positions, subcarriers, N), replayed instead

    @classmethod
    def paper(cls, antennas: int, rho: float) -> "Scenario":
        return cls("exponential", exponential(antennas, rho), rho)

    def with_rician(self, factor: float, line_of_sight: np.ndarray | None) -> "Scenario":
        if factor == 0:
            return self
        label = f"{self.label}, Rician factor {factor}"
        return replace(self, label=label, rician_factor=factor, line_of_sight=line_of_sight)

    @property
    def is_rayleigh(self) -> bool:
        return self.responses is None and self.rician_factor == 0

    def covariance(self, subcarriers: int) -> np.ndarray:
        """E[h h^H], which detectors are given."""
        if self.scattering is None:
            return sample_covariance(self.replayed(subcarriers))
        return rician(self.scattering, self.rician_factor, self.line_of_sight)

    def replayed(self, subcarriers: int) -> np.ndarray:
        """The measured channels of a codeword's subcarriers, at unit mean power."""
        assert self.responses is not None
        return at_unit_power(spread_subcarriers(self.responses, subcarriers))

    def fading(self, subcarriers: int, noise_power: float, seed: int) -> Fading:
        if self.scattering is None:
            return ReplayedFading(self.replayed(subcarriers), noise_power, seed)
        return GaussianFading(
            self.scattering, noise_power, seed, self.rician_factor, self.line_of_sight
        )
