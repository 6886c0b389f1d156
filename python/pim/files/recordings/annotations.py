"""Stretches of a recording that viewers mark, as SigMF's annotations hold them."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

# That many fit in the 64 MB of metadata that this and earlier releases read.
MOST_ANNOTATIONS = 100_000
_LONGEST_LABEL = 20  # characters, as SigMF recommends
_EDGES = "core:freq_lower_edge", "core:freq_upper_edge"


class Annotation(NamedTuple):
    """Samples from `start` up to `end`, counted from the recording's first."""

    start: int
    end: int
    band: tuple[float, float] | None = None  # its edges from the centre, in cycles a sample
    label: str = ""


def _fields(note: Annotation, length: int, sample_rate: float) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "core:sample_start": note.start,
        "core:sample_count": min(note.end, length) - note.start,
    }
    if note.band and -0.5 <= note.band[0] <= note.band[1] <= 0.5:  # or else it wraps round
        fields.update(zip(_EDGES, (round(edge * sample_rate, 3) for edge in note.band)))
    if note.label:
        fields["core:label"] = note.label[:_LONGEST_LABEL]
    return fields


def to_sigmf(notes: Iterable[Annotation], length: int, sample_rate: float) -> list[dict[str, Any]]:
    """The earliest of them in order, as far as they lie within `length` samples."""
    inside = sorted((note for note in notes if note.start < length), key=lambda note: note.start)
    return [_fields(note, length, sample_rate) for note in inside[:MOST_ANNOTATIONS]]


def _band(entry: dict[str, Any], centre: Any, rate: float | None) -> tuple[float, float] | None:
    try:
        low, high = ((entry[key] - centre) / rate for key in _EDGES)
    except (KeyError, TypeError, ArithmeticError):
        return None
    return (low, high) if math.isfinite(low + high) and -0.5 <= low <= high <= 0.5 else None


def from_sigmf(
    entries: Iterable[dict[str, Any]], first: int, length: int, centre: Any, rate: float | None
) -> list[Annotation]:
    """Of `length` samples, numbered from `first`. One with no count lasts to their end.

    `centre` is the frequency that they were recorded at, or None if there were several.
    """
    notes = []
    for entry in entries:
        start = int(entry.get("core:sample_start") or 0) - first
        count, label = entry.get("core:sample_count"), entry.get("core:label")
        end = length if count is None else min(start + int(count), length)
        if 0 <= start < length:
            text = label if isinstance(label, str) else ""
            notes.append(Annotation(start, end, _band(entry, centre, rate), text))
    return notes
