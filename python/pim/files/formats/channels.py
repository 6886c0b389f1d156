"""Channel files, which `gr_pim analyze` writes."""

import numpy as np

from ...channel import checked_responses
from ..atomic import PathLike, replacing_from_memory
from . import versions
from .versions import LazyArrays


def save_channels(path: PathLike, responses: np.ndarray) -> None:
    """Write (positions, subcarriers, N) as an .npz file that needs no word about its axes."""
    with replacing_from_memory(path) as file:
        np.savez(file, **versions.stamp("channels"), channels=checked_responses(responses))


def stored_channels(arrays: LazyArrays) -> np.ndarray | None:
    """Those that `save_channels` wrote; None for another program's file."""
    if arrays.keys() != {"format", "version", "channels"}:
        return None
    document = {key: arrays[key]().tolist() for key in ("format", "version")}
    if document["format"] != versions.stamp("channels")["format"]:
        return None
    versions.fields(document, "channels", set(), set())
    return checked_responses(arrays["channels"]())
