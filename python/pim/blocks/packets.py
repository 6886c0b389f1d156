"""The packet link's two ends."""

import collections
import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from .._common import checks, limits
from ..files import PathLike, load_profile
from ..link import DEFAULT, PacketReceiver, PacketTransmitter, Profile, checked_payload
from .base import Arrays, Block, ExpandingBlock, Hierarchy, item, joined
from .settings import Covariance, stored_statistics

PORT = "pdus"
LENGTH_TAG = "packet_len"
_TIME = pmt.intern("tx_time")


class BurstSource(ExpandingBlock):
    """Streams a burst for each PDU or, given `payloads`, for each of those and then ends."""

    _current: tuple[bytes, Any]

    def __init__(self, profile: Profile, gap: int, payloads: Iterator[bytes] | None = None) -> None:
        self._transmitter, self._payloads = PacketTransmitter(profile), payloads
        self._gap = np.zeros(checks.integer("gap", gap, 0, limits.GAP_SAMPLES), np.complex64)
        super().__init__("pim_burst_source", [], np.dtype(np.complex64))
        self._queue: collections.deque[tuple[bytes, Any]] = collections.deque()
        self._listen(PORT, self._enqueue)

    def _begin(self) -> None:
        if len(self._backlog):  # a burst that a restart cut short is sent again
            self._queue.appendleft(self._current)
        super()._begin()

    def _enqueue(self, message: Any) -> None:
        if not pmt.is_pair(message) or not pmt.is_u8vector(pmt.cdr(message)):
            raise ValueError("it must be a PDU of bytes: a pair of a dictionary and a u8vector")
        metadata, time = pmt.car(message), None
        if pmt.is_dict(metadata) and pmt.dict_has_key(metadata, _TIME):
            time = pmt.dict_ref(metadata, _TIME, pmt.PMT_NIL)
        self._queue.append((checked_payload(bytes(pmt.u8vector_elements(pmt.cdr(message)))), time))

    def _work(self, inputs: Arrays, outputs: Arrays) -> int:
        if self._payloads is not None and not len(self._backlog):
            if (payload := next(self._payloads, None)) is None:
                return -1
            self._queue.append((payload, None))
        return super()._work(inputs, outputs)

    def _expand(self, inputs: Arrays, room: int) -> np.ndarray:
        if not self._queue:
            return self._backlog
        payload, time = self._current = self._queue.popleft()
        burst, first = (
            np.concatenate([self._transmitter(payload), self._gap]),
            self.nitems_written(0),
        )
        self.add_item_tag(0, first, pmt.intern("tx_sob"), pmt.PMT_T)
        self.add_item_tag(0, first, pmt.intern(LENGTH_TAG), pmt.from_long(len(burst)))
        if time is not None:
            self.add_item_tag(0, first, _TIME, time)
        self.add_item_tag(0, first + len(burst) - 1, pmt.intern("tx_eob"), pmt.PMT_T)
        return burst


class packet_transmitter(Hierarchy):
    """Turns PDUs into OFDM bursts for a radio.

    Message input `pdus`: PDUs of 1 to 4096 bytes. A `tx_time` in a PDU's metadata becomes its
    burst's tag.

    Output: complex samples within full scale. A burst's first sample has the tags tx_sob and
    packet_len, and its last has tx_eob. Between bursts nothing is produced.

    Args:
        profile: a Profile, a built-in one's name, or a file.
        gap: samples of silence at the end of each burst.
    """

    def __init__(self, profile: Profile | PathLike = DEFAULT, gap: int = 0) -> None:
        source = BurstSource(load_profile(profile), gap)
        super().__init__("pim_packet_transmitter", [], [np.dtype(np.complex64)])
        self.message_port_register_hier_in(PORT)
        self.msg_connect(self, PORT, source, PORT)
        self.connect(source, self)


class _PacketSink(Block):
    """Publishes the packets in a stream of N-vectors."""

    def __init__(self, receiver: PacketReceiver) -> None:
        super().__init__("pim_packet_sink", [item(np.complex64, receiver.antennas)], [])
        self._receiver = receiver
        self.message_port_register_out(pmt.intern(PORT))

    def _process(self, inputs: Arrays, outputs: Arrays) -> None:
        for packet in self._receiver(inputs[0]):
            metadata = dataclasses.asdict(packet)
            data = metadata.pop("data")
            pdu = pmt.cons(pmt.to_pmt(metadata), pmt.init_u8vector(len(data), list(data)))
            self.message_port_pub(pmt.intern(PORT), pdu)


class packet_receiver(Hierarchy):
    """Turns a radio's samples into checked PDUs; see `PacketReceiver` for the parameters.

    Input: one stream of N-vectors or, with `separate_ports`, N streams of samples.

    Message output `pdus`: a PDU for each packet that passes its CRC, with the metadata snr_db,
    frequency_offset (Hz), reliability (nats), position (samples) and repaired.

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
    ) -> None:
        statistics = stored_statistics(covariance, noise_power)
        self._receiver = PacketReceiver(load_profile(profile), antennas, *statistics, list_size)
        antennas, sink = self._receiver.antennas, _PacketSink(self._receiver)
        ports = antennas if separate_ports else 1
        super().__init__("pim_packet_receiver", [item(np.complex64, antennas // ports)] * ports, [])
        self.message_port_register_hier_out(PORT)
        self.connect(joined(self, self, antennas) if separate_ports else self, sink)
        self.msg_connect(sink, PORT, self, PORT)

    def counts(self) -> dict[str, int]:
        """How many packets so far were good, repaired and lost."""
        return {name: getattr(self._receiver, name) for name in ("good", "repaired", "lost")}
