"""What every block does about GNU Radio's scheduler."""

import ctypes
import logging
import math
import mmap
from collections.abc import Callable, Sequence
from itertools import repeat
from typing import Any

import numpy as np
import pmt
from gnuradio import blocks, gr

from .._common import limits
from . import lifetime

log = logging.getLogger("gnuradio.pim")

Arrays = Sequence[np.ndarray]

# One call from the scheduler costs some 50 us, so it should carry megabytes.
_BATCH_BYTES = 2**22
_BATCH_ITEMS = 2**16
# A Throttle passes all that waits for it at once, and then sleeps for as long as that should take.
THROTTLED_ITEMS = 256


def item(dtype: Any, length: int) -> np.dtype:
    """The type of a stream of vectors."""
    size = np.dtype(dtype).itemsize * length
    # A buffer is a whole number of both pages and items.
    smallest = max(math.lcm(size, mmap.PAGESIZE), 4 * size)
    if smallest > limits.BUFFER_BYTES:
        raise ValueError(
            f"items of {length} values need a GNU Radio buffer of {smallest >> 20} MB, and the "
            f"limit is {limits.BUFFER_BYTES >> 20} MB; use fewer subcarriers or antennas, or "
            "counts that are multiples of 8"
        )
    return np.dtype((dtype, (length,)))


_address = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_Memory: Any = ctypes.c_char * (2**31 - 1)


def _view(capsule: Any, port: np.dtype, count: int) -> np.ndarray:
    """The items at a buffer's pointer."""
    return np.frombuffer(_Memory.from_address(_address(capsule, None)), port, count)


class Block(lifetime.KeptAlive, gr.basic_block):
    """A block that gets large batches but waits for none, and that stops on an error.

    Attributes:
        error: the exception that ended the block, or None.
    """

    _QUEUE_BYTES, _QUEUE_ITEMS = _BATCH_BYTES, _BATCH_ITEMS  # input buffers hold twice the lesser
    _OUTPUT_ITEMS = (
        _BATCH_ITEMS  # output buffers hold at most twice this, unless a reader wants more
    )

    def __init__(
        self,
        name: str,
        inputs: Sequence[np.dtype],
        outputs: Sequence[np.dtype],
        required_outputs: int | None = None,
    ) -> None:
        required = len(outputs) if required_outputs is None else required_outputs
        gr.basic_block.__init__(
            self, name, inputs, gr.py_io_signature(required, len(outputs), outputs)
        )
        self.error: Exception | None = None
        self._thread_state = lifetime.ThreadState()
        widest = max(sum(port.itemsize for port in ports) for ports in (inputs, outputs))
        self._batch = min(max(_BATCH_BYTES // max(widest, 1), 1), _BATCH_ITEMS)
        self._input_depth = min(max(self._QUEUE_BYTES // max(widest, 1), 1), self._QUEUE_ITEMS)
        for index, port in enumerate(outputs):
            fewest = mmap.PAGESIZE // math.gcd(port.itemsize, mmap.PAGESIZE)
            self.set_min_output_buffer(index, max(2 * min(self._batch, self._OUTPUT_ITEMS), fewest))
        self._outputs = len(outputs)
        self._ask_for_buffers()

    def _ask_for_buffers(self) -> None:
        # GNU Radio sizes a buffer by its readers' rates, so until it starts the block poses as a
        # decimator. An output multiple would do that too, but would hold back the last items.
        self.set_relative_rate(1, self._input_depth)
        # A run leaves its sizes behind as maxima, and then the next would ignore the minima.
        for index in range(self._outputs):
            self.set_max_output_buffer(index, -1)

    def start(self) -> bool:
        lifetime.running.add(self)
        self._thread_state.hold()
        self.set_relative_rate(1, 1)
        self._begin()
        return True

    def _begin(self) -> None:
        """Drop what belongs to an earlier run: start() and unlock() empty every buffer."""

    def _end(self) -> None:
        """The stream has come to its end, as it does not when the flowgraph is stopped."""

    def stop(self) -> bool:
        if (detail := self.detail()) is not None and detail.done():
            self._guarded(self._end)
        self._ask_for_buffers()
        self._thread_state.release()
        lifetime.running.discard(self)
        return True

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1] * ninputs

    def handle_general_work(
        self, room: int, available: list[int], inputs: list[Any], outputs: list[Any]
    ) -> int:
        # GNU Radio's version defines a class for each port at each call. That takes longer than a
        # codeword does, and the garbage makes the collector pause for milliseconds.
        return self.general_work(
            list(map(_view, inputs, self.in_sig().port_types(len(inputs)), available)),
            list(map(_view, outputs, self.out_sig().port_types(len(outputs)), repeat(room))),
        )

    def general_work(self, input_items: Arrays, output_items: Arrays) -> int:
        return self._guarded(self._work, input_items, output_items)

    def _guarded(self, step: Callable[..., Any], *arguments: Arrays) -> int:
        try:
            return step(*arguments)
        except Exception as error:
            self.error = self.error or error
            log.error("%s stopped: %s: %s", self.alias(), type(error).__name__, error)
            return -1  # an exception, or gr.WORK_DONE, would hang the flowgraph

    def _work(self, inputs: Arrays, outputs: Arrays) -> int:
        """Consume, and return how much was produced. The default is one item out for each in."""
        count = min(len(port) for port in (*inputs, *outputs))
        self._process([port[:count] for port in inputs], [port[:count] for port in outputs])
        self.consume_each(count)
        return count

    def _process(self, inputs: Arrays, outputs: Arrays) -> None:
        raise NotImplementedError

    def _listen(self, port: str, handler: Callable[[Any], None]) -> None:
        """Pass a port's messages to a handler. One that it refuses is logged and dropped."""

        def guarded(message: Any) -> None:
            try:
                handler(message)
            except Exception as error:
                log.warning("%s dropped a message on '%s': %s", self.alias(), port, error)

        # GNU Radio looks the handler up on the block, by its name.
        guarded.__name__ = f"_on_{port}_message"
        setattr(self, guarded.__name__, guarded)
        self.message_port_register_in(pmt.intern(port))
        self.set_msg_handler(pmt.intern(port), guarded)

    def _move_tags(self, first: int, end: int, place: Callable[[int], int]) -> None:
        """Copy the tags on input items [first, end) of this call to output item place(item)."""
        read, written = self.nitems_read(0), self.nitems_written(0)
        for tag in self.get_tags_in_range(0, read + first, read + end):
            self.add_item_tag(0, written + place(tag.offset - read), tag.key, tag.value, tag.srcid)


class ExpandingBlock(Block):
    """A block that makes many items from one, and keeps those that do not fit yet."""

    def __init__(self, name: str, inputs: Sequence[np.dtype], output: np.dtype) -> None:
        super().__init__(name, inputs, [output])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._backlog = np.empty(0, output)

    def _begin(self) -> None:
        self._backlog = self._backlog[:0]

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [0 if len(self._backlog) else 1] * ninputs

    def _work(self, inputs: Arrays, outputs: Arrays) -> int:
        if not len(self._backlog):
            self._backlog = self._expand(inputs, len(outputs[0]))
        count = min(len(self._backlog), len(outputs[0]))
        outputs[0][:count], self._backlog = self._backlog[:count], self._backlog[count:]
        return count

    def _expand(self, inputs: Arrays, room: int) -> np.ndarray:
        """Consume at least one item, and return about `room` output items."""
        raise NotImplementedError


class Hierarchy(lifetime.KeptAlive, gr.hier_block2):
    """A hierarchical block."""

    def __init__(self, name: str, inputs: Sequence[np.dtype], outputs: Sequence[np.dtype]) -> None:
        signatures = [
            gr.py_io_signature(len(ports), len(ports), ports).gr_io_signature()
            for ports in (inputs, outputs)
        ]
        gr.hier_block2.__init__(self, name, *signatures)

    @property
    def error(self) -> Exception | None:
        """The exception that ended a block inside, or None."""
        return first_error(self)


class ArrayHierarchy(Hierarchy):
    """One that gives `sink` an array's samples, from one port of N-vectors or from N ports."""

    def __init__(
        self, name: str, sink: Any, antennas: int, separate: bool, outputs: Sequence[np.dtype]
    ) -> None:
        ports = antennas if separate else 1
        super().__init__(name, [item(np.complex64, antennas // ports)] * ports, outputs)
        self.connect(joined(self, self, antennas) if separate else self, sink)


def first_error(parent: Any) -> Exception | None:
    """The exception that ended one of our blocks in a flowgraph or a hierarchical block."""
    return next((block.error for block in lifetime.blocks_in(parent) if block.error), None)


def joined(parent: Any, source: Any, antennas: int) -> Any:
    """A block inside `parent` that makes N-vectors of a source's N ports."""
    joiner = blocks.streams_to_vector(gr.sizeof_gr_complex, antennas)
    for port in range(antennas):
        parent.connect((source, port), (joiner, port))
    return joiner
