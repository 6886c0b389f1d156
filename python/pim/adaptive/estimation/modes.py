"""A channel's eigenmodes, from received codewords alone.

The model is y = h x + z. Every codeword has unit mean power, so whatever was sent,

    R = E[y y^H] = C_h + diag(P_z).

The noise powers are decision-directed: the subcarriers that the energy detector puts at the lowest
level ε have the mean power Q = ε C_h + P_z at each antenna, so P_z = (Q - ε R) / (1 - ε). Wrong
decisions bias that at a low SNR, which costs a detector little; `noise.py` makes the estimate
that is reported. The modes are the eigenvectors of R once the noise is whitened.
"""

import math
from typing import NamedTuple

import numpy as np

from ...channel import adjoint
from ...code import CodeBase, sort_levels
from .samples import covariance_of, thinned

NOISE_FLOOR = 1e-5  # of the power: a hundred times the rounding of single precision
_RIDGE = 20  # times the off-diagonal power that chance gives; set by judgement


class Modes(NamedTuple):
    """A channel's eigenmodes, once each antenna is scaled to unit noise power."""

    noise: np.ndarray  # (N,); 0 at an antenna that gives only zeros
    vectors: np.ndarray  # (N, M), the strongest first
    eigenvalues: np.ndarray  # (M,)

    @property
    def gains(self) -> np.ndarray:
        """What brings each antenna to unit noise power; 0 where it has none."""
        return np.where(self.noise > 0, self.noise, np.inf) ** -0.5

    def covariance(self) -> np.ndarray:
        roots = np.sqrt(self.noise)[:, None] * self.vectors * np.sqrt(self.eigenvalues)
        return roots @ adjoint(roots)

    def with_noise_times(self, factor: float) -> "Modes":
        """The same received covariance, with more or less of it taken for noise."""
        eigenvalues = ((self.eigenvalues + 1) / factor - 1).clip(0)
        return Modes(self.noise * factor, self.vectors, eigenvalues)


def modes_of(covariance: np.ndarray, noise: np.ndarray) -> Modes:
    """The eigendecomposition of an (N, N) matrix, scaled by (N,) noise powers."""
    live = np.flatnonzero(noise)
    gains = noise[live] ** -0.5
    values, basis = np.linalg.eigh(covariance[np.ix_(live, live)] * np.outer(gains, gains))
    vectors = np.zeros((len(noise), len(live)), complex)
    vectors[live] = basis[:, ::-1]
    return Modes(noise, vectors, values[::-1].clip(0))


def shrinkage(values: np.ndarray, variance: float) -> float:
    """The James-Stein weight 1 - variance / spread, for estimates that each have that variance.

    It is 0 unless their spread is two standard errors above what chance gives.
    """
    freedom, centred = max(len(values) - 1, 1), values - values.sum() / len(values)
    spread = float(centred @ centred) / freedom
    chance = variance * (1 + 2 * math.sqrt(2 / freedom))
    return 1 - variance / spread if spread > chance else 0.0


def noise_from_lowest(
    code: CodeBase,
    quiet: np.ndarray,
    overall: np.ndarray,
    noise: np.ndarray,
    count: float,
    leak: float = 0.0,
) -> np.ndarray:
    """(N,) noise powers from the diagonals of Q and R. They differ only beyond chance.

    Args:
        noise: the estimate so far.
        count: the samples in Q.
        leak: the share of the signal that wrong decisions add to Q. It would bend the powers'
            ratios; to their mean it adds about what choosing the quietest samples takes away.
    """
    lowest, least = code.amplitudes[0] ** 2, np.maximum(NOISE_FLOOR * overall, quiet / 100)
    level, shape = (
        np.clip((quiet - share * overall) / (1 - share), least, overall)
        for share in (lowest, np.clip(lowest + leak, -0.5, 0.9))
    )
    # Taking off the lowest level's own signal leaves a difference of two uncertain powers.
    variance = (
        np.mean(1 + 2 * lowest / (1 - lowest) * overall / np.minimum(level, noise)) ** 2 / count
    )
    shape **= shrinkage(np.log(shape), variance)
    return shape * np.mean(level / shape)


def _leak(code: CodeBase, quiet: np.ndarray, received: np.ndarray, snapshots: int) -> float:
    """A ridge regression of Q on R off their diagonals, where there is no noise."""
    scale = np.outer(*[received.diagonal().real ** -0.5] * 2)
    quiet, received, size = quiet * scale, received * scale, len(scale)
    own = quiet.diagonal().real
    chance = (own.sum() ** 2 - own @ own) / snapshots  # the quiet samples are among all of them
    shared = np.vdot(received, quiet).real - own.sum() - chance
    total = np.vdot(received, received).real - size
    return (shared - code.amplitudes[0] ** 2 * total) / (total + _RIDGE * size**2 / snapshots)


def _noise_powers(code: CodeBase, y: np.ndarray, received: np.ndarray, equal: bool) -> np.ndarray:
    """(N,), by the energy detector's decisions on (B, K, N) codewords with the covariance R."""
    powers = received.diagonal().real.copy()
    powers *= (live := powers > 1e-12 * powers.max())
    rows, overall = thinned(y).reshape(-1, len(live)), powers[live]
    if not live.all():
        rows, received = rows.compress(live, axis=1), received[np.ix_(live, live)]
    squares = rows.view(np.float32) ** 2
    noise = np.full(len(overall), overall.mean()) if equal else overall
    for _ in range(1 if equal else 2):
        metrics = squares @ (noise.min() / noise).astype(np.float32).repeat(2)
        chosen = rows[sort_levels(code, metrics.reshape(-1, code.length)).ravel() == 0]
        quiet = covariance_of(code, chosen)
        leak = _leak(code, quiet, received, y.shape[0] * y.shape[1])
        noise = noise_from_lowest(code, quiet.diagonal().real, overall, noise, len(chosen), leak)
    powers[live] = noise.mean() if equal else noise
    return powers


def _shrunk(values: np.ndarray, snapshots: int) -> np.ndarray:
    """The powers that new data will have along sample eigenvectors, given descending eigenvalues.

    This is Ledoit and Wolf's quadratic-inverse shrinkage, with their bandwidth. It also holds with
    fewer snapshots than antennas.
    """
    size, ratio = len(values), len(values) / snapshots
    inverse = 1 / values[:snapshots].clip(1e-3)
    width = (min(ratio, 1 / ratio) ** 2 / size) ** 0.35
    kernel = np.mean(inverse / (inverse * (1 - 1j * width) - inverse[:, None]), axis=1)
    if ratio <= 1:
        shrunk = 1 / (inverse * abs(1 - ratio + ratio * kernel) ** 2)
    else:
        unseen = np.full(size - snapshots, 1 / ((ratio - 1) * inverse.mean()))
        shrunk = np.concatenate([1 / (inverse * abs(kernel) ** 2), unseen])
    return np.sort(np.minimum(shrunk, values[0]))[::-1]


def learn_modes(code: CodeBase, y: np.ndarray, equal_noise: bool = False) -> Modes:
    """The modes of usable (B, K, N) codewords."""
    received = covariance_of(code, y)
    modes = modes_of(received, _noise_powers(code, y, received, equal_noise))
    powers = _shrunk(modes.eigenvalues, y.shape[0] * y.shape[1])
    # A lowest level that is not silent can hide the noise, which the weakest mode then bounds.
    factor = np.clip(powers[-1], NOISE_FLOOR * powers.mean(), 1) if code.amplitudes[0] else 1.0
    return modes._replace(eigenvalues=powers - 1).with_noise_times(factor)


def _orthonormal(vectors: np.ndarray) -> np.ndarray:
    """A basis of each of a stack of (N, r) matrices."""
    if vectors.shape[-1] > 1:
        return np.linalg.qr(vectors)[0]
    return vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30)


def subcarrier_modes(white: np.ndarray, rank: int) -> np.ndarray:
    """Each subcarrier's strongest modes in (K, B, N) samples, as (K, rank, N) rows u^H.

    Two rounds of subspace iteration start from its strongest samples.
    """
    parts = white.view(np.float32)
    strongest = np.argsort(-np.einsum("kbn,kbn->kb", parts, parts), axis=1)[:, :rank]
    basis = _orthonormal(adjoint(white[np.arange(len(white))[:, None], strongest]))
    for _ in range(2):
        basis = _orthonormal(adjoint(adjoint(white @ basis) @ white))
    inside = white @ basis
    return (basis @ np.linalg.eigh(adjoint(inside) @ inside)[1][..., ::-1]).swapaxes(1, 2)
