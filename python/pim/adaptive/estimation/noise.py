"""The noise power under a code whose lowest level is not silent.

No subcarrier then holds noise alone, and under a strong signal the lowest level's power less its
signal is lost in chance. The noise shows in the modes that hold least signal, and in the ratios of
the levels' powers. Maximum likelihood weighs both, and says how sure they are.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from ...code import CodeBase, sort_levels

_OCTAVES = np.array([-17, -12, -9, -7, -5, -3, -1, 1])  # from the weakest mode, where to look first
_ROUNDS = 3  # of expectation and maximisation at each noise power, and of scoring in each
_SURE = 3.0  # nats under the best fit, or 2.4 standard errors, at which a power is ruled out
_LIKELY = 0.5  # and one standard error
_APART = 12  # noise powers in the square of a gap between levels, which is five deviations
_SNAPSHOTS = 4  # for each antenna, from which on a covariance's weak modes are of use
_OWN_ANTENNAS = 32  # the most for which each subcarrier's own modes are worth their cost
_CLEARLY = 0.8  # a ratio of powers that chance does not give
_RAYLEIGH = 0.1  # how far the powers' mean square may be from Rayleigh's


class Floor(NamedTuple):
    power: float
    known: bool  # to within 3 dB


class _Profile:
    """The likelihood of (n, M) mode powers in Rayleigh fading, as a function of the noise power."""

    def __init__(self, code: CodeBase, powers: np.ndarray) -> None:
        self._energies = code.amplitudes[:, None] ** 2
        self._shares = np.array(code.partition) / code.length
        # Modes within 1.5 dB of each other are taken together.
        bands = np.floor(2 * np.log2(powers.mean(axis=0)))
        members = np.unique(bands)[:, None] == bands
        self._sizes, self._sums = members.sum(axis=1), members.astype(float) @ powers.T
        self._received = self._sums.mean(axis=1) / self._sizes
        self.weakest = float(self._received[0])

    def _expect(self, variances: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-likelihood, and (L, n) chances of the levels."""
        constants = np.log(self._shares) - np.log(variances) @ self._sizes
        logs = constants[:, None] - 1 / variances @ self._sums
        peak = logs.max(axis=0)
        odds = np.exp(np.maximum(logs - peak, -60), dtype=np.float32)
        total = odds.sum(axis=0)
        return float((peak + np.log(total)).sum()), (odds / total).astype(float)

    def _variances(self, noise: float) -> np.ndarray:
        """(L, bands), at the signal powers that suit this noise power best."""
        energies, signal = self._energies, (self._received - noise).clip(0)
        for _ in range(_ROUNDS):
            chances = self._expect(energies * signal + noise)[1]
            counts, sums = chances.sum(axis=1)[:, None], chances @ self._sums.T / self._sizes
            for _ in range(_ROUNDS):
                weights = energies / (energies * signal + noise) ** 2
                excess = (weights * (sums - counts * noise)).sum(axis=0)
                signal = (excess / (weights * energies * counts).sum(axis=0)).clip(0)
        return energies * signal + noise

    def misfit(self, octaves: float) -> float:
        """The negative log-likelihood, with the noise that far above the weakest mode."""
        return -self._expect(self._variances(self.weakest * 2.0**octaves))[0]

    def spread(self, noise: float) -> float:
        """The mean square of the whitened energy, over what Rayleigh fading would give."""
        relative = self._variances(noise) / self._received
        expected = self._shares @ ((relative @ self._sizes) ** 2 + relative**2 @ self._sizes)
        return float(np.mean((1 / self._received @ self._sums) ** 2) / expected)


def _powers(y: np.ndarray) -> np.ndarray:
    """(n, M) powers of (groups, snapshots, N) samples along each group's modes, weakest first.

    Each half is measured along the other's modes, which cannot have fitted its noise.
    """
    halves, parts = np.array_split(y, 2, axis=1), []
    for own, other in (halves, halves[::-1]):
        vectors = np.linalg.eigh(other.conj().swapaxes(1, 2) @ other)[1]
        parts.append((abs(own @ vectors) ** 2).reshape(-1, y.shape[-1]))
    return np.concatenate(parts).clip(1e-12)


def _sharpest_powers(y: np.ndarray) -> np.ndarray:
    """Along each subcarrier's own modes, if they are emptier: a still channel fills only one."""
    codewords, length, antennas = y.shape
    pooled = _powers(y.reshape(1, -1, antennas))
    if not 1 < antennas <= min(length, _OWN_ANTENNAS) or codewords < _SNAPSHOTS * antennas:
        return pooled
    own = _powers(y.swapaxes(0, 1))
    return own if own[:, 0].mean() < _CLEARLY * pooled[:, 0].mean() else pooled


def _still_floor(code: CodeBase, sizes: np.ndarray) -> Floor:
    """From (B, K) magnitudes at one antenna, which on a still channel vary by noise alone."""
    gains = np.sqrt((sizes**2).mean(axis=0)).clip(1e-6)
    for _ in range(_ROUNDS):
        levels = sort_levels(code, sizes / gains)
        sent = code.amplitudes[levels]
        gains = ((sent * sizes).sum(axis=0) / (sent**2).sum(axis=0)).clip(1e-6)
    powers = 2 * (sizes - gains * sent) ** 2 + 1e-12  # half of the noise moves the magnitude
    low, top = powers[levels == 0].mean(), powers[levels == levels.max()].mean()
    # Fading would closure the top level more, and levels that overlap would hide some of the noise.
    gap = np.diff(code.amplitudes).min() * gains.mean()
    return Floor(float(powers.mean()), bool(top < 2 * low and gap**2 > _APART * powers.mean()))


def noise_floor(code: CodeBase, y: np.ndarray) -> Floor:
    """The noise power of (B, K, N) samples, scaled to make it about 1 at each antenna."""
    if y.shape[0] * y.shape[1] < _SNAPSHOTS * max(y.shape[2], 8):
        return Floor(1.0, False)
    profile = _Profile(code, _sharpest_powers(y.astype(complex)))
    nearest = int(np.argmin([profile.misfit(octaves) for octaves in _OCTAVES]))
    around = _OCTAVES[max(nearest - 1, 0)], _OCTAVES[min(nearest + 1, len(_OCTAVES) - 1)]
    best = minimize_scalar(profile.misfit, bounds=around, method="bounded", options={"xatol": 0.04})
    octaves, limit = float(best.x), best.fun + _SURE
    spread = profile.spread(profile.weakest * 2**octaves)
    sharp = min(profile.misfit(octaves - 1), profile.misfit(octaves + 1)) > limit
    rayleigh, empty = abs(spread - 1) < _RAYLEIGH, octaves > -1
    if y.shape[2] > 1:
        # A mode with hardly any signal shows the noise, whatever the fading.
        known = sharp and (rayleigh or empty)
    elif (still := _still_floor(code, abs(y[..., 0]).astype(float))).known:
        return still
    else:
        # At a lone antenna, a signal that fades less than Rayleigh's passes for noise.
        known = sharp and rayleigh and not empty
    # Where no noise at all fits as well, take the most that does, not to overstate the SNR.
    if profile.misfit(_OCTAVES[0]) < (likely := best.fun + _LIKELY):
        while octaves < 0 and profile.misfit(octaves + 1) < likely:
            octaves += 1
    return Floor(profile.weakest * 2**octaves, bool(known))
