"""Progress bars."""

import sys
from typing import Any

from .lazy import require


def progress_bar(total: float | None, unit: str, in_logs: bool = True) -> Any:
    """A tqdm bar on standard error. In a log, it appears after a while and seldom moves."""
    live = sys.stderr.isatty() or "ipykernel" in sys.modules
    return require("tqdm", "a progress bar").tqdm(
        total=total,
        unit=unit,
        unit_scale=unit == "sample",
        bar_format="{l_bar}{bar}| {elapsed}" if unit == "%" else None,
        disable=not (live or in_logs),
        leave=False,
        miniters=0,
        mininterval=0.1 if live else 10,
        delay=0 if live else 10,
    )
