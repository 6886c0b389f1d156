"""Keeps alive what a Python block needs, and for no longer."""

import contextlib
import ctypes
import functools
import inspect
import threading
import weakref
from collections.abc import Iterator
from types import FrameType
from typing import Any, NamedTuple

from gnuradio import gr

from .skipped import Fillers

running: set[object] = set()
_forever: list[object] = []
_unseen: set[object] = set()  # blocks that may have been connected in some other way
_blocks: "weakref.WeakValueDictionary[int, KeptAlive]" = weakref.WeakValueDictionary()
_wirings: "weakref.WeakSet[_Wiring]" = weakref.WeakSet()


class _Edge(NamedTuple):
    """A connection, by GNU Radio's IDs of its blocks. A message port is a name."""

    source: int
    output: int | str | None
    sink: int
    input: int | str | None


class _Wiring:
    """Follows the connections of one flowgraph or hierarchical block, and holds our blocks in them.

    GNU Radio cannot be asked for its connections. So this wraps the methods that make and break
    them, on that one object, and notes each call that succeeds.
    """

    def __init__(self, parent: Any, is_ours: bool) -> None:
        self.held: dict[_Edge, list[KeptAlive]] = {}
        if not is_ours:  # its Python object may be collected while GNU Radio goes on running it
            _forever.append(self.held)
        self._id, self._disconnect = parent.unique_id(), parent.primitive_disconnect
        self._fillers = Fillers(parent.primitive_connect, parent.primitive_disconnect)
        self._listed: set[int] = set()
        self._unlisted: set[int] = set()
        for name, step in (
            ("primitive_connect", self._add),
            ("primitive_msg_connect", self._add),
            ("primitive_disconnect", self._remove),
            ("primitive_msg_disconnect", self._remove),
            ("disconnect_all", self._clear),
        ):
            setattr(parent, name, functools.partial(step, getattr(parent, name)))

    def blocks(self) -> Iterator["KeptAlive"]:
        return (block for ends in list(self.held.values()) for block in ends)

    def _add(self, connect: Any, *points: Any) -> None:
        connect(*points)
        edge = _edge(*points)
        ends = {edge.source, edge.sink} - {self._id}
        self.held[edge] = [block for end in ends if (block := _blocks.get(end)) is not None]
        if not isinstance(edge.output, int):
            self._listed |= ends
        self._fill(edge)

    def _remove(self, disconnect: Any, *points: Any) -> None:
        edge = _edge(*points)
        if len(points) == 1 and edge.source in self._unlisted - self._listed:
            return  # _unlist() has done it already
        disconnect(*points)
        gone = [edge]
        if len(points) == 1 and edge.source not in self._listed:
            # That breaks all of a block's streams, but for those to its parent's own ports.
            gone = [e for e in self.held if edge.source in e[::2] and self._id not in e[::2]]
        for each in gone:
            ends = self.held.pop(each, [])
            self._fill(each)
            for block in ends:
                self._unlist(block)

    def _clear(self, disconnect_all: Any) -> None:
        disconnect_all()
        for record in (self.held, self._listed, self._fillers):
            record.clear()

    def _unlist(self, block: Any) -> None:
        """GNU Radio lists the blocks of a message connection, and msg_disconnect() leaves them.

        It would go on running the inside of a hierarchical one, which is about to be freed.
        """
        is_loose = isinstance(block, gr.hier_block2) and block not in self.blocks()
        if is_loose and block.unique_id() in self._listed:
            self._listed.remove(block.unique_id())
            self._unlisted.add(block.unique_id())
            with contextlib.suppress(ValueError):
                while True:  # it may be listed several times
                    self._disconnect(_native(block))

    def _fill(self, edge: _Edge) -> None:
        source = _blocks.get(edge.source)
        if isinstance(source, gr.basic_block) and isinstance(edge.output, int):
            outputs = (each.output for each in self.held if each.source == edge.source)
            self._fillers.update(_native(source), {n for n in outputs if isinstance(n, int)})


def _edge(source: Any, output: Any = None, sink: Any = None, input: Any = None) -> _Edge:
    """Of the arguments of a primitive connect. One block by itself is joined to itself."""
    output, input = (
        None if port is None else port.__index__() if hasattr(port, "__index__") else str(port)
        for port in (output, input)
    )
    return _Edge(source.unique_id(), output, (source if sink is None else sink).unique_id(), input)


def _native(block: Any) -> Any:
    return (vars(block).get("gateway") or vars(block)["_impl"]).to_basic_block()


def _connecting(frame: FrameType | None) -> Any:
    """The object whose connect() is under way. That tells a block nothing, so the stack has to."""
    parent = None
    while frame is not None and (frame := frame.f_back) is not None:
        if frame.f_globals.get("__name__") != gr.hier_block2.__module__:
            break
        parent = frame.f_locals.get("self", parent)
    return parent


def blocks_in(parent: Any) -> Iterator[Any]:
    """Those of our blocks that a flowgraph or a hierarchical block connects."""
    wiring = vars(parent).get("_pim_wiring")
    return wiring.blocks() if wiring else iter(())


class KeptAlive:
    """Makes a block live as long as it is connected or running.

    GNU Radio holds a Python block without a reference, and crashes once that is collected. Inside
    somebody else's hierarchical block, which may itself be collected while it runs, the block
    lives until it is disconnected.
    """

    def to_basic_block(self) -> Any:
        block, parent = _native(self), _connecting(inspect.currentframe())
        _blocks[block.unique_id()] = self
        if parent is None:
            if not any(self in wiring.blocks() for wiring in list(_wirings)):
                _unseen.add(self)
        elif "_pim_wiring" not in vars(parent):
            wiring = _Wiring(parent, isinstance(parent, (gr.top_block, KeptAlive)))
            _wirings.add(vars(parent).setdefault("_pim_wiring", wiring))
        return block


class ThreadState:
    """Keeps the interpreter's state for a block's thread from one call to the next.

    GNU Radio otherwise makes and destroys it around every call, and mapping and unmapping its
    memory takes longer than all the rest of a short call.
    """

    def __init__(self) -> None:
        self._held: dict[int, int] = {}

    def hold(self) -> None:
        self._held[threading.get_ident()] = ctypes.pythonapi.PyGILState_Ensure()

    def release(self) -> None:
        if (state := self._held.pop(threading.get_ident(), None)) is not None:
            ctypes.pythonapi.PyGILState_Release(state)
