"""Tells signal, noise and interference apart, once a burst's empty cells are known.

In each sub-band, R₀ is the covariance of the empty cells and R₁ that of the others. The signal is
the principal generalised eigenvectors of the two. The noise is the mean of those eigenvalues of R₀
that white noise could give, by the Marchenko-Pastur law, in the median sub-band. Interference is
the rest of R₀. Noise is taken to be equal at the antennas, and what fills every direction at most
frequencies cannot be told from it.
"""

from dataclasses import dataclass

import numpy as np

from ..demod.carriers import Carriers
from ..format.layout import Layout
from ..sync.acquisition import ofdm_kernel
from ..sync.burst import Burst
from .covariance import CovarianceEstimator, NoiseCovariance
from .filtering import filtered

_CELLS_AN_ANTENNA = 4  # so that the eigenvalues of noise lie within 1/4 and 9/4 of their mean
_FEWEST_CELLS = 48  # with under 12, that range would take in any source at two antennas
_LOADING = 0.01  # of the filter: what the FFT window leaks of a source is then under the noise
_NARROW = 4  # times the median carrier's interference; fading seldom gives a wide source that much
_ONE_SOURCE = 0.1  # echoes give a source weaker directions too, with up to -13 dB of its power


@dataclass(frozen=True)
class Powers:
    """Of one burst and what it met, on a carrier, at one antenna, as the FFT has them."""

    signal: np.ndarray  # (N,) on a carrier of unit energy
    noise: float
    spectrum: np.ndarray  # (carriers,) of interference and noise together

    @property
    def snr(self) -> float:
        return float(self.signal.mean()) / self.noise

    @property
    def sinr(self) -> float:
        return float(self.signal.mean()) / max(float(self.spectrum.mean()), self.noise)


@dataclass(frozen=True)
class Interference(Powers):
    """With where it comes from."""

    directions: int  # that the interference comes from, where it is strongest
    values: np.ndarray  # (carriers, symbols, N) at the antennas
    covariance: NoiseCovariance  # R₀
    empty: np.ndarray  # (symbols, carriers): the cells that it is from

    def carriers(self) -> Carriers:
        """The burst's, with the interference nulled and all that is left at unit power."""
        antennas, cells = self.values.shape[2], self.covariance.cells
        # Few cells make some eigenvalues too small, and the loading makes up for that.
        white = self.covariance.loaded(self.noise * antennas / cells).whiten(self.values)
        white /= np.sqrt(np.mean(abs(white[self.empty.T]) ** 2)) + np.float32(1e-18)
        return Carriers.of(white.transpose(1, 2, 0), white.shape[2])


def is_usual(spectrum: np.ndarray) -> np.ndarray:
    """Where no narrow source lies, under which the signal could not be measured."""
    return spectrum <= _NARROW * np.median(spectrum)


def _signal(empty: NoiseCovariance, full: NoiseCovariance) -> np.ndarray:
    """(N,) in a cell that is not empty."""
    roots = np.linalg.cholesky(empty.loaded(0.01 * empty.powers()).matrices.astype(complex))
    half = np.linalg.solve(roots, full.matrices - empty.matrices)
    values, vectors = np.linalg.eigh(np.linalg.solve(roots, half.conj().swapaxes(1, 2)))
    # A band's channel turns, so the signal spills into the next few eigenvectors. Those that chance
    # alone would not give count too.
    chance = 4 * (np.sqrt(len(values.T) / empty.cells) + np.sqrt(len(values.T) / full.cells))
    real = values > np.maximum(chance[:, None], 0.02 * values[:, -1:])
    real[:, -1] = True
    powers = (abs(roots @ vectors) ** 2 * (values * real)[:, None]).sum(axis=2)
    # By chance, each other direction lends an eigenvector its own power over the number of cells.
    lent = np.einsum("bnn->bn", empty.matrices).real / full.cells[:, None]
    powers -= lent * real.sum(axis=1, keepdims=True) * (roots.shape[1] > 1)
    return powers[is_usual(empty.powers())].mean(axis=0)


def noise_floors(eigenvalues: np.ndarray, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For rising (sub-bands, N) eigenvalues: the noise in each band, and how many it explains."""
    counts = np.arange(1, eigenvalues.shape[1] + 1)
    free = (cells[:, None] - counts[::-1] + 1).clip(1)  # each source takes a degree of freedom
    means = eigenvalues.cumsum(axis=1) / counts
    white = eigenvalues <= means * (1 + np.sqrt(counts / free)) ** 2
    white[:, 0] = True
    last = counts[-1] - 1 - white[:, ::-1].argmax(axis=1)
    return (means * cells[:, None] / free)[np.arange(len(last)), last], last + 1


def measure_interference(layout: Layout, burst: Burst, sent: np.ndarray) -> Interference:
    """Given the (symbols, carriers) energies that were sent, or -1 where they are not known."""
    values = filtered(layout, burst, _LOADING).unfiltered()
    empty, full, antennas = sent == 0, sent > 0, values.shape[2]
    span = max(_CELLS_AN_ANTENNA * antennas, _FEWEST_CELLS) * len(values) / empty.sum()
    estimate = CovarianceEstimator(layout, values, span)
    quiet = estimate(empty)
    eigenvalues = np.linalg.eigvalsh(quiet.matrices.astype(complex))
    floors, explained = noise_floors(eigenvalues, quiet.cells)
    signal = _signal(quiet, estimate(full)) / sent[full].mean()
    noise = max(float(np.median(floors)), 1e-5 * float(signal.mean()), 1e-30)
    worst = int(quiet.powers().argmax())
    strong = (eigenvalues[worst] > _ONE_SOURCE * eigenvalues[worst, -1]).sum()
    directions = int(min(strong, max(antennas - explained[worst], 1)))

    spectrum = _spectrum(layout, burst, empty)
    return Interference(
        signal.clip(1e-3 * noise), noise, spectrum, directions, values, quiet, empty
    )


def _spectrum(layout: Layout, burst: Burst, empty: np.ndarray) -> np.ndarray:
    """(carriers,): the mean power of the empty cells, with nothing blanked or filtered."""
    sync, ones = burst.sync, np.ones(len(burst.sync.dc), np.float32)
    powers = ofdm_kernel(layout).powers(
        burst.samples, sync.cfo, sync.dc, burst.header.mirrored, ones, 1e30
    )
    return carrier_means(np.where(empty, powers, 0).sum(axis=0, dtype=float) / len(ones), empty)


def carrier_means(sums: np.ndarray, empty: np.ndarray) -> np.ndarray:
    """(carriers,) of sums over the empty cells. A carrier that has none gets the band's mean."""
    counts = np.count_nonzero(empty, axis=0)
    return np.where(counts, sums / counts.clip(1), sums.sum() / counts.sum())
