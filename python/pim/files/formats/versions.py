"""The name and version that each of our own files carries."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

LazyArrays = Mapping[str, Callable[[], np.ndarray]]  # a file's arrays, each read on a call

VERSIONS = {
    "code": 1,
    "profile": 3,
    "statistics": 1,
    "channels": 1,
    "checkpoint": 1,
    "results": 1,
    "packet results": 3,
    "measured errors": 1,
    "burst log": 1,
}


def stamp(kind: str) -> dict[str, Any]:
    """The fields that open a document."""
    return {"format": f"gr-pim {kind}", "version": VERSIONS[kind]}


def fields(document: Any, kind: str, required: set[str], optional: set[str]) -> dict[str, Any]:
    """A document's other fields, once its kind, version and keys are checked."""
    if not isinstance(document, dict):
        raise ValueError(f"it is not a gr-pim {kind} file, which is a JSON object")
    found = {key.strip().lower(): value for key, value in document.items()}
    if len(found) < len(document):
        raise ValueError("it has a key twice, in different letter case; remove one")
    if str(name := found.pop("format", None)).strip().lower() != f"gr-pim {kind}":
        raise ValueError(f"it is not a gr-pim {kind} file: its format is {name!r:.40}")
    if (version := found.pop("version", None)) not in range(1, VERSIONS[kind] + 1):
        raise ValueError(
            f"its format version is {version!r:.20}, and this gr-pim reads numbers up to "
            f"{VERSIONS[kind]}; a later version needs a later gr-pim"
        )
    if unknown := found.keys() - required - optional:
        known = ", ".join(sorted(required | optional))
        raise ValueError(f"it has the unknown key {min(unknown)!r:.40}; the keys are {known}")
    if missing := required - found.keys():
        raise ValueError(f"it lacks {', '.join(sorted(missing))}; add that")
    return found
