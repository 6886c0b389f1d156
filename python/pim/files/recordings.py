"""SigMF recordings, which carry their link's profile."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from .._common import checks, limits, require
from ..link import Profile
from . import formats
from .atomic import PathLike, check_readable, replacing
from .profiles import profile_document, profile_from
from .samples import SampleFile, Samples, component_type, raw_files
from .text import read_json

_META, _DATA, _COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_EXTENSION = {"name": "pim", "version": "1.0.0", "optional": True}
_METADATA_BYTES = 2**26


class Recording(NamedTuple):
    """Samples, with what their metadata says of them."""

    samples: Samples
    profile: Profile | None = None
    sample_rate: float | None = None


def file_names(path: PathLike) -> tuple[Path, Path]:
    """A recording's metadata and data, from the name of either or from their stem."""
    name = Path(path)
    stem = name.with_suffix("") if name.suffix in (_META, _DATA) else name
    return Path(f"{stem}{_META}"), Path(f"{stem}{_DATA}")


@contextlib.contextmanager
def writing_recording(
    path: PathLike, antennas: int, sample_rate: float, profile: Profile | None
) -> Iterator[Callable[[np.ndarray], object]]:
    """Give a function that appends samples. Both files appear once the block has ended well."""
    sigmf = require("sigmf", "a SigMF recording")
    meta, data = file_names(path)
    with replacing(meta) as meta_file, replacing(data) as data_file:
        yield lambda samples: data_file.write(np.ascontiguousarray(samples, "<c8").data)
        fields = {
            "core:datatype": "cf32_le",
            "core:num_channels": antennas,
            "core:sample_rate": sample_rate,
            "core:recorder": f"gr-pim {__version__}",
            "core:extensions": [_EXTENSION],
            "pim:samples": data_file.tell() // (8 * antennas),
        }
        if profile is not None:
            fields["pim:profile"] = profile_document(profile)
        document = sigmf.SigMFFile(global_info=fields)
        document.add_capture(0)
        document.validate()
        meta_file.write(document.dumps().encode() + b"\n")
        meta_file.flush()


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = document.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError(f"its {key} are not a list of objects, as SigMF has them")
    return entries


def _section(path: Path, name: str) -> dict[str, Any]:
    document = read_json(path, _METADATA_BYTES)
    if not isinstance(document, dict) or not isinstance(document.get(name), dict):
        raise ValueError(f"it is not SigMF: it has no {name!r} object")
    return document


def _open_one(path: PathLike) -> Recording:
    meta, data = file_names(path)
    sigmf = require("sigmf", "a SigMF recording")
    with formats.blaming(meta), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        document = _section(meta, "global")
        field = sigmf.SigMFFile(global_info=document["global"]).get_global_field

        def count(name: str, value: Any, low: int = 0, high: int | None = None) -> int:
            return checks.integer(name, low if value is None else value, low, high)

        headers = [
            count("core:header_bytes", c.get("core:header_bytes"))
            for c in _objects(document, "captures")
        ]
        if any(headers[1:]):
            raise ValueError("it has headers amid its samples; save the samples alone")
        file = SampleFile(
            meta.with_name(Path(str(field("core:dataset") or data.name)).name),
            component_type(field("core:datatype")),
            count("core:num_channels", field("core:num_channels"), 1, limits.ANTENNAS),
            sum(headers),
            count("core:trailing_bytes", field("core:trailing_bytes")),
        )
        samples, offset = Samples([file]), count("core:offset", field("core:offset"))
        ends = [
            sum(count(key, note.get(key)) for key in ("core:sample_start", "core:sample_count"))
            - offset
            for note in _objects(document, "annotations")
        ]
        if (promised := max([count("pim:samples", field("pim:samples")), *ends])) > samples.length:
            samples.warnings[:] = [
                f"{file.path} is truncated: it has {samples.length} samples of the {promised} that "
                "its metadata promises"
            ]
        rate, profile = field("core:sample_rate"), field("pim:profile")
        return Recording(
            samples,
            None if profile is None else profile_from(profile),
            None if rate is None else checks.number("core:sample_rate", rate, 0),
        )


def _members(path: Path) -> list[Path]:
    if path.suffix == ".sigmf":
        raise ValueError(
            f"{path} is an archive; unpack it with `tar xf`, and name its {_META} file"
        )
    if path.suffix != _COLLECTION:
        return [path]
    with formats.blaming(path):
        streams = _section(path, "collection")["collection"].get("core:streams")
        if not isinstance(streams, list) or not 1 <= len(streams) <= limits.ANTENNAS:
            raise ValueError(f"its core:streams must list 1 to {limits.ANTENNAS} recordings")
        # SigMF has had both objects and [name, hash] pairs here.
        names = [s.get("name") if isinstance(s, dict) else next(iter(s), None) for s in streams]
        if not all(isinstance(name, str) and name for name in names):
            raise ValueError("one of its core:streams has no name")
        return [file_names(path.parent / str(name))[0] for name in names]


def open_recording(
    paths: Sequence[PathLike], datatype: str | None = None, antennas: int | None = None
) -> Recording:
    """One recording, a collection, or several recordings or raw files side by side.

    `datatype` and `antennas` describe raw files, and must agree with any metadata.
    """
    members = [member for path in paths for member in _members(Path(path))]
    described = [path.suffix == _META or file_names(path)[0].exists() for path in members]
    if not any(described):
        return Recording(raw_files(list(map(check_readable, members)), datatype, antennas))
    parts = list(map(_open_one, members))
    if len({(part.profile, part.sample_rate) for part in parts}) > 1:
        raise ValueError(
            "the recordings are mismatched in profile or sample rate; give those of one array"
        )
    samples = Samples([file for part in parts for file in part.samples.files])
    samples.warnings[:] = [text for part in parts for text in part.samples.warnings][
        :1
    ] or samples.warnings
    if antennas not in (None, samples.antennas):
        raise ValueError(
            f"--antennas is mismatched with the recording's {samples.antennas}; leave it out"
        )
    if datatype and any(component_type(datatype) != file.component for file in samples.files):
        raise ValueError("--format is mismatched with the recording's metadata; leave it out")
    return parts[0]._replace(samples=samples)
