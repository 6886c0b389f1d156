"""Keeps alive what a Python block needs."""

import ctypes
import inspect
import threading
from types import FrameType
from typing import Any, NamedTuple

from gnuradio import gr

running: set[object] = set()
_forever: set[object] = set()


class Call(NamedTuple):
    """One such as parent.connect(*points)."""

    parent: Any = None
    name: str = ""
    points: tuple = ()


def _call_under_way(frame: FrameType | None) -> Call:
    """connect() tells a block nothing of itself, so the stack has to."""
    call = Call()
    while frame is not None and (frame := frame.f_back) is not None:
        if frame.f_globals.get("__name__") != gr.hier_block2.__module__:
            break
        if "self" in (names := frame.f_locals):
            method = getattr(names.get("func"), "__name__", "")
            call = Call(names["self"], method, names.get("points", ()))
    return call


class KeptAlive:
    """Makes a block live as long as the flowgraph that connects it.

    GNU Radio holds a Python block without a reference, and crashes once that is collected. Inside
    somebody else's hierarchical block, which may itself be collected while it runs, the block
    lives as long as the process.
    """

    def to_basic_block(self) -> Any:
        call = _call_under_way(inspect.currentframe())
        if isinstance(call.parent, (gr.top_block, KeptAlive)):
            vars(call.parent).setdefault("_pim_blocks", set()).add(self)
        else:
            _forever.add(self)
        block = (vars(self).get("gateway") or vars(self)["_impl"]).to_basic_block()
        self._joining(call, block)
        return block

    def _joining(self, call: Call, block: Any) -> None:
        """It is about to be connected or disconnected."""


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
