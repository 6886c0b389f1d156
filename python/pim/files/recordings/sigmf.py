"""SigMF recordings and collections. Ours carry their link's profile."""

import contextlib
import hashlib
import itertools
import json
import posixpath
import re
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ... import __version__
from ..._common import checks, limits
from ...link import Profile
from ..atomic import PathLike, check_writable, replacing, writing_together
from ..errors import naming_file
from ..formats import profile_document, profile_from
from ..names import check_extension
from ..text import decoded, parse_json
from .annotations import Annotation, from_sigmf, to_sigmf
from .samples import Layout, Recording, SampleFile, Samples, Segment, Source, component_type

META, DATA, COLLECTION = ".sigmf-meta", ".sigmf-data", ".sigmf-collection"
_SIGMF_VERSION = "1.2.6"
_EXTENSION = {"name": "pim", "version": "1.0.0", "optional": True}
_METADATA_BYTES = 2**26

Finder = Callable[[str], Source]  # a file by its name, on the disk or in an archive


def file_names(path: PathLike) -> tuple[Path, Path]:
    """A recording's metadata and data, from the name of either or from their stem."""
    name = Path(path)
    stem = name.with_suffix("") if name.suffix in (META, DATA) else name
    return Path(f"{stem}{META}"), Path(f"{stem}{DATA}")


def check_recording_name(path: PathLike) -> None:
    """Refuse a name that promises another format, or whose two files cannot be written."""
    check_extension(path, "a recording")
    for name in file_names(path):
        check_writable(name)


@contextlib.contextmanager
def writing_recording(
    path: PathLike,
    antennas: int,
    sample_rate: float,
    profile: Profile | None,
    annotations: Sequence[Annotation] = (),
) -> Iterator[Callable[[np.ndarray], object]]:
    """Give a function that appends samples. Both files appear once the block has ended well.

    `annotations` is read only then, so the block may add to it.
    """
    check_recording_name(path)
    meta, data = file_names(path)
    with writing_together(), replacing(meta) as meta_file, replacing(data) as data_file:
        yield lambda samples: data_file.write(np.ascontiguousarray(samples, "<c8").data)
        length = data_file.tell() // (8 * antennas)
        fields = {
            "core:datatype": "cf32_le",
            "core:extensions": [_EXTENSION],
            "core:num_channels": antennas,
            "core:offset": 0,
            "core:recorder": f"gr-pim {__version__}",
            "core:sample_rate": sample_rate,
            "core:version": _SIGMF_VERSION,
            "pim:samples": length,
        }
        if profile is not None:
            fields["pim:profile"] = profile_document(profile)
        notes = to_sigmf(annotations, length, sample_rate)
        document = {"global": fields, "captures": [{"core:sample_start": 0}], "annotations": notes}
        meta_file.write(json.dumps(document, indent=4).encode() + b"\n")


def _objects(document: dict[str, Any], key: str) -> list[dict[str, Any]]:
    entries = document.get(key, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise ValueError(f"its {key} are not a list of objects, as SigMF has them")
    return entries


def _document(source: Source, section: str) -> dict[str, Any]:
    if source.size > _METADATA_BYTES:
        raise ValueError(f"it has {source.size} bytes, past the limit of {_METADATA_BYTES}")
    with source.open() as file:
        document = parse_json(decoded(file.read(source.size)), source.name)
    if not isinstance(document, dict) or not isinstance(document.get(section), dict):
        raise ValueError(f"it is not SigMF: it has no {section!r} object")
    return document


def _count(fields: dict[str, Any], key: str, low: int = 0, high: int = 2**64) -> int:
    return checks.integer(key, low if fields.get(key) is None else fields[key], low, high)


def _wrong_checksum(source: Source, stated: Any) -> list[str]:
    if not stated:
        return []
    digest = hashlib.sha512()
    with source.open() as file:
        while block := file.read(2**20):
            digest.update(block)
    if digest.hexdigest() == str(stated).strip().lower():
        return []
    return [f"{source.name} fails its SHA-512 checksum: it is damaged, or was changed"]


def _lacking_extensions(name: str, fields: dict[str, Any]) -> list[str]:
    if isinstance(listed := fields.get("core:extensions", []), dict):  # as before SigMF 1.0
        listed = [{"name": key, "optional": value == "optional"} for key, value in listed.items()]
    return [
        f"{name} requires the SigMF extension {entry.get('name')!r:.40}, which gr-pim lacks, and "
        "may be misread"
        for entry in _objects({"core:extensions": listed}, "core:extensions")
        if entry.get("optional") is False and entry.get("name") != _EXTENSION["name"]
    ]


def _sample_file(document: dict[str, Any], data: Source, joined: bool) -> SampleFile:
    """A segment for each capture, placed by its core:global_index or else by core:offset."""
    fields = document["global"]
    layout = Layout(
        component_type(fields.get("core:datatype")),
        _count(fields, "core:num_channels", 1, limits.ANTENNAS),
    )
    captures = sorted(_objects(document, "captures"), key=lambda c: _count(c, "core:sample_start"))
    captures, offset = captures or [{}], _count(fields, "core:offset")
    starts = [_count(capture, "core:sample_start") for capture in captures]
    if starts[0] >= offset:  # SigMF counts from core:offset, and some programs from 0
        starts = [start - offset for start in starts]
    size = max(data.size - _count(fields, "core:trailing_bytes"), 0)
    segments, at, time = list[Segment](), 0, offset
    edges = [0, *starts[1:], starts[-1] + size]  # the first capture has what comes before it too
    for capture, start, begin, end in zip(captures, starts, edges, edges[1:]):
        at = min(at + _count(capture, "core:header_bytes"), size)
        if capture.get("core:global_index") is not None:
            stated = _count(capture, "core:global_index") - (start - begin)
            if segments and stated < time and joined:
                raise ValueError("its core:global_index goes back, so it lines up with no other")
            time = max(stated, time) if segments else stated
        length = min(end - begin, (size - at) // layout.frame)
        if length:
            segments.append(Segment(time, length, at))
        at, time = at + length * layout.frame, time + length
    return SampleFile(data, layout, segments or [Segment(time, 0, 0)], size - at)


def _datetime(capture: dict[str, Any]) -> tuple[Fraction, Fraction] | None:
    """Its time in seconds, and the worth of that time's last digit."""
    match = re.fullmatch(
        r"(.{19})(?:\.(\d{1,30}))?(Z|[-+].{5}|)", str(capture.get("core:datetime"))
    )
    if not match:
        return None
    try:
        whole = datetime.fromisoformat(match[1] + (match[3].strip("Z") or "+00:00")).timestamp()
    except ValueError:
        return None
    resolution = Fraction(1, 10 ** len(match[2] or ""))
    return int(whole) + int(match[2] or 0) * resolution, resolution


def _dropped_by_datetime(document: dict[str, Any], rate: float) -> int:
    """Samples that time has passed for between captures, where no core:global_index counts them.

    They are only reported, since a core:datetime may be from a host's clock and not a radio's.
    """
    captures = sorted(_objects(document, "captures"), key=lambda c: _count(c, "core:sample_start"))
    dated = [(capture, *when) for capture in captures if (when := _datetime(capture))]
    dropped, per_second = 0, Fraction(rate)
    for (earlier, began, coarse), (later, time, fine) in itertools.pairwise(dated):
        if later.get("core:global_index") is None:
            stored = _count(later, "core:sample_start") - _count(earlier, "core:sample_start")
            jump = (time - began) * per_second - stored
            # Writers leave out zeros at the end, so the longer of two times shows the resolution.
            dropped += round(jump) if jump > 1 and jump > min(coarse, fine) * per_second else 0
    return dropped


def _annotations(
    document: dict[str, Any], file: SampleFile, rate: float | None
) -> list[Annotation]:
    """There are none if samples were dropped, since filling those in moves the rest."""
    length = sum(segment.length for segment in file.segments)
    if file.segments[-1].end - file.segments[0].start != length:
        return []
    captures = _objects(document, "captures") or [{}]
    offset = _count(document["global"], "core:offset")
    first = offset if min(_count(c, "core:sample_start") for c in captures) >= offset else 0
    centre, *others = (capture.get("core:frequency", 0) for capture in captures)
    centre = centre if all(other == centre for other in others) else None
    return from_sigmf(_objects(document, "annotations"), first, length, centre, rate)


def open_sigmf(name: str, find: Finder, joined: bool) -> Recording:
    """The recording with this metadata. `joined` says that it must line up with others."""
    meta = find(name)
    with naming_file(meta.name):
        fields = (document := _document(meta, "global"))["global"]
        dataset = fields.get("core:dataset") or file_names(name)[1].name
        try:
            data = find(str(Path(name).with_name(Path(str(dataset)).name)))
        except FileNotFoundError:
            if fields.get("core:metadata_only"):
                raise ValueError(
                    "it is marked core:metadata_only, and has no samples; get the whole recording"
                ) from None
            raise
        file, warnings = (
            _sample_file(document, data, joined),
            _lacking_extensions(meta.name, fields),
        )
        if fields.get("core:metadata_only"):
            warnings.append(f"{meta.name} is marked core:metadata_only, yet {data.name} is there")
        ends = [
            _count(note, "core:sample_start") + _count(note, "core:sample_count")
            for note in _objects(document, "annotations")
        ]
        last = max(ends, default=0) - _count(fields, "core:offset")
        promised, length = (
            max(_count(fields, "pim:samples"), last),
            sum(r.length for r in file.segments),
        )
        if promised > length:
            warnings.append(
                f"{data.name} is truncated: it has {length} samples of the {promised} that its "
                "metadata promises"
            )
        if dropped := file.segments[-1].end - file.segments[0].start - length:
            warnings.append(f"{data.name} lacks {dropped} samples, by its core:global_index")
        warnings += _wrong_checksum(data, fields.get("core:sha512"))
        rate, profile = fields.get("core:sample_rate"), fields.get("pim:profile")
        rate = None if rate is None else checks.number("core:sample_rate", rate, 0)
        samples = Samples([file], warnings)
        if rate and (dropped := _dropped_by_datetime(document, rate)):
            samples.warnings.append(
                f"{data.name} may lack about {dropped} samples, which by its core:datetime were "
                "dropped"
            )
        profile = None if profile is None else profile_from(profile)
        return Recording(samples, profile, rate, annotations=_annotations(document, file, rate))


def open_collection(name: str, find: Finder) -> list[Recording]:
    """The recordings that a collection lists."""
    source = find(name)
    with naming_file(source.name):
        fields = _document(source, "collection")["collection"]
        streams, warnings = fields.get("core:streams"), _lacking_extensions(source.name, fields)
        if not isinstance(streams, list) or not 1 <= len(streams) <= limits.ANTENNAS:
            raise ValueError(f"its core:streams must list 1 to {limits.ANTENNAS} recordings")
        # SigMF has had both objects and [name, hash] pairs here.
        entries = [s if isinstance(s, dict) else dict(zip(("name", "hash"), s)) for s in streams]
        if not all(isinstance(entry.get("name"), str) and entry["name"] for entry in entries):
            raise ValueError("one of its core:streams has no name")
    recordings = []
    for entry in entries:
        meta = str(file_names(posixpath.join(posixpath.dirname(name), entry["name"]))[0])
        recordings.append(open_sigmf(meta, find, len(entries) > 1))
        warnings += _wrong_checksum(find(meta), entry.get("hash"))
    recordings[0].samples.warnings.extend(warnings)
    return recordings
