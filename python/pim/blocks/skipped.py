"""Lets any of a block's optional outputs be used without those before it."""

import collections
import contextlib
from typing import Any

from gnuradio import blocks

from .lifetime import Call

_CHANGES = {"connect": 1, "disconnect": -1}


def fill_skipped_outputs(call: Call, owner: Any, block: Any) -> None:
    """GNU Radio refuses to start with a gap among the ports in use, so each gets a null sink.

    Args:
        owner, block: the Python block that the call names, and GNU Radio's own for it.
    """
    if call.name not in _CHANGES:
        return
    ledger = vars(call.parent).setdefault("_pim_outputs", {})
    uses, fillers = ledger.setdefault(owner, (collections.Counter(), {}))
    for point in call.points[:-1]:
        source, port = point if isinstance(point, (tuple, list)) else (point, 0)
        if source is owner:
            uses[port] += _CHANGES[call.name]
    signature = block.output_signature()
    used = {port for port in range(signature.max_streams()) if uses[port] > 0}
    skipped = set(range(max(used, default=0))) - used
    for port in skipped - fillers.keys():
        fillers[port] = blocks.null_sink(signature.sizeof_stream_item(port)).to_basic_block()
        call.parent.primitive_connect(block, port, fillers[port], 0)
    for port in fillers.keys() - skipped:
        with contextlib.suppress(ValueError):  # disconnect_all() has taken it already
            call.parent.primitive_disconnect(block, port, fillers.pop(port), 0)
