"""Each method as weights on the powers of the eigenmodes, in units of the noise power.

A form is a row of M + 2 weights: on each mode's power, on the total energy, and a constant. Modes
with no signal weigh nothing in any method but ED, which takes the total energy instead.
"""

from typing import NamedTuple

import numpy as np

from .._common import lib
from ..code import CodeBase


class Forms(NamedTuple):
    """What the kernels need to run a method."""

    weights: np.ndarray  # (1 or K, forms, M + 2)
    rule: object  # how the decider reads them
    slopes: np.ndarray  # (L - 1,) nats per unit of metric, for the sorting rules

    def decider(self, code: CodeBase) -> "lib.Decider":
        return lib.Decider(code.partition, self.rule, self.slopes)


def pack(on_modes: np.ndarray, on_energy: np.ndarray | float, constant: np.ndarray) -> np.ndarray:
    """(..., M) and two of (...) -> (..., M + 2)."""
    extra = np.stack(np.broadcast_arrays(on_energy, constant), axis=-1)
    return np.concatenate([on_modes, extra], axis=-1)


def _ratio(above: np.ndarray | float, below: np.ndarray) -> np.ndarray:
    """above / below, and 0 where below is 0."""
    return above / np.where(below > 0, below, np.inf)


def _costs(energies: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    # Each level's cost less the top level's. That changes no decision, cancels the modes with no
    # signal, and keeps the differences in single precision at both ends of the SNR range.
    powers = 1 + energies[:, None] * eigenvalues[:, None, :]
    gaps = (energies[-1] - energies)[:, None] * eigenvalues[:, None, :]
    return pack(gaps / (powers * powers[:, -1:]), 0.0, -np.log1p(gaps / powers).sum(axis=-1))


def _unbiased(weights: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
    """The estimators r^H A r - P_z tr(A), with A scaled so that tr(A Λ) = 1."""
    weights = _ratio(weights, (weights * eigenvalues[:, None, :]).sum(axis=-1, keepdims=True))
    return pack(weights, 0.0, -weights.sum(axis=-1))


def _slopes(energies: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Δε / (σ_l σ_{l+1}): with it, a gap in metric is the paper's LLR on an isotropic channel."""
    deviations = np.sqrt(variances.mean(axis=0))
    return np.minimum(np.diff(energies) / (deviations[:-1] * deviations[1:]), 1e37)


def method_forms(
    method: str, energies: np.ndarray, eigenvalues: np.ndarray, antennas: int
) -> Forms:
    """The forms of a method, for level energies (L,) and eigenvalues (1 or K, M)."""
    if method in ("ml", "viterbi"):
        rule = lib.Rule.assignment if method == "ml" else lib.Rule.viterbi
        return Forms(_costs(energies, eigenvalues), rule, np.empty(0))

    modes = eigenvalues[:, None, :]
    powers = 1 + energies[:, None] * modes
    share = _ratio(1.0, modes.sum(axis=-1))
    energy_form = pack(np.zeros_like(modes), share, -antennas * share)
    if method == "ed":
        variances = share**2 * ((powers**2).sum(axis=-1) + antennas - modes.shape[-1])
        return Forms(energy_form, lib.Rule.sort, _slopes(energies, variances))

    forms = _unbiased(_ratio(1.0, modes) if method == "hsnr" else modes / powers**2, eigenvalues)
    slopes = _slopes(energies, ((forms[..., :-2] * powers) ** 2).sum(axis=-1))
    if method == "hsnr":
        return Forms(forms, lib.Rule.sort, slopes)
    return Forms(np.concatenate([forms, energy_form], axis=1), lib.Rule.sort_twice, slopes)
