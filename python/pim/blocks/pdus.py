"""PDUs, on their way into a stream and out of one."""

import collections
import itertools
import threading
import time
from typing import Any

import pmt

from ..link import checked_payload
from .base import Block, log

PORT = "pdus"
WAKE = "wake"
_PORT, _WAKE = pmt.intern(PORT), pmt.intern(WAKE)
_BETWEEN_WARNINGS = 5  # seconds

Metadata = list[tuple[Any, Any]]  # keys and values, as PMTs


def to_dictionary(entries: dict[str, Any]) -> Any:
    """A PMT dictionary, of Python's values or of PMTs."""
    dictionary = pmt.make_dict()
    for key, value in entries.items():
        converted = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
        dictionary = pmt.dict_add(dictionary, pmt.intern(key), converted)
    return dictionary


def to_pdu(data: bytes, metadata: dict[str, Any]) -> Any:
    return pmt.cons(to_dictionary(metadata), pmt.init_u8vector(len(data), list(data)))


def from_pdu(message: Any) -> tuple[bytes, Metadata]:
    """A packet, and its metadata."""
    if not pmt.is_pair(message) or not pmt.is_u8vector(pmt.cdr(message)):
        raise ValueError("it must be a PDU of bytes: a pair of a dictionary and a u8vector")
    rest, metadata = pmt.car(message), []
    while pmt.is_pair(rest) and pmt.is_pair(entry := pmt.car(rest)):
        metadata.append((pmt.car(entry), pmt.cdr(entry)))
        rest = pmt.cdr(rest)
    return checked_payload(bytes(pmt.u8vector_elements(pmt.cdr(message)))), metadata


class Inlet(Block):
    """Keeps the oldest `size` messages, and drops the rest as fast as they come.

    GNU Radio's own queue has no bound, and a block does no other work until that is empty. So this
    is a block of its own, which wakes the one that takes from it.
    """

    def __init__(self, size: int) -> None:
        super().__init__("pim_packet_inlet", [], [])
        self.queue: collections.deque[Any] = collections.deque()
        self.dropped = 0
        self._size, self._lock, self._next_warning = size, threading.Lock(), 0.0
        self._listen(PORT, self.collect)
        self.message_port_register_out(_WAKE)

    def collect(self, *first: Any) -> None:
        """Take these messages, and then all that GNU Radio holds."""
        with self._lock:
            count, idle = self.nmsgs(_PORT), len(self.queue) < 2
            held = map(self.delete_head_nowait, itertools.repeat(_PORT, count))
            messages = itertools.chain(first, held)
            kept = min(count + len(first), max(self._size - len(self.queue), 0))
            self.queue.extend(itertools.islice(messages, kept))
            collections.deque(messages, maxlen=0)
            self.dropped += (lost := count + len(first) - kept)
        if kept and (idle or len(self.queue) <= kept):
            self.message_port_pub(_WAKE, pmt.PMT_NIL)
        if lost:
            self._warn()
            time.sleep(0.002)  # lets them gather, and lets the transmitter have the interpreter

    def _warn(self) -> None:
        if (now := time.monotonic()) >= self._next_warning:
            self._next_warning = now + _BETWEEN_WARNINGS
            log.warning(
                "packet_transmitter has dropped %d PDUs, which came faster than the air takes "
                "them; slow their source, or use the tagged-stream input, which holds it back",
                self.dropped,
            )


class Outlet(Block):
    """Publishes for a sink, whose own subscribers would hear of its end before its last PDU."""

    def __init__(self) -> None:
        super().__init__("pim_packet_outlet", [], [])
        self.message_port_register_out(_PORT)

    def publish(self, data: bytes, metadata: dict[str, Any]) -> None:
        self.message_port_pub(_PORT, to_pdu(data, metadata))

    def close(self) -> None:
        if not pmt.is_null(self.message_subscribers(_PORT)):
            self.post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
