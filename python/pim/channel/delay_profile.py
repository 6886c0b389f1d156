"""Power delay profiles: an exponential one, TR 38.901's, or a user's own.

Path p has a gain g_p(t) at each antenna, with the mean power P_p, and a delay of τ_p samples. In a
band-limited signal it is spread over the taps around that delay:

    h[l](t) = sum over p of g_p(t)·sinc(l - τ_p)
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._common import checks, counted
from .interpolation import MOST_DELAY, delay_filters
from .tdl import TABLES, letter_of

_TAPS, _DECAY = 8, 3.0  # `MultipathChannel`'s defaults
_MOST_PATHS = 256
_IN_PLACE_OF_TAPS = "tdl", "rms_delay_spread", "path_delays", "path_powers_db"


class DelayProfile(NamedTuple):
    """Paths that fade independently."""

    delays: np.ndarray  # in samples
    powers: np.ndarray  # which add up to 1
    rician_factor: float = 0.0  # a standard's line of sight, over all of those paths together

    def spreading(self) -> np.ndarray:
        """(taps, paths) float32, which makes a filter's taps of the paths' gains."""
        filters = delay_filters(self.delays)
        return filters if (self.delays % 1).any() else filters.round()


def _exponential(taps: int, delay_spread: float) -> DelayProfile:
    delays = np.arange(taps)
    powers = np.exp(-delays / checks.number("delay_spread", delay_spread, 0.01))
    return DelayProfile(delays, powers / powers.sum())


def _in_samples(name: str, seconds: np.ndarray, sample_rate: float) -> np.ndarray:
    if (longest := float(seconds.max())) * sample_rate > MOST_DELAY + 1e-6:
        raise ValueError(
            f"{name} puts a path {longest:g} s late, past the limit of {MOST_DELAY} samples at a "
            f"sample rate of {sample_rate:g}; give it in seconds, such as 300e-9"
        )
    return np.round(seconds * sample_rate, 6)  # so that 3 µs at 1 MS/s is a whole number


def _standard(tdl: str, rms_delay_spread: float | None, sample_rate: float) -> DelayProfile:
    """With its delays scaled as in the standard's clause 7.7.3."""
    table = TABLES[letter_of(tdl)]
    if rms_delay_spread is None:
        raise ValueError("a tdl needs its rms_delay_spread; give it in seconds, such as 300e-9")
    spread = checks.number("rms_delay_spread (in seconds)", rms_delay_spread, 0, 1e30)
    delays = _in_samples("rms_delay_spread", spread * np.array(table.delays), sample_rate)
    powers = 10 ** (np.array(table.powers_db) / 10)
    direct = 0 if table.line_of_sight_db is None else 10 ** (table.line_of_sight_db / 10)
    return DelayProfile(delays, powers / powers.sum(), direct / powers.sum())


def _listed(name: str, values: ArrayLike, low: float, high: float) -> np.ndarray:
    array = checks.shaped(name, np.atleast_1d(checks.numeric(name, values)), paths=None)
    checks.integer(f"the number of {name}", len(array), 1, _MOST_PATHS)
    return np.array([checks.number(name, each, low, high) for each in array.tolist()])


def _own(
    path_delays: ArrayLike | None, path_powers_db: ArrayLike | None, sample_rate: float
) -> DelayProfile:
    if path_delays is None or path_powers_db is None:
        raise ValueError("path_delays and path_powers_db go together; give both")
    seconds = _listed("path_delays", path_delays, 0, np.inf)
    powers = 10 ** (_listed("path_powers_db", path_powers_db, -300, 300) / 10)
    if len(powers) != len(seconds):
        raise ValueError(
            f"the paths have {counted(len(seconds), 'delay')} and {counted(len(powers), 'power')}; "
            "give one of each for every path"
        )
    return DelayProfile(_in_samples("path_delays", seconds, sample_rate), powers / powers.sum())


def replaces_taps(keywords: dict[str, Any]) -> bool:
    """Whether these of `delay_profile`'s keywords ask for another than the exponential one."""
    return any(keywords.get(name) is not None for name in _IN_PLACE_OF_TAPS)


def delay_profile(
    sample_rate: float,
    taps: int = _TAPS,
    delay_spread: float = _DECAY,
    tdl: str | None = None,
    rms_delay_spread: float | None = None,
    path_delays: ArrayLike | None = None,
    path_powers_db: ArrayLike | None = None,
) -> DelayProfile | None:
    """None is no fading. `MultipathChannel` gives the arguments."""
    is_own = path_delays is not None or path_powers_db is not None
    if tdl is None and rms_delay_spread is not None:
        raise ValueError("rms_delay_spread scales a tdl; give one from A to E, or leave it out")
    taps = checks.integer("taps", taps, 0, _MOST_PATHS)
    if tdl is None and not is_own:
        return _exponential(taps, delay_spread) if taps else None
    if (taps, delay_spread) != (_TAPS, _DECAY) or (tdl is not None and is_own):
        raise ValueError(
            "a channel has one delay profile; give either taps and delay_spread, or tdl and "
            "rms_delay_spread, or path_delays and path_powers_db"
        )
    if tdl is None:
        return _own(path_delays, path_powers_db, sample_rate)
    return _standard(tdl, rms_delay_spread, sample_rate)


def delay_profile_name(keywords: dict[str, Any]) -> str:
    """For a table, such as "TDL-C 300 ns". The exponential one goes without saying."""
    if keywords.get("tdl") is not None:
        spread = float(keywords["rms_delay_spread"])
        return f"TDL-{letter_of(keywords['tdl'])} {1e9 * spread:g} ns"
    if keywords.get("path_delays") is not None:
        delays = np.ravel(keywords["path_delays"])
        return f"{counted(len(delays), 'path')} to {1e9 * delays.max():g} ns"
    return ""
