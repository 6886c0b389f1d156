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
from .views import total_energy_suffices

LIST_SIZE = 64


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
        (values, vectors), snr = self._modes, header.snr
        vectors = vectors.astype(complex)
        return Modes(np.ones(len(values)), vectors, values * snr / values.mean())

    def _payload(self, header: Header) -> Payload:
        layout = self._acquisition.layout
        if layout.version == 2:
            return CodedPayload(layout, header, self._known(header))
        return UncodedPayload(layout, header, self._known(header), self._list_size)

    def _attempts(self, burst: Burst) -> Iterator[tuple[Burst, Decoded | None]]:
        """From the cheapest and likeliest to the dearest."""
        acquisition, (lock, header, _, samples) = self._acquisition, burst
        assert samples is not None
        payload = self._payload(header)
        if total_energy_suffices(acquisition.layout, header):
            energies = acquisition.energies(samples, lock, header)
            yield burst, payload.at_a_glance(energies, header.antennas)
        symbols = burst.symbols(acquisition)
        versions = [(burst, payload, symbols)]
        yield burst, payload.at_rest(symbols)
        if (mended := conditioned(acquisition, burst)) is not None:
            payload, symbols = self._payload(mended.header), mended.symbols(acquisition)
            versions.insert(0, (mended, payload, symbols))
            yield mended, payload.at_rest(symbols)
        for version, payload, symbols in versions:
            yield version, payload.in_motion(symbols)
            yield version, payload.with_effort(symbols)

    def decode(self, burst: Burst) -> tuple[Burst, Decoded | None]:
        """The burst as it was last measured, and its payload or None if nothing passes the CRC."""
        if burst.samples is None:
            return burst, None
        with np.errstate(all="ignore"):
            attempts = self._attempts(with_settled_dc(self._acquisition.layout, burst))
            return next((each for each in attempts if each[1] is not None), (burst, None))
