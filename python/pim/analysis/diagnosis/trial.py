"""Tries a setting of the receiver on an excerpt."""

import itertools
from typing import NamedTuple

import numpy as np

from ...link import OTHER_FORMAT, Burst, BurstFinder, Profile, Retuner


class Trial(NamedTuple):
    """What one setting made of an excerpt."""

    samples: np.ndarray  # (T, N) at the profile's rate
    finder: BurstFinder
    bursts: list[Burst]  # each once, without their samples
    offset: float  # in Hz: the part of a known one that is still in the samples,
    shift: float  # and the part that was taken out

    @property
    def has_headers(self) -> bool:
        """Of either air format."""
        return bool(self.bursts) or any(t in self.finder.notices for t in OTHER_FORMAT.values())


def search(
    excerpt: np.ndarray, rate: float, profile: Profile, offset: float, most: int = 8
) -> Trial:
    """Read the first `most` headers in (T, N) samples at that rate, with that offset in Hz."""
    antennas = excerpt.shape[1]
    retuner = Retuner(rate, profile, antennas, offset)
    samples = np.concatenate([retuner(excerpt), retuner.flush()])
    finder, bursts = BurstFinder(profile, antennas, retuner.offset), list[Burst]()
    for burst in itertools.chain(finder(samples), finder.flush()):
        if not any(map(burst.is_late_copy_of, bursts)):
            bursts.append(burst._replace(samples=None))
        if len(bursts) == most:
            break
    return Trial(samples, finder, bursts, retuner.offset, retuner.shift)
