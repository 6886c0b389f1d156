"""A name's extension is honoured or refused."""

from pathlib import Path

from .._common import require
from .atomic import PathLike, check_writable

_WRITTEN = {
    "statistics": (".npz", ".mat"),
    "a table": (".csv", ".tsv", ".xlsx", ".txt", ".dat"),
    "a log": (".csv", ".tsv", ".txt", ".dat", ".log"),
    "JSON": (".json", ".txt", ".dat"),
    "a recording": (".sigmf-meta", ".sigmf-data"),
}
# Extensions that promise a format. Any other, as in "run.2", is only part of a name.
_FORMATS = """
    npy npz mat m h5 hdf5 hdf he5 nc nc4 cdf pkl pickle pt parquet feather arrow fits rds db sqlite
    csv tsv txt xls xlsx xlsm xlsb ods json jsonl yaml yml toml ini xml html htm md tex doc docx odt
    png pdf svg eps ps jpg jpeg gif bmp tif tiff webp fig zip gz tgz bz2 xz zst 7z tar py grc
    sigmf sigmf-meta sigmf-data sigmf-collection wav flac mp3 iq raw cfile hdr
    cf32 cf64 fc32 ci16 cs16 sc16 ci8 cs8 sc8 cu8
""".split()
_RAW = (".bin", ".dat")  # these promise bare samples, but nothing of other files


def check_extension(path: PathLike, kind: str) -> str:
    """A name's extension, unless it promises a format that this kind of output cannot have."""
    suffix, written = Path(path).suffix.lower(), _WRITTEN[kind]
    promises = suffix[1:] in _FORMATS or (kind == "a recording" and suffix in _RAW)
    if promises and suffix not in written:
        raise ValueError(
            f"cannot write {kind} as {suffix}; end the name {path} in {' or '.join(written[:3])}"
        )
    if suffix == ".xlsx":
        require("openpyxl", "an Excel workbook")
    return suffix


def check_output(path: PathLike, kind: str) -> str:
    """Refuse, before any work is done, a name that is wrong or unwritable. Give its extension."""
    suffix = check_extension(path, kind)
    check_writable(path)
    return suffix
