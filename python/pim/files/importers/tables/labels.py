"""Tells a table's labels, such as frequencies, times and row numbers, from its channels."""

import re
from collections.abc import Sequence

import numpy as np

from ...._common import checks

_LABEL = re.compile(
    r"(unnamed \d+|level \d+|.*\b("
    r"freq(uency|uencies)?|[kmg]?hz|time|timestamp|date|datetime|seconds|index|idx|id|row|"
    r"sub ?carriers?|carrier|tone|bin|sample|snapshot|frame|packet|position|pos|"
    r"snr|rssi|distance|no|nr|number)\b\D*)"
)
_ANTENNA = re.compile(r"(rx )?(antenna|ant|rx|element|port)( (index|idx|id|no|nr|number))?")
# No antenna is 80 dB above the others, but a frequency in hertz or a date in seconds is.
_OUT_OF_SCALE = 1e4
_FEWEST_STEPS = 3
_FEWEST_RISES = 7  # numbers in no order rise so often in a row once in 40,000 times
CHOOSE_COLUMNS = "--columns (columns= in Python), counted from 0"


def checked_columns(columns: Sequence[int], width: int) -> list[int]:
    """Those that a user chose."""
    return [checks.integer("a column", column, 0, width - 1) for column in columns]


def _words(name: str) -> str:
    return " ".join(
        re.findall(r"[a-z]+|\d+", re.sub(r"([a-z])([A-Z][a-z])", r"\1 \2", name).lower())
    )


def names_a_label(name: str) -> bool:
    """Whether a heading is such as "Frequency (Hz)". "subcarrier 3" heads channels."""
    return bool(_LABEL.fullmatch(_words(name))) or names_the_antenna(name)


def names_the_antenna(name: str) -> bool:
    """Whether a heading says that its column tells each row's antenna."""
    return bool(_ANTENNA.fullmatch(_words(name)))


def family(name: str) -> str:
    """What "ant0" and "ant12" share."""
    return re.sub(r"\d+", "0", _words(name))


def _whole(values: np.ndarray) -> bool:
    return bool((values == np.round(values)).all())


def counts(values: np.ndarray) -> bool:
    """Whether these are 0, 1, 2, ... or 1, 2, 3, ..."""
    return any(np.array_equal(values, start + np.arange(len(values))) for start in (0, 1))


def rises(values: np.ndarray) -> bool:
    """Whether each is above the one before, too often for chance."""
    return len(values) > _FEWEST_RISES and bool((np.diff(values) > 0).all())


def looks_like_labels(values: np.ndarray, others: np.ndarray) -> bool:
    """Whether a row or a column is one that no channel gives, beside a sample of the `others`."""
    others = others[np.isfinite(others)]
    if values.imag.any() or not np.isfinite(values).all() or not others.any():
        return False
    values = values.real.astype(float)
    steps = np.diff(values)
    if np.median(abs(values)) > _OUT_OF_SCALE * np.median(abs(others[others != 0])):
        return True
    if not steps.any():
        return False
    if _whole(values) and not _whole(others):
        return len(steps) >= _FEWEST_STEPS or counts(values)
    if len(steps) >= _FEWEST_STEPS and np.allclose(steps, steps[0], rtol=1e-3, atol=0):
        return True
    return _whole(values) and rises(values)
