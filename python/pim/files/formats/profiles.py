"""Profile files, and the built-in profiles."""

import dataclasses
import os
from typing import Any

from ...code import Code
from ...link import BUILT_IN, Profile, checked_profile
from ..atomic import PathLike
from ..errors import naming_file
from ..text import read_json, write_json
from . import versions
from .codes import code_fields

_NUMEROLOGY = [field.name for field in dataclasses.fields(Profile)][1:]


def profile_document(profile: Profile) -> dict[str, Any]:
    """A profile as JSON has it."""
    numerology = {name: getattr(checked_profile(profile), name) for name in _NUMEROLOGY}
    stamp = versions.stamp("profile")
    # What needs no later version stays readable by the earlier releases.
    if profile.phase_bits is None:
        del numerology["phase_bits"], numerology["phase_rate"]
        stamp["version"] = 2
    else:
        numerology["phase_bits"] = list(profile.phase_bits)
    if profile.code_rate is None:
        del numerology["code_rate"]
        stamp["version"] = 1
    return {**stamp, **code_fields(profile.code), **numerology}


def profile_from(document: Any) -> Profile:
    """The inverse of `profile_document`."""
    found = versions.fields(document, "profile", {"partition"}, {"amplitudes", *_NUMEROLOGY})
    return Profile(Code(found.pop("partition"), found.pop("amplitudes", None)), **found)


def save_profile(path: PathLike, profile: Profile) -> None:
    """Write a profile as JSON, for both ends of a link to share."""
    write_json(path, profile_document(profile))


def load_profile(name: Profile | PathLike | int) -> Profile:
    """A built-in profile, or one from a file.

    The built-in ones are "coded-1", "coded-2", "coded-4", "coded-8" and "coded-64", for that many
    antennas, and "coded-20mhz"; the same with "layered" for "coded", and "layered-fast", which use
    the phases too; and with no error correction "2", "4", "8", "64" and "20mhz".

    >>> load_profile("4").code.partition
    (18, 14)
    """
    if isinstance(name, Profile):
        return name
    if str(name).lower() in BUILT_IN:
        return BUILT_IN[str(name).lower()]
    if not isinstance(name, (str, os.PathLike)) or not os.path.exists(name):
        raise ValueError(
            f"the profile {name!s:.80} is neither a file nor one of {', '.join(BUILT_IN)}"
        )
    with naming_file(name):
        return profile_from(read_json(name, 2**16))
