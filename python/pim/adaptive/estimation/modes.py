"""Learns a channel's statistics from received codewords alone.

Every codeword has unit mean power, so the samples' covariance is C_h + P_z I whatever was sent. The
subcarriers decided to be at the lowest level then tell the noise from the signal.
"""

import math
import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..._common import checks, limits
from ...channel import Statistics, sample_covariance
from ...code import CodeBase, checked_code, sort_levels
from ...detector import checked_samples
from .noise import noise_floor

# Single-precision sums cannot see noise further under the signal than this.
_NOISE_FLOOR = 1e-5
_ENOUGH_SUBCARRIERS = 2048
_CLEAR = 6  # deviations of the noise's energy
_OUTLIER = 100  # times the median codeword's energy


def unit_noise_gains(noise: np.ndarray) -> np.ndarray:
    """What brings each antenna to unit noise power; 0 where it has none."""
    return np.where(noise > 0, noise, np.inf) ** -0.5


class Modes(NamedTuple):
    """A channel's eigenmodes, once each antenna is scaled to unit noise power."""

    noise: np.ndarray  # (N,); 0 at an antenna that gives only zeros
    vectors: np.ndarray  # (N, M), the strongest first
    eigenvalues: np.ndarray  # (M,)
    noise_known: bool = True  # to within 3 dB

    @property
    def gains(self) -> np.ndarray:
        return unit_noise_gains(self.noise)

    def covariance(self) -> np.ndarray:
        roots = np.sqrt(self.noise)[:, None] * self.vectors * np.sqrt(self.eigenvalues)
        return roots @ roots.conj().T

    def stand_clear(self, code: CodeBase) -> bool:
        """Whether the noise alone would not mix up the energies of the two lowest levels."""
        step = code.amplitudes[1] ** 2 - code.amplitudes[0] ** 2
        return bool(step * self.eigenvalues.sum() > _CLEAR * np.sqrt(len(self.eigenvalues)))

    def doubt(self) -> str | None:
        """Why the noise power and the SNR cannot be trusted, if they cannot."""
        if self.noise_known:
            return None
        return (
            "the noise power and the SNR may be out by more than 3 dB: the code's lowest amplitude "
            "is above zero, and its signal hides the noise in these codewords; learn from more "
            "codewords, or use a code whose lowest amplitude is 0"
        )

    def snr_db(self) -> float:
        """Signal over noise, in all antennas together."""
        signal = self.noise @ abs(self.vectors) ** 2 @ self.eigenvalues
        return float(10 * np.log10(signal / self.noise.sum()))


def codeword_energies(y: np.ndarray) -> np.ndarray:
    """(B,) energies of (B, K, N) samples."""
    parts = np.ascontiguousarray(y).reshape(len(y), y.shape[1] * y.shape[2]).view(np.float32)
    with np.errstate(all="ignore"):
        return np.einsum("bi,bi->b", parts, parts)


def audible(energies: np.ndarray) -> np.ndarray:
    """Whether codewords of these energies are finite and not silent, to single precision."""
    return (energies > 1e-30) & (energies < 1e30)


def usable_codewords(y: np.ndarray) -> np.ndarray:
    """Those that are finite, not silent, and no wild outlier."""
    energies = codeword_energies(y)
    usable = audible(energies)
    if usable.any():
        usable &= energies <= _OUTLIER * np.median(energies[usable])
    return np.ascontiguousarray(y if usable.all() else y[usable])


def spread_evenly(numbers: np.ndarray, share: float) -> np.ndarray:
    """True for about that share of consecutive numbers, in step with no pattern."""
    turns = numbers * ((5**0.5 - 1) / 2)
    return turns - np.floor(turns) < share


def thinned(y: np.ndarray) -> np.ndarray:
    """Enough of (B, K, N) codewords to measure a few powers on."""
    share = max(_ENOUGH_SUBCARRIERS / y.shape[1], 32) / len(y)
    return y if share >= 1 else y[spread_evenly(np.arange(len(y)), share)]


def shrinkage(values: np.ndarray, variance: float) -> float:
    """How much of the spread of these estimates is real, given the variance of each."""
    freedom, centred = max(len(values) - 1, 1), values - values.sum() / len(values)
    spread = float(centred @ centred) / freedom
    chance = variance * (1 + 2 * math.sqrt(2 / freedom))
    return 1 - variance / spread if spread > chance else 0.0


def pooled_noise(shape: np.ndarray, level: np.ndarray, snapshots: float) -> np.ndarray:
    """Noise powers that differ as `shape` does beyond chance, and average as `level` does."""
    shape = shape ** shrinkage(np.log(shape), 1 / snapshots)
    return shape * ((level / shape).sum() / len(shape))


def _signal_left(code: CodeBase, quiet: np.ndarray, overall: np.ndarray, snapshots: int) -> float:
    """The share of the signal in the covariance of subcarriers decided to be at the lowest level.

    Wrong decisions add some. Off the diagonal there is no noise, so there the share shows, as far
    as the antennas are correlated at all.
    """
    scale = overall.diagonal().real ** -0.5
    quiet, overall = (matrix * np.outer(scale, scale) for matrix in (quiet, overall))
    size, known = len(scale), code.amplitudes[0] ** 2
    own = quiet.diagonal().real
    chance = (own.sum() ** 2 - own @ own) / snapshots  # the quiet samples are among all of them
    shared = np.vdot(overall, quiet).real - own.sum() - chance
    total = np.vdot(overall, overall).real - size
    return float(
        np.clip(known + (shared - known * total) / (total + 20 * size**2 / snapshots), -0.5, 0.9)
    )


def _noise_in(quiet: np.ndarray, overall: np.ndarray, share: float) -> np.ndarray:
    """The noise powers, from mean powers with that share of the signal and with all of it."""
    least = np.maximum(_NOISE_FLOOR * overall, quiet / 100)
    return np.clip((quiet - share * overall) / (1 - share), least, overall)


def _certainty(code: CodeBase, noise: np.ndarray, overall: np.ndarray) -> float:
    """What a snapshot at the lowest level tells of the noise, against one of noise alone."""
    lowest = code.amplitudes[0] ** 2
    return float(np.mean(1 + 2 * lowest / (1 - lowest) * overall / noise) ** -2)


def _antenna_noise(
    code: CodeBase, y: np.ndarray, gram: np.ndarray, snapshots: int, equal: bool
) -> np.ndarray:
    """(N,) noise powers of (B, K, N) codewords, given the covariance of that many snapshots."""
    rows = y.reshape(-1, y.shape[-1])
    squares = np.square(rows.view(np.float32))
    overall = gram.diagonal().real
    live = np.flatnonzero(overall > 1e-12 * overall.max())
    noise = np.full(len(overall), np.inf)
    noise[live] = overall.mean() if equal else overall[live]
    for _ in range(1 if equal else 2):
        metrics = squares @ np.repeat(noise.min() / noise, 2).astype(np.float32)
        lowest = np.flatnonzero(sort_levels(code, metrics.reshape(y.shape[:2])) == 0)
        quiet = sample_covariance(rows[lowest], np.complex64)[np.ix_(live, live)]
        share = _signal_left(code, quiet, gram[np.ix_(live, live)], snapshots)
        # Wrong decisions add signal, which would bend the noise's shape over the antennas. To its
        # level they add about what choosing the quietest subcarriers takes away.
        shape, level = (
            _noise_in(quiet.diagonal().real, overall[live], signal)
            for signal in (share, code.amplitudes[0] ** 2)
        )
        # What is left after taking off the lowest level's own signal is that much less certain.
        snapshots_worth = len(lowest) * _certainty(code, level, overall[live])
        noise[live] = level.mean() if equal else pooled_noise(shape, level, snapshots_worth)
    return np.where(np.isfinite(noise), noise, 0)


def _shrunk(values: np.ndarray, snapshots: int) -> np.ndarray:
    """The powers that new data will have along sample eigenvectors, given descending eigenvalues.

    This is Ledoit and Wolf's quadratic-inverse shrinkage, which also holds with fewer snapshots
    than antennas.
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
    rows = y.reshape(-1, y.shape[-1])
    gram = sample_covariance(rows, np.complex64)
    noise = _antenna_noise(code, y if equal_noise else thinned(y), gram, len(rows), equal_noise)
    live, known = np.flatnonzero(noise), True
    if code.amplitudes[0] > 0:
        power, known = noise_floor(code, y[..., live] * noise[live].astype(np.float32) ** -0.5)
        noise[live] *= max(power, _NOISE_FLOOR * np.mean(gram.diagonal().real[live] / noise[live]))
    gains = noise[live] ** -0.5
    values, basis = np.linalg.eigh(gram[np.ix_(live, live)] * np.outer(gains, gains))
    vectors = np.zeros((len(noise), len(live)), complex)
    vectors[live] = basis[:, ::-1]
    return Modes(noise, vectors, (_shrunk(values[::-1], len(rows)) - 1).clip(0), known)


def estimate_statistics(code: CodeBase, y: ArrayLike) -> Statistics:
    """The covariance (N, N) and the noise power, from received codewords alone.

    It needs no pilots, and copes with fewer subcarriers than antennas. Codewords that are silent,
    not finite, or 20 dB above the others are left out. It warns if a lowest amplitude above zero
    hides the noise, so that its power may be out by more than 3 dB.

    Args:
        y: (B, K, N) samples.

    >>> from gnuradio import pim
    >>> code = pim.Code((8, 8, 8, 8))
    >>> bits = np.random.default_rng(0).integers(0, 2, (100, code.bits))
    >>> y = pim.Channel(np.eye(64), 0.25, seed=1)(code.modulate(code.encode(bits)))
    >>> covariance, noise_power = estimate_statistics(code, y)
    >>> round(noise_power, 2)
    0.25
    """
    samples = checked_samples(y, checked_code(code), None)
    checks.integer("the number of antennas", samples.shape[-1], 1, limits.ANTENNAS)
    if not len(samples := usable_codewords(samples)):
        raise ValueError("y has no codeword that is finite and not all zero; give received samples")
    modes = learn_modes(code, samples, equal_noise=True)
    if doubt := modes.doubt():
        warnings.warn(doubt, stacklevel=2)
    return Statistics(modes.covariance(), float(modes.noise.max()))
