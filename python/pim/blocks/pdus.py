"""PDUs, on their way into a stream and out of one."""

import collections
import itertools
import threading
import time
from typing import Any

import pmt

from .base import Block, log

PORT = "pdus"
EXTRA = "extra"  # a layered profile's second stream: its ports, and its key in a packet's metadata
WAKE = "wake"
_PORT, _EXTRA, _WAKE = map(pmt.intern, (PORT, EXTRA, WAKE))
_BETWEEN_WARNINGS = 5  # seconds

Metadata = list[tuple[Any, Any]]  # keys and values, as PMTs


def to_pmt(value: Any) -> Any:
    """Bytes become a u8vector, and a PMT stays as it is."""
    if isinstance(value, bytes):
        return pmt.init_u8vector(len(value), list(value))
    return value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)


def to_dictionary(entries: dict[str, Any]) -> Any:
    """A PMT dictionary, of Python's values or of PMTs."""
    dictionary = pmt.make_dict()
    for key, value in entries.items():
        dictionary = pmt.dict_add(dictionary, pmt.intern(key), to_pmt(value))
    return dictionary


def to_pdu(data: bytes, metadata: dict[str, Any]) -> Any:
    return pmt.cons(to_dictionary(metadata), to_pmt(data))


def register_outputs(block: Block) -> None:
    """The message ports of `publish`."""
    block.message_port_register_out(_PORT)
    block.message_port_register_out(_EXTRA)


def publish(block: Block, data: bytes, extra: bytes | None, metadata: dict[str, Any]) -> None:
    """A packet and, if its second stream passed and holds anything, that too."""
    own = metadata if extra is None else {**metadata, EXTRA: extra}
    block.message_port_pub(_PORT, to_pdu(data, own))
    if extra:
        block.message_port_pub(_EXTRA, to_pdu(extra, metadata))


def is_heard(block: Block, port: str) -> bool:
    """Whether a message output is connected."""
    return not pmt.is_null(block.message_subscribers(pmt.intern(port)))


def from_pdu(message: Any) -> tuple[bytes, Metadata]:
    """Its bytes, and its metadata."""
    if not pmt.is_pair(message) or not pmt.is_u8vector(pmt.cdr(message)):
        raise ValueError("it must be a PDU of bytes: a pair of a dictionary and a u8vector")
    rest, metadata = pmt.car(message), []
    while pmt.is_pair(rest) and pmt.is_pair(entry := pmt.car(rest)):
        metadata.append((pmt.car(entry), pmt.cdr(entry)))
        rest = pmt.cdr(rest)
    return bytes(pmt.u8vector_elements(pmt.cdr(message))), metadata


class Inlet(Block):
    """Keeps the oldest `size` messages, and drops the rest as fast as they come.

    GNU Radio's own queue has no bound, and a block does no other work until that is empty. So this
    is a block of its own, which wakes the one that takes from it.
    """

    def __init__(self, size: int, remedy: str) -> None:
        super().__init__("pim_packet_inlet", [], [])
        self._remedy = remedy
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
            # Called from another thread, it finds None for any that the scheduler took meanwhile.
            messages = itertools.chain(first, (each for each in held if each is not None))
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
                "packet_transmitter has dropped %d PDUs, which came faster than they can be "
                "sent; %s",
                self.dropped,
                self._remedy,
            )


class Outlet(Block):
    """Publishes for a sink, whose own subscribers would hear of its end before its last PDU."""

    def __init__(self) -> None:
        super().__init__("pim_packet_outlet", [], [])
        register_outputs(self)

    def close(self) -> None:
        if is_heard(self, PORT) or is_heard(self, EXTRA):
            self.post(pmt.intern("system"), pmt.cons(pmt.intern("done"), pmt.from_long(1)))
