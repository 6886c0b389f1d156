"""Opens recordings of any kind, told apart by their content, and sets them side by side."""

import posixpath
from collections.abc import Sequence
from pathlib import Path

from ..atomic import PathLike
from ..errors import naming_file
from .archives import is_archive, members
from .meta_sink import is_meta_sink, open_meta_sink
from .samples import Recording, Samples, Source, component_type, on_disk, raw_files
from .sigmf import COLLECTION, DATA, META, file_names, open_collection, open_sigmf
from .wav import is_wav, open_wav

_UNSUPPORTED = {
    b"\x93NUMPY": "a NumPy array; write its samples with tofile()",
    b"MATLAB ": "a MATLAB file; write its samples with fwrite",
    b"\x89HDF\r\n": "an HDF5 file; write its samples as a raw file",
    b"riff\x2e\x91\xcf\x11": "a Wave64 file; save it as WAV or RF64",
    b"RIFX": "a big-endian WAV file; save it as plain WAV",
    b"fLaC\0": "a FLAC file; decode it to WAV",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it with unzstd",
}


def _start(path: Path) -> bytes:
    if path.suffix == DATA or not path.is_file():
        return b""
    with on_disk(path).open() as file:
        return file.read(512)


def _open_archive(path: Path, joined: bool) -> list[Recording]:
    inside = members(path)

    def find(name: str) -> Source:
        name = posixpath.normpath(name)
        # A collection names its recordings, and each may be in a folder of its own.
        alike = [key for key in inside if posixpath.basename(key) == posixpath.basename(name)]
        if name not in inside and len(alike) != 1:
            raise FileNotFoundError(f"the archive {path} lacks {name}; pack it again")
        return inside[name if name in inside else alike[0]]

    collections, metas = ([n for n in inside if n.endswith(end)] for end in (COLLECTION, META))
    if len(collections) == 1:
        return open_collection(collections[0], find)
    if len(metas) != 1:
        raise ValueError(
            f"the archive {path} holds {len(metas)} SigMF recordings, and no one collection of "
            "them; unpack it, and name those of the array"
        )
    return [open_sigmf(metas[0], find, joined)]


def _open_described(path: Path, datatype: str | None, joined: bool) -> list[Recording]:
    """The recordings in a file that says what it holds; none if it is raw."""
    start = _start(path)
    if path.suffix == COLLECTION:
        return open_collection(str(path), on_disk)
    if is_archive(start) or path.suffix == ".sigmf":
        return _open_archive(path, joined)
    if path.suffix == META or file_names(path)[0].exists():
        return [open_sigmf(str(file_names(path)[0]), on_disk, joined)]
    detached = path if path.suffix == ".hdr" else Path(f"{path}.hdr")
    with naming_file(path):
        if is_meta_sink(_start(detached)):
            data = on_disk(detached.with_suffix(""))
            return [open_meta_sink(data, on_disk(detached), bool(datatype))]
        if is_meta_sink(start):
            return [open_meta_sink(data := on_disk(path), data, bool(datatype))]
        if is_wav(start):
            return [open_wav(on_disk(path))]
        for mark, what in _UNSUPPORTED.items():
            if start.startswith(mark):
                raise ValueError(f"it is {what}")
    return []


def open_recording(
    paths: Sequence[PathLike],
    datatype: str | None = None,
    antennas: int | None = None,
    raw_antennas: int | None = None,
) -> Recording:
    """One recording, a collection, or several recordings or raw files side by side.

    `datatype` and `antennas` describe raw files, and must agree with any metadata. `raw_antennas`
    stands in for `antennas` where there is none.
    """
    opened = [_open_described(Path(path), datatype, len(paths) > 1) for path in paths]
    if not any(opened):
        count = raw_antennas if antennas is None else antennas
        return Recording(raw_files(paths, datatype, count), is_raw=True)
    if not all(opened):
        raw = on_disk(paths[opened.index([])]).name
        raise ValueError(f"{raw} has no metadata, and the others have; give files of one kind")
    parts = [part for each in opened for part in each]
    if len({(part.profile, part.sample_rate) for part in parts}) > 1:
        raise ValueError("the recordings differ in profile or sample rate; give those of one array")
    samples = Samples(
        [file for part in parts for file in part.samples.files],
        [text for part in parts for text in part.samples.warnings],
    )
    if antennas not in (None, samples.antennas):
        raise ValueError(
            f"--antennas does not match the recording's {samples.antennas}; leave it out"
        )
    if datatype and any(component_type(datatype) != f.layout.component for f in samples.files):
        raise ValueError("--format does not match the recording's metadata; leave it out")
    return parts[0]._replace(samples=samples)
