"""From a burst to its bytes. The CRC says which view of the channel was right."""

from collections.abc import Iterator

import numpy as np

from ..adaptive import Modes
from ..channel import eigenmodes
from .acquisition import Acquisition, Header
from .coded import CodedPayload
from .conditioning import conditioned, with_settled_dc
from .finder import Burst
from .payload import Decoded, Payload
from .uncoded import UncodedPayload


class Decoder:
    """Decodes bursts, on any thread. It keeps nothing from one packet to the next.

    Args:
        shape: (N, N), the covariance over the noise at any scale, if it is known.
    """

    def __init__(self, acquisition: Acquisition, shape: np.ndarray | None, list_size: int) -> None:
        self._acquisition, self._list_size = acquisition, list_size
        self._modes = None if shape is None else eigenmodes(shape)

    def _known(self, header: Header) -> Modes | None:
        """Gains change, so the given statistics are scaled to this packet's SNR."""
        if self._modes is None:
            return None
        (values, vectors), snr = self._modes, 10 ** (header.snr_db / 10)
        vectors = vectors.astype(complex)
        return Modes(np.ones(len(values)), vectors, values * snr / values.mean())

    def _payload(self, burst: Burst) -> Payload:
        layout, header = self._acquisition.layout, burst.header
        assert burst.samples is not None
        symbols = self._acquisition.demodulate(burst.samples, burst.lock, header, header.useful())
        if layout.version == 2:
            return CodedPayload(layout, header, symbols, self._known(header))
        return UncodedPayload(layout, header, symbols, self._known(header), self._list_size)

    def _attempts(self, burst: Burst) -> Iterator[tuple[Burst, Decoded | None]]:
        """From the cheapest and likeliest to the dearest."""
        versions = [(burst, self._payload(burst))]
        yield burst, versions[0][1].at_rest()
        if (mended := conditioned(self._acquisition, burst)) is not None:
            versions.insert(0, (mended, self._payload(mended)))
            yield mended, versions[0][1].at_rest()
        for version, payload in versions:
            yield version, payload.in_motion()
            yield version, payload.with_effort()

    def decode(self, burst: Burst) -> tuple[Burst, Decoded | None]:
        """The burst as it was last measured, and its payload or None if nothing passes the CRC."""
        if burst.samples is None:
            return burst, None
        with np.errstate(all="ignore"):
            attempts = self._attempts(with_settled_dc(self._acquisition.layout, burst))
            return next((each for each in attempts if each[1] is not None), (burst, None))
