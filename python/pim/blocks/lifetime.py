"""Keeps alive what a Python block needs."""

import ctypes
import inspect
import threading
from typing import Any

from gnuradio import gr

running: set[object] = set()
_forever: set[object] = set()


class KeptAlive:
    """Makes a block live as long as the flowgraph that connects it.

    GNU Radio holds a Python block without a reference, and crashes once that is collected. Inside
    somebody else's hierarchical block, which may itself be collected while it runs, the block
    lives as long as the process.
    """

    def to_basic_block(self) -> Any:
        # connect() calls this, and tells a block nothing else of its parent.
        frame = inspect.currentframe()
        parent = None
        while frame is not None and (frame := frame.f_back) is not None:
            if frame.f_globals.get("__name__") != gr.hier_block2.__module__:
                break
            parent = frame.f_locals.get("self", parent)
        if isinstance(parent, (gr.top_block, KeptAlive)):
            vars(parent).setdefault("_pim_blocks", set()).add(self)
        else:
            _forever.add(self)
        inner = vars(self).get("gateway") or vars(self)["_impl"]
        return inner.to_basic_block()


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
