"""From a burst to its bytes. The CRC says which view of the channel was right."""

from collections.abc import Iterator
from typing import NamedTuple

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


class Attempt(NamedTuple):
    burst: Burst  # as it was last measured
    decoded: Decoded | None
    thorough: bool = True  # whether it took more than the quick ones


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

    def _attempts(self, burst: Burst, thorough: bool) -> Iterator[Attempt]:
        """From the cheapest and likeliest to the dearest."""
        acquisition, (lock, header, _, samples) = self._acquisition, burst
        assert samples is not None
        payload = self._payload(header)
        if total_energy_suffices(acquisition.layout, header):
            energies = acquisition.energies(samples, lock, header)
            yield Attempt(burst, payload.at_a_glance(energies, header.antennas), False)
        symbols = burst.symbols(acquisition)
        energies = payload.along_own_directions(symbols)
        yield Attempt(burst, payload.at_a_glance(energies, 1), False)
        if not thorough:
            return
        versions = [(burst, payload, symbols)]
        yield Attempt(burst, payload.at_rest(energies))
        if (mended := conditioned(acquisition, burst)) is not None:
            payload, symbols = self._payload(mended.header), mended.symbols(acquisition)
            versions.insert(0, (mended, payload, symbols))
            energies = payload.along_own_directions(symbols)
            yield Attempt(mended, payload.at_a_glance(energies, 1) or payload.at_rest(energies))
        for version, payload, symbols in versions:
            yield Attempt(version, payload.in_motion(symbols))
            yield Attempt(version, payload.with_effort(symbols))

    def decode(self, burst: Burst, thorough: bool = True) -> Attempt:
        """The first attempt that passes the CRC. Without `thorough`, only quick ones are made."""
        if burst.samples is not None:
            with np.errstate(all="ignore"):
                settled = with_settled_dc(self._acquisition.layout, burst)
                for attempt in self._attempts(settled, thorough):
                    if attempt.decoded is not None:
                        return attempt
        return Attempt(burst, None, thorough)
