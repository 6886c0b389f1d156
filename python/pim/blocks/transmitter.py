"""Packets to tagged bursts of samples."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pmt

from .._common import checks, limits
from ..files import PathLike, load_profile
from ..link import (
    DEFAULT,
    LONGEST_PACKET,
    RUN,
    PacketTransmitter,
    Profile,
    checked_payload,
    recognisable_payloads,
)
from .base import Arrays, ExpandingBlock, Hierarchy, log
from .pdus import EXTRA, PORT, WAKE, Inlet, Metadata, from_pdu

_OWN_TAGS = "packet_len", "tx_sob", "tx_eob"
_LENGTH, _START, _END = map(pmt.intern, _OWN_TAGS)
_SAMPLES = np.dtype(np.complex64)
_DROPPED = "packet_transmitter dropped a message on '%s': %s"


class _Packet(NamedTuple):
    payload: bytes
    extra: bytes | None
    metadata: Metadata


class _Bursts(ExpandingBlock):
    """Tags bursts as radios want them."""

    def __init__(self, inputs: list[np.dtype]) -> None:
        super().__init__("pim_bursts", inputs, _SAMPLES)
        self.sent = 0

    def _tagged(self, burst: np.ndarray, metadata: Iterable[tuple[Any, Any]] = ()) -> np.ndarray:
        first = self.nitems_written(0)
        self.add_item_tag(0, first, _START, pmt.PMT_T)
        self.add_item_tag(0, first, _LENGTH, pmt.from_long(len(burst)))
        for key, value in metadata:
            if str(key) not in _OWN_TAGS:  # a packet's own would be of its bytes
                self.add_item_tag(0, first, key, value)
        self.add_item_tag(0, first + len(burst) - 1, _END, pmt.PMT_T)
        self.sent += 1
        return burst


class BurstSource(_Bursts):
    """Streams bursts, and then ends."""

    def __init__(self, bursts: Iterator[np.ndarray]) -> None:
        super().__init__([])
        self._bursts = bursts

    def _work(self, inputs: Arrays, outputs: Arrays) -> int:
        if not len(self._backlog):
            if (burst := next(self._bursts, None)) is None:
                return -1
            self._backlog = self._tagged(burst)
        return super()._work(inputs, outputs)


class _SecondStream:
    """The PDUs that wait for a packet with room on its phases.

    One that no packet so far had room for is dropped, so that it cannot hold up the rest for ever.
    """

    def __init__(self, queue_size: int) -> None:
        self.inlet = Inlet(queue_size, f"send less on '{EXTRA}', or more packets to carry it")
        self.sent = self.refused = self._most_room = 0

    def take(self, room: int) -> bytes:
        """The next, if it has at most that many bytes; or else none."""
        queue, self._most_room = self.inlet.queue, max(self._most_room, room)
        while queue:
            try:
                extra = self._checked(from_pdu(queue[0])[0])
            except ValueError as error:
                log.warning(_DROPPED, EXTRA, error)
                self.refused += 1
                queue.popleft()
                continue
            if len(extra) > room:
                break
            self.sent += 1
            queue.popleft()
            return extra
        return b""

    def _checked(self, extra: bytes) -> bytes:
        if len(extra) > self._most_room:
            raise ValueError(
                f"it has {len(extra)} bytes, and no packet so far had room for more than "
                f"{self._most_room}; split it, or send longer packets"
            )
        return extra


class _Framer:
    """A packet's burst, with the silence that follows it."""

    def __init__(
        self,
        profile: Profile | PathLike,
        gap: int,
        lead_in: int,
        flush: int = 0,
        second: _SecondStream | None = None,
    ) -> None:
        self.profile, self._second = load_profile(profile), second
        if second and not self.profile.phase_bits:
            raise ValueError("two_streams needs a layered profile, such as layered-8")
        self._transmitter = PacketTransmitter(self.profile, lead_in=lead_in)
        self._gap = checks.integer("gap", gap, 0, limits.GAP_SAMPLES)
        self._flush = checks.integer("flush", flush, 0, limits.GAP_SAMPLES)

    def packet(self, payload: bytes, metadata: Metadata) -> _Packet:
        """With its second stream: its own, or else the next that waits."""
        payload, own = checked_payload(payload), {str(key): value for key, value in metadata}
        if self.profile.phase_bits and EXTRA in own:
            if not pmt.is_u8vector(own[EXTRA]):
                raise ValueError(f"a packet's '{EXTRA}' must be a u8vector")
            others = [(key, value) for key, value in metadata if str(key) != EXTRA]
            return _Packet(payload, bytes(pmt.u8vector_elements(own[EXTRA])), others)
        if self._second is None:
            return _Packet(payload, None, metadata)
        room = self._transmitter.extra_capacity(len(payload))
        return _Packet(payload, self._second.take(room), metadata)

    def __call__(
        self, payload: bytes, extra: bytes | None = None, last: bool = False
    ) -> np.ndarray:
        burst, silence = self._transmitter(payload, extra=extra), self._gap + last * self._flush
        return np.concatenate([burst, np.zeros(silence, _SAMPLES)]) if silence else burst


class _FromPdus(_Bursts):
    _current: _Packet

    def __init__(self, framer: _Framer, inlet: Inlet) -> None:
        super().__init__([])
        self._framer, self._inlet = framer, inlet
        self._listen(WAKE, lambda message: None)

    def _begin(self) -> None:
        if len(self._backlog):  # a burst that a restart cut short is sent again
            self._inlet.queue.appendleft(self._current)
            self.sent -= 1
        super()._begin()

    def _expand(self, inputs: Arrays, room: int) -> np.ndarray:
        queue = self._inlet.queue
        if (
            len(queue) < 2 and self.finished()
        ):  # the last PDUs may have come with their source's end
            self._inlet.collect()
        while queue:
            packet = queue.popleft()
            try:
                if not isinstance(packet, _Packet):
                    packet = self._framer.packet(*from_pdu(packet))
                burst = self._framer(packet.payload, packet.extra, last=not queue)
            except ValueError as error:
                log.warning(_DROPPED, PORT, error)
            else:
                self._current = packet
                return self._tagged(burst, packet.metadata)
        return self._backlog


class _FromStream(_Bursts):
    def __init__(self, framer: _Framer, key: str) -> None:
        super().__init__([np.dtype(np.uint8)])
        self._framer, self._key = framer, key

    def _begin(self) -> None:
        super()._begin()
        self._payload, self._length = b"", 0
        self._metadata: Metadata = []

    def _open(self) -> None:
        read = self.nitems_read(0)
        tags = self.get_tags_in_range(0, read, read + 1)
        if (length := {str(tag.key): tag.value for tag in tags}.get(self._key)) is None:
            raise ValueError(
                f"byte {read} starts a packet, but has no tag {self._key!r}; tag the stream, as "
                "Stream to Tagged Stream does"
            )
        self._length = checks.integer("a packet's length", pmt.to_python(length), 1, LONGEST_PACKET)
        self._metadata = [(tag.key, tag.value) for tag in tags if str(tag.key) != self._key]

    def _expand(self, inputs: Arrays, room: int) -> np.ndarray:
        if not self._payload:
            self._open()
        taken = inputs[0][: self._length - len(self._payload)]
        self._payload += taken.tobytes()
        self.consume_each(len(taken))
        if len(self._payload) < self._length:
            return self._backlog
        packet, self._payload = self._framer.packet(self._payload, self._metadata), b""
        burst = self._framer(packet.payload, packet.extra, last=len(taken) == len(inputs[0]))
        return self._tagged(burst, packet.metadata)


class packet_transmitter(Hierarchy):
    """Turns packets of 1 to 4096 bytes into OFDM bursts for a radio.

    Message input `pdus`: PDUs. Those that find the queue full are dropped, counted and logged.

    Input, with `length_tag`, in place of that: a tagged stream of bytes. It holds its source back,
    and drops nothing.

    Message input `extra`, with `two_streams`: the second stream's PDUs. Each goes on the phases of
    the next packet that has room for it. One that no packet so far had room for is dropped. With a
    layered profile, a packet may also bring its own: a u8vector `extra` in its metadata.

    Output: complex samples within full scale. A burst's first sample has the tags tx_sob and
    packet_len, and its PDU's metadata or its first byte's tags, such as tx_time, tx_freq and
    tx_command. Its last has tx_eob. Between bursts nothing is produced. Give a SoapySDR sink no
    length tag name: with one it discards the first bursts.

    Args:
        profile: a Profile, a built-in one's name, or a file.
        gap: samples of silence at the end of each burst.
        lead_in: samples before each burst that a radio may lose while it wakes.
        flush: more samples of silence, whenever no packet is waiting. They push the burst out of a
            driver that sends only whole buffers: 131072 for a HackRF.
        queue_size: how many PDUs may wait.
        length_tag: the key of a tagged stream's lengths.
        two_streams: send every packet on the amplitudes alone, where a receiver of the base profile
            reads it too, and keep the phases for `extra`. It needs a layered profile.
    """

    def __init__(
        self,
        profile: Profile | PathLike = DEFAULT,
        gap: int = 0,
        *,
        lead_in: int = 0,
        flush: int = 0,
        queue_size: int = 16384,
        length_tag: str = "",
        two_streams: bool = False,
    ) -> None:
        size = checks.integer("queue_size", queue_size, 1)
        self._second = _SecondStream(size) if two_streams else None
        framer = _Framer(profile, gap, lead_in, flush, self._second)
        self._inlet = Inlet(
            size, "slow their source, or use the tagged-stream input, which holds it back"
        )
        inputs = [np.dtype(np.uint8)] if length_tag else []
        super().__init__("pim_packet_transmitter", inputs, [_SAMPLES])
        if length_tag:
            self._source: _Bursts = _FromStream(framer, length_tag)
            self.connect(self, self._source)
        else:
            self._source = _FromPdus(framer, self._inlet)
            self.message_port_register_hier_in(PORT)
            self.msg_connect(self, PORT, self._inlet, PORT)
            self.msg_connect(self._inlet, WAKE, self._source, WAKE)
        if self._second:
            self.message_port_register_hier_in(EXTRA)
            self.msg_connect(self, EXTRA, self._second.inlet, PORT)
        self.connect(self._source, self)

    def counts(self) -> dict[str, int]:
        """How many packets so far were sent, are queued, and were dropped for want of room.

        With `two_streams`, extra_sent, extra_queued and extra_dropped count the second stream's.
        """
        inlet, second = self._inlet, self._second
        counts = {"sent": self._source.sent, "queued": len(inlet.queue), "dropped": inlet.dropped}
        if second:
            counts["extra_sent"], counts["extra_queued"] = second.sent, len(second.inlet.queue)
            counts["extra_dropped"] = second.inlet.dropped + second.refused
        return counts


class packet_test_source(BurstSource):
    """Sends test packets, as `gr_pim send --test` does. A receiver knows what they hold.

    Output: samples, as from `packet_transmitter`, whose parameters these are too.

    Args:
        size: the bytes of a packet.
        count: how many are sent before the stream ends. None is no end.
    """

    def __init__(
        self,
        profile: Profile | PathLike,
        size: int = 1024,
        count: int | None = None,
        gap: int = 0,
        lead_in: int = 0,
    ) -> None:
        framer = _Framer(profile, gap, lead_in)
        payloads = recognisable_payloads(framer.profile, size, RUN if count is None else count)
        if count is None:
            runs = (recognisable_payloads(framer.profile, size, RUN) for _ in itertools.count())
            payloads = itertools.chain.from_iterable(runs)
        super().__init__(map(framer, payloads))
