"""A radio's frequency and time references: chosen, read back, and checked for lock."""

import time
import warnings
from collections.abc import Callable
from typing import Any

_LOCK_SECONDS = 5  # by judgement
# An N3xx or X4xx has only certain pairs of sources, and changes one source to suit the other.
_TIME_FOR_CLOCK = {"gpsdo": "gpsdo"}
_CLOCK_FOR_TIME = {"gpsdo": "gpsdo", "sfp0": "internal"}


def set_uhd_references(
    uhd: Any, block: Any, clock: str | None, pulse: str | None, channels: int
) -> None:
    """Several boards stream together only on one time base, which is external unless named."""
    several = channels > 1 and block.get_num_mboards() > 1
    if several:
        clock = clock or _CLOCK_FOR_TIME.get(pulse or "", "external")
        pulse = pulse or _TIME_FOR_CLOCK.get(clock, "external")
    if clock:
        block.set_clock_source(clock, uhd.ALL_MBOARDS)
    if pulse:
        block.set_time_source(pulse, uhd.ALL_MBOARDS)
    for board in range(block.get_num_mboards() if several else bool(clock or pulse)):
        name = f"board {board} of the radio" if several else "the radio"
        taken = block.get_clock_source(board)
        _check_sources(name, (clock, pulse), (taken, block.get_time_source(board)))

        def sensor(key: str, board: int = board) -> bool | None:
            try:
                return bool(block.get_mboard_sensor(key, board).to_bool())
            except RuntimeError:  # it has no such sensor
                return None

        _await_lock(name, clock or taken, "ref_locked", sensor)
        if several and clock == "gpsdo":  # without a fix, each board's oscillator runs free
            _await_lock(name, clock, "gps_locked", sensor)
    if several:
        block.set_time_unknown_pps(uhd.time_spec(0))


def set_soapy_references(block: Any, clock: str | None, pulse: str | None) -> None:
    if clock:
        block.set_clock_source(clock)
    if pulse:
        block.set_time_source(pulse)
    if not (clock or pulse):
        return

    def sensor(key: str) -> bool | None:
        if key not in block.list_sensors():
            return None
        return str(block.read_sensor(key)).lower() in ("true", "locked", "1")

    taken = block.get_clock_source()
    _check_sources("the radio", (clock, pulse), (taken, block.get_time_source()))
    _await_lock("the radio", clock or taken, "ref_locked", sensor)


def _check_sources(name: str, wanted: tuple[str | None, ...], taken: tuple[Any, ...]) -> None:
    for kind, asked, actual in zip(("clock", "time"), wanted, taken):
        if asked and isinstance(actual, str) and actual.lower() != asked.lower():
            raise ValueError(
                f"{name} took the {kind} source {actual}, and not {asked}; give a --clock-source "
                "and a --time-source that it can use together"
            )


def _await_lock(name: str, clock: Any, key: str, sensor: Callable[[str], bool | None]) -> None:
    if not clock or clock == "internal":
        return
    deadline = time.monotonic() + _LOCK_SECONDS
    while (locked := sensor(key)) is False:
        if time.monotonic() > deadline:
            remedy = "its GPS antenna" if clock == "gpsdo" else "the reference's cable and level"
            raise TimeoutError(
                f"{name} did not lock to the {clock} reference in {_LOCK_SECONDS:g} s ({key} is "
                f"false); check {remedy}, or give another --clock-source"
            )
        time.sleep(0.1)
    if locked is None:
        warnings.warn(
            f"{name} has no sensor {key}, so its lock to the {clock} reference is unchecked",
            stacklevel=1,
        )
