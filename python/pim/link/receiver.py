"""A stream of samples to checked packets."""

import copy
import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, limits
from ..channel import checked_covariance, checked_noise, whitened
from .chain import ReceiveChain
from .decoding.decoder import LIST_SIZE, Depth, Reception
from .decoding.layers import LayeredDecoder
from .decoding.payload import Decoded
from .format.profile import Profile
from .reports import AntennaPowers, BurstReporter, Figures, antenna_powers, decoded_snrs_db
from .sync.finder import BurstFinder


@dataclass(frozen=True)
class Packet:
    """A payload that passed its CRC.

    Attributes:
        data: the bytes.
        snr_db: on the occupied carriers, at one antenna on average. It reads at most 50.
        frequency_offset: in Hz, at the profile's sample rate.
        reliability: in nats, of the packet's least certain codeword or, if it is coded, bit.
        position: the sample of the stream where the burst starts, amid its echoes.
        repaired: whether anything was corrected.
        corrected: how many of its codewords' subcarriers were, by the code or from the list.
        extra: the second stream of a layered burst; None if it had none, or that did not pass.
        sinr_db: the signal over noise and interference together, at one antenna on average and
            before any rejection. It is `snr_db` if no interference shows.
        power_dbfs: the burst's own power in a sample, without noise or interference, at one antenna
            on average. A sample of magnitude 1 has 0 dBFS.
        antenna_snr_db: each antenna's SNR, or None where no signal shows, which is under -6 dB. Its
            standard error is 0.5 dB at a high SNR, and 1 dB at 0 dB.
    """

    data: bytes
    snr_db: float
    frequency_offset: float
    reliability: float
    position: int
    repaired: bool
    corrected: int = 0
    extra: bytes | None = None
    sinr_db: float = math.nan
    _powers: AntennaPowers | None = field(default=None, repr=False, compare=False)

    @property
    def power_dbfs(self) -> float:
        return self._powers.power_dbfs() if self._powers else math.nan

    @property
    def antenna_snr_db(self) -> tuple[float | None, ...]:
        return self._powers.snr_db() if self._powers else ()


def checked_shape(
    covariance: ArrayLike | None, noise_power: ArrayLike | None, antennas: int
) -> np.ndarray | None:
    """(N, N): the covariance over the noise."""
    if covariance is None:
        return None
    if (shape := checks.numeric("covariance", covariance).shape)[-1:] != (antennas,):
        raise ValueError(f"covariance of shape {shape} does not fit {antennas} antennas")
    noise = checked_noise(1.0 if noise_power is None else noise_power, antennas)
    return whitened(checked_covariance(covariance), noise).mean(axis=0)


class PacketReceiver:
    """Finds and decodes bursts in a stream, with no calibration and no statistics.

    The packets do not depend on how the stream is cut into calls, and each comes out as soon as
    its last sample is in or, under interference, as soon as it has been found. Interference is
    rejected, and bursts that overlap are told apart, as far as the antennas allow.

    After 12 packets in a row have failed, 15 in 16 get only the quick
    attempts, until one passes or the SNR rises, so that a bad minute takes little time.

    Args:
        profile: the transmitter's.
        antennas: N.
        covariance: (N, N), if it is known. Only its shape counts, since each packet's signal and
            noise levels are measured.
        noise_power: (N,), if the antennas' noise is known to differ; likewise at any scale.
        list_size: how many of the next most likely packets are tried when an uncoded CRC fails.
        threads: how many decode the bursts of one call. The packets do not depend on it.
        frequency_offset: in Hz, if one is known. The receiver finds any within 13 carriers of it.

    Attributes:
        good, repaired, lost: packets so far that passed as they were, passed once corrected, or
            had a header but no payload that passed.
        notices: sentences on what is wrong with the signal, such as the other air format. Each is
            also logged to `gnuradio.pim`, once.
    """

    def __init__(
        self,
        profile: Profile,
        antennas: int,
        covariance: ArrayLike | None = None,
        noise_power: ArrayLike | None = None,
        list_size: int = LIST_SIZE,
        *,
        threads: int = 1,
        frequency_offset: float = 0.0,
    ) -> None:
        finder = BurstFinder(profile, antennas, frequency_offset)
        self._profile, self.antennas, self.notices = profile, finder.antennas, finder.notices
        self._layout = finder.layout
        decoder = LayeredDecoder(
            finder.acquisition,
            checked_shape(covariance, noise_power, self.antennas),
            checks.integer("list_size", list_size, 0, 4096),
        )
        threads = checks.integer("threads", threads, 1, limits.THREADS)
        self._chain = ReceiveChain(finder, decoder, threads, Depth.QUICK)
        self.good = self.repaired = self.lost = 0

    def __call__(self, samples: ArrayLike) -> list[Packet]:
        """The packets that end within the stream's next (T, N) samples."""
        stream = checks.shaped("samples", samples, np.complex64, time=None, antennas=self.antennas)
        return self._packets(stream)

    def flush(self) -> list[Packet]:
        """End the stream with a little silence, which frees a last packet that echoes delayed."""
        return self._packets(None)

    def __copy__(self) -> "PacketReceiver":
        """One that goes on from the same place by itself."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        counts = f"{self.good + self.repaired} arrived, {self.lost} lost"
        return f"<PacketReceiver of {self.antennas} antennas, {self._profile}: {counts}>"

    def _packets(self, stream: np.ndarray | None) -> list[Packet]:
        lost = self._chain.lost
        with np.errstate(all="ignore"):
            found = [packet for each in self._chain(stream) if (packet := self._take(each))]
        self.lost = max(self.lost + self._chain.lost - lost, 0)  # a user may have reset it
        return found

    def _take(self, reception: Reception) -> Packet | None:
        return self._packet(reception, reception.decoded) if reception.decoded else None

    def _packet(self, reception: Reception, decoded: Decoded) -> Packet:
        burst = reception.burst
        snr_db, sinr_db = decoded_snrs_db(self._layout, reception)
        self.repaired += decoded.corrected > 0
        self.good += decoded.corrected == 0
        return Packet(
            data=decoded.data,
            snr_db=snr_db,
            frequency_offset=burst.frequency_offset(self._profile),
            reliability=decoded.reliability,
            position=burst.position(self._profile),
            repaired=decoded.corrected > 0,
            corrected=decoded.corrected,
            extra=decoded.extra,
            sinr_db=sinr_db,
            _powers=antenna_powers(self._profile, burst.header, reception.interference),
        )


class ReportingReceiver(PacketReceiver):
    """One that also tells a reporter of every burst, lost ones too."""

    def __init__(self, reporter: BurstReporter, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._reporter = reporter

    def _take(self, reception: Reception) -> Packet | None:
        packet = super()._take(reception)
        figures = Figures(packet.snr_db, packet.sinr_db, packet.power_dbfs) if packet else None
        self._reporter.add(reception, figures)
        return packet
