"""Where samples go: a SigMF recording, or raw to standard output."""

import contextlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from typing import Any

import numpy as np

from ..files import Annotation, check_recording_name, file_names, writing_recording
from ..link import Profile
from ._streams import raw_output


def check_name(out: Any) -> None:
    if raw_output(out) is None:
        check_recording_name(out)


def name_of(out: Any) -> Any:
    return out if raw_output(out) else file_names(out)[0]


def writing(
    out: Any,
    antennas: int,
    sample_rate: float,
    profile: Profile | None,
    annotations: Sequence[Annotation],
) -> AbstractContextManager[Callable[[np.ndarray], object]]:
    """Gives a function that appends samples. A recording takes `annotations` as it ends."""
    if (stream := raw_output(out)) is None:
        return writing_recording(out, antennas, sample_rate, profile, annotations)

    def append(samples: np.ndarray) -> None:
        stream.write(np.ascontiguousarray(samples, "<c8").tobytes())
        stream.flush()

    return contextlib.nullcontext(append)
