"""A stream of samples to the codewords of its bursts."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from ..channel import Statistics
from .alignment import Aligned, NoiseLevels, SynchronizedBurst, align
from .decoding import LIST_SIZE, Decoder
from .finder import Burst, BurstFinder
from .profile import Profile

_MEMORY = 20_000  # subcarriers that the statistics are mostly from
_NOISE_ERROR = 0.03  # that the unit noise power may be out by
_JUMP = 2  # a change of the SNR by this factor makes them start again


def signal_covariance(moments: np.ndarray, count: float) -> np.ndarray:
    """(N, N) E[h h^H], from the mean of so many y y^H with signal and noise of unit power.

    Modes that noise alone could give are left out: those within the Marchenko-Pastur edge.
    """
    values, vectors = np.linalg.eigh(moments)
    edge = (1 + np.sqrt(len(values) / count)) ** 2 + _NOISE_ERROR
    signal = np.where(values > edge, values - 1, 0)
    signal[-1] = max(values[-1] - 1, 1e-3)
    return (vectors * signal) @ vectors.conj().T


def scatter(codewords: np.ndarray) -> np.ndarray:
    """(N, N): the sum of y y^H over (B, K, N) samples."""
    rows = codewords.reshape(-1, codewords.shape[-1])
    return (rows.T @ rows.conj()).astype(complex)


class Aligner:
    """Finds each burst once, at the inputs that hear it best."""

    def __init__(self, profile: Profile, antennas: int, frequency_offset: float = 0.0) -> None:
        self.finder = BurstFinder(profile, antennas, frequency_offset)
        self._noise = NoiseLevels(self.finder.antennas)
        self._latest: Burst | None = None
        self._moments, self._weight, self._snr = np.zeros((self.finder.antennas,) * 2), 0.0, 0.0

    def __call__(self, stream: np.ndarray | None) -> Iterator[Aligned]:
        """Those that end in the next (T, N) samples or, with None, at the stream's end."""
        for burst in self.finder.flush() if stream is None else self.finder(stream):
            if burst.samples is None or self.finder.has_stronger_copy(burst):
                continue
            if self._latest is None or not burst.is_late_copy_of(self._latest):
                self._latest = burst._replace(samples=None)
                with np.errstate(all="ignore"):
                    aligned = align(self.finder.acquisition, burst, self._noise)
                self._learn(aligned)
                yield aligned

    def _learn(self, aligned: Aligned) -> None:
        codewords, snr = aligned.burst.codewords, float(aligned.snrs.mean())
        count = codewords.shape[0] * codewords.shape[1]
        steady = self._snr / _JUMP < snr < self._snr * _JUMP
        kept = self._weight * np.exp(-count / _MEMORY) * steady
        self._weight = kept + count
        self._moments = (kept * self._moments + scatter(codewords)) / self._weight
        self._snr += (snr - self._snr) * count / self._weight

    def statistics(self) -> Statistics | None:
        if not self._weight:
            return None
        return Statistics(signal_covariance(self._moments, self._weight), 1.0)

    def decode(self, aligned: Aligned) -> bytes | None:
        """What a `PacketReceiver` makes of the latest burst."""
        decoded = Decoder(self.finder.acquisition, None, LIST_SIZE).decode(aligned.found).decoded
        return decoded and decoded.data


class BurstSynchronizer:
    """Finds bursts in a stream, and gives their PIM codewords to whichever detector you like.

    It takes samples as `PacketReceiver` does, through the same stages, and its bursts do not depend
    on how the stream is cut into calls. The arguments are that class's too.

    >>> from gnuradio import pim
    >>> profile = pim.load_profile("coded-8")
    >>> channel = pim.MultipathChannel(np.eye(8), profile.noise_power(15), seed=1)
    >>> synchronizer = BurstSynchronizer(profile, antennas=8)
    >>> [burst] = synchronizer(channel(pim.PacketTransmitter(profile)(bytes(70))))
    >>> burst.codewords.shape
    (11, 32, 8)
    >>> levels = pim.Detector(profile.code, *synchronizer.statistics).detect(burst.codewords)
    >>> burst.decode(levels) == bytes(70)
    True

    Attributes:
        notices: as in `PacketReceiver`.
    """

    def __init__(self, profile: Profile, antennas: int, *, frequency_offset: float = 0.0) -> None:
        self._aligner, self._profile = Aligner(profile, antennas, frequency_offset), profile
        self.antennas, self.notices = self._aligner.finder.antennas, self._aligner.finder.notices

    def __call__(self, samples: ArrayLike) -> list[SynchronizedBurst]:
        """The bursts that end within the stream's next (T, N) samples.

        Each has `codewords` (B, K, N) with noise of unit power, the packet's `length` in bytes,
        `position`, `snr_db` and `frequency_offset`; `sent`, the levels of a test packet or else
        None; and `decode(levels)`, which gives the bytes if they pass the CRC or else None.
        """
        stream = checks.shaped("samples", samples, np.complex64, time=None, antennas=self.antennas)
        return _bursts(self._aligner(stream))

    def flush(self) -> list[SynchronizedBurst]:
        """End the stream with a little silence, which frees a last burst that echoes delayed."""
        return _bursts(self._aligner(None))

    @property
    def statistics(self) -> Statistics | None:
        """The latest bursts' covariance and noise power, for a `Detector`; None at first."""
        return self._aligner.statistics()

    def __repr__(self) -> str:
        return f"<BurstSynchronizer of {self.antennas} antennas, {self._profile}>"


def _bursts(aligned: Iterable[Aligned]) -> list[SynchronizedBurst]:
    return [each.burst for each in aligned]
