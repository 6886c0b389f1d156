"""How far a compressed file may expand. The sizes that it states are checked before it is read."""

from pathlib import Path

# Any file may expand to the size of the largest text table. Measured numbers shrink by less than
# the ratio, which is set by judgement, and a run of one value by 1000 or more.
_ALLOWANCE = 2**27
_RATIO = 20


def most_expanded(path: Path) -> int:
    """In bytes."""
    return _ALLOWANCE + _RATIO * path.stat().st_size
