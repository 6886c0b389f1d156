"""Samples to checked PDUs, in one block."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..files import PathLike, load_profile
from ..link import Packet, PacketReceiver, Profile
from .base import ArrayHierarchy, Arrays, Block, item
from .pdus import EXTRA, PORT, Outlet, publish
from .settings import Covariance, stored_statistics
from .stamps import Stamps

_METADATA = (
    "snr_db sinr_db power_dbfs frequency_offset reliability position repaired corrected".split()
)


class _PacketSink(Block):
    """Publishes the packets in a stream of N-vectors."""

    # A burst that lies across two calls is copied, and threads share only the bursts of one call.
    _QUEUE_BYTES, _QUEUE_ITEMS = 2**25, 2**19

    def __init__(self, receiver: PacketReceiver, profile: Profile, outlet: Outlet) -> None:
        super().__init__("pim_packet_sink", [item(np.complex64, receiver.antennas)], [])
        self._receiver, self._outlet = receiver, outlet
        self._stamps = Stamps(profile)

    def _begin(self) -> None:
        self._stamps.interrupt()

    def _process(self, inputs: Arrays, outputs: Arrays) -> None:
        read, count = self.nitems_read(0), len(inputs[0])
        self._stamps.note(self.get_tags_in_range(0, read, read + count), read, count)
        self._publish(self._receiver(inputs[0]))

    def _end(self) -> None:
        self._stamps.note_flush()
        try:
            self._publish(self._receiver.flush())
        finally:
            self._outlet.close()

    def _publish(self, packets: Iterable[Packet]) -> None:
        for packet in packets:
            metadata = {
                **{name: getattr(packet, name) for name in _METADATA},
                "antenna_snr_db": np.array(packet.antenna_snr_db, np.float32),
                **self._stamps.at(packet.position),
            }
            publish(self._outlet, packet.data, packet.extra, metadata)


class packet_receiver(ArrayHierarchy):
    """Turns a radio's samples into checked PDUs; see `PacketReceiver` for the parameters.

    Input: one stream of N-vectors or, with `separate_ports`, N streams of samples.

    Message output `pdus`: a PDU for each packet that passes its CRC, with the metadata snr_db,
    sinr_db, power_dbfs, antenna_snr_db (NaN where it is too low to tell), frequency_offset (Hz),
    reliability (nats), position (samples), repaired and corrected. If the stream has the tags
    rx_time and rx_freq, it has those too, for the sample at its position.

    Message output `extra`: a PDU for each second stream of a layered burst that passes its own CRC
    and is not empty, with its packet's metadata. The packet's PDU has those bytes too, as `extra`.

    `profile` may be a built-in one's name or a file, and `covariance` a statistics file.
    """

    def __init__(
        self,
        profile: Profile | PathLike,
        antennas: int,
        covariance: Covariance | None = None,
        noise_power: ArrayLike | None = None,
        list_size: int = 64,
        separate_ports: bool = False,
        *,
        threads: int = 1,
        frequency_offset: float = 0.0,
    ) -> None:
        loaded = load_profile(profile)
        self._receiver = PacketReceiver(
            loaded,
            antennas,
            *stored_statistics(covariance, noise_power),
            list_size,
            threads=threads,
            frequency_offset=frequency_offset,
        )
        outlet = Outlet()
        sink = _PacketSink(self._receiver, loaded, outlet)
        super().__init__("pim_packet_receiver", sink, self._receiver.antennas, separate_ports, [])
        for port in (PORT, EXTRA):
            self.message_port_register_hier_out(port)
            self.msg_connect(outlet, port, self, port)

    def counts(self) -> dict[str, int]:
        """How many packets so far were good, repaired and lost."""
        return {name: getattr(self._receiver, name) for name in ("good", "repaired", "lost")}
