"""A stream of samples to the codewords of its bursts."""

import copy
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks
from ..channel import Statistics
from .chain import ReceiveChain
from .codewords.bursts import Aligned, SynchronizedBurst, align
from .codewords.statistics import CovarianceTracker, NoiseTracker
from .decoding.decoder import LIST_SIZE, Depth, Reception
from .decoding.layers import LayeredDecoder
from .format.profile import Profile
from .reports import BurstReporter
from .sync.finder import BurstFinder


class Aligner:
    """The receive chain, with each burst's codewords taken off its end.

    A burst that does not decode is still wanted, so every one gets all coherence hypotheses.
    A reporter is told of each, and of one that the stream's end cuts short.
    """

    def __init__(
        self,
        profile: Profile,
        antennas: int,
        frequency_offset: float = 0.0,
        reporter: BurstReporter | None = None,
    ) -> None:
        self._reporter = reporter
        finder = self.finder = BurstFinder(profile, antennas, frequency_offset)
        decoder = LayeredDecoder(finder.acquisition, None, LIST_SIZE)
        self._chain = ReceiveChain(finder, decoder, 1, Depth.HYPOTHESES)
        self._noise = NoiseTracker(finder.antennas)
        self._covariance = CovarianceTracker(finder.antennas)

    def __call__(self, stream: np.ndarray | None) -> Iterator[Aligned]:
        """Those that end in the next (T, N) samples or, with None, at the stream's end."""
        receptions = self._whole(stream)
        while True:
            with np.errstate(all="ignore"):
                if (reception := next(receptions, None)) is None:
                    return
                aligned = align(self.finder.layout, reception, self._noise)
            snr = float(aligned.snrs.mean())
            self._covariance.update(aligned.burst.codewords, snr, self._noise.take_correction())
            yield aligned

    def _whole(self, stream: np.ndarray | None) -> Iterator[Reception]:
        for reception in self._chain(stream):
            if self._reporter:
                self._reporter.add(reception)
            if reception.costs is not None:
                yield reception

    def statistics(self) -> Statistics | None:
        return self._covariance.statistics()

    @property
    def snr_db(self) -> float:
        """The mean of the bursts that the statistics are from."""
        return 10 * float(np.log10(self._covariance.snr))


class BurstSynchronizer:
    """Finds bursts in a stream, and gives their PIM codewords to whichever detector you like.

    It runs the receive chain of `PacketReceiver`, so it gives every burst that that class decodes,
    and those that fail too. They do not depend on how the stream is cut into calls. The arguments
    are that class's.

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
        `position`, `snr_db`, `sinr_db`, `power_dbfs`, `antenna_snr_db` and `frequency_offset`;
        `sent`, the levels of a test packet or else None; and `decode(levels)`, which gives the
        bytes if they pass the CRC or else None. A figure is NaN while the signal is too weak
        to tell it.
        """
        stream = checks.shaped("samples", samples, np.complex64, time=None, antennas=self.antennas)
        return _bursts(self._aligner(stream))

    def flush(self) -> list[SynchronizedBurst]:
        """End the stream with a little silence, which frees a last burst that echoes delayed."""
        return _bursts(self._aligner(None))

    @property
    def statistics(self) -> Statistics | None:
        """The latest codewords' covariance and noise power, for a `Detector`; None at first.

        A coded profile gives its parity a share of the power. With an uneven partition, the
        codewords are then weaker or stronger than the `snr_db` of their bursts.
        """
        return self._aligner.statistics()

    def __copy__(self) -> "BurstSynchronizer":
        """One that goes on from the same place by itself."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<BurstSynchronizer of {self.antennas} antennas, {self._profile}>"


def _bursts(aligned: Iterable[Aligned]) -> list[SynchronizedBurst]:
    return [each.burst for each in aligned]
