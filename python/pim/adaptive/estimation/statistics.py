"""The statistics and the SNR that are reported, with a confidence interval.

With T the mean received power, SNR = (T - P_z) / P_z. By the delta method its relative error is

    (δT - δP_z) / (T - P_z) - δP_z / P_z.

The variance of that is measured between batches of consecutive codewords, so that it holds where
subcarriers or codewords fade together.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from ..._common import checks, limits
from ...channel import Statistics
from ...code import CodeBase, checked_code
from ...detector import checked_samples
from .modes import learn_modes, modes_of, noise_from_lowest
from .noise import NoiseFit, fit_noise
from .samples import codeword_energies, thinned, usable_codewords

# All were set by judgement.
_CONFIDENCE = 0.9999
_FEWEST = 8  # codewords for a fit
_SUBCARRIERS = 2**11, 2**16  # in a first fit, and in a second if that is not precise
_PRECISE = 0.4  # dB of margin, which is a standard error of 2%
_MOST_SAMPLES = 2**22  # in a fit: 32 MB
_BATCHES = 32
_SETTLED = 0.01  # the relative change of the noise powers' ratios that ends the iteration
_MOST_ROUNDS = 8
_LEAST_SNR = 1e-3


class Estimate(NamedTuple):
    statistics: Statistics  # with (N,) noise powers
    snr_db: float
    margin_db: float  # half the width of its confidence interval

    @property
    def warning(self) -> str | None:
        """That the SNR cannot be told, if so, and what would help."""
        if self.margin_db <= 1:
            return None
        return (
            "the SNR and the noise power cannot be told to within 1 dB from these codewords: they "
            "are too few, or the signal is too weak to tell from the noise, or the code's lowest "
            "amplitude is above zero and its signal hides the noise; use more codewords or antennas"
        )


def _margin_db(white: np.ndarray, fit: NoiseFit) -> float:
    """Of the SNR, for the (B, K, N) samples of that fit."""
    powers = codeword_energies(white).astype(float) / white[0].size
    signal = max(powers.mean() - fit.power, _LEAST_SNR * fit.power)
    weight = 1 / signal + 1 / fit.power
    errors = powers.reshape(-1, 2).sum(axis=1) / len(powers) / signal - weight * fit.influence
    batches = np.array_split(errors - errors.mean(), count := min(_BATCHES, len(errors)))
    variance = count * np.var([each.sum() for each in batches], ddof=1)
    error = np.sqrt(variance + weight**2 * fit.model_variance)
    return float(10 / np.log(10) * stdtrit(count - 1, (1 + _CONFIDENCE) / 2) * error)


def _refined(code: CodeBase, y: np.ndarray, noise: np.ndarray) -> tuple[np.ndarray, float]:
    """Better (N,) noise powers for an even number of (B, K, N) codewords, and the SNR's margin.

    The fit gives their common factor, and its posteriors their ratios, in turn: an EM iteration.
    """
    squares = abs(y.reshape(-1, len(noise))) ** 2
    overall = squares.mean(axis=0, dtype=float)
    for _ in range(_MOST_ROUNDS):
        fit = fit_noise(code, white := y * noise.astype(np.float32) ** -0.5)
        noise = noise * fit.power
        count = max(fit.lowest.sum(), 1)
        new = noise_from_lowest(code, fit.lowest @ squares / count, overall, noise, count)
        changes = np.log(new / noise)
        if changes.std() < _SETTLED:
            return noise, _margin_db(white, fit)
        noise = new / np.exp(changes.mean())
    return noise, np.inf


def estimate(code: CodeBase, y: np.ndarray) -> Estimate:
    """From usable (B, K, N) codewords. Antennas that give only zeros do not count."""
    modes, margin_db = learn_modes(code, y), np.inf
    noise, live = modes.noise.copy(), modes.noise > 0
    for subcarriers in _SUBCARRIERS if len(y) >= _FEWEST else ():
        sample = thinned(y, min(subcarriers, _MOST_SAMPLES // len(live)))
        even = sample[len(sample) % 2 :].compress(live, axis=-1)
        noise[live], margin_db = _refined(code, even, modes.noise[live])
        if margin_db < _PRECISE or len(sample) == len(y):
            break
    snr = max(codeword_energies(y).mean(dtype=float) / y.shape[1] / noise.sum() - 1, _LEAST_SNR)
    modes = modes_of(modes.covariance() + np.diag(modes.noise), noise)
    covariance = modes._replace(eigenvalues=(modes.eigenvalues - 1).clip(1e-9)).covariance()
    covariance *= snr * noise.sum() / covariance.trace().real
    noise[~live] = noise[live].mean()
    return Estimate(Statistics(covariance, noise), float(10 * np.log10(snr)), margin_db)


def estimate_statistics(code: CodeBase, y: ArrayLike) -> Statistics:
    """The covariance (N, N) and the mean noise power, from received codewords alone.

    It needs no pilots, and copes with fewer subcarriers than antennas. Codewords that are silent,
    not finite, or 20 dB above the others are left out. It warns if the SNR that the two give cannot
    be told to within 1 dB.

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
    found = estimate(code, samples)
    if found.warning:
        warnings.warn(found.warning, stacklevel=2)
    covariance, noise = found.statistics
    return Statistics(covariance, float(np.mean(np.asarray(noise))))
