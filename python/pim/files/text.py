"""Decodes text files as people, Windows and spreadsheets save them."""

import codecs
import json
import re
from typing import Any

from .atomic import PathLike, check_readable, write_text
from .names import check_output

_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_text(path: PathLike, limit: int) -> str:
    """The text of a file of at most `limit` bytes."""
    source = check_readable(path)
    if (size := source.stat().st_size) > limit:
        raise ValueError(
            f"{path} has {size} bytes, past the limit of {limit} for a file of its kind"
        )
    return decoded(source.read_bytes())


def decoded(data: bytes) -> str:
    """Text in whichever encoding it marks."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Only titles and comments lie outside ASCII, so which code page it is matters little.
        text = data.decode("cp1252", errors="replace")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise ValueError(f"it has the key {key!r:.40} twice")
        fields[key] = value
    return fields


def read_json(path: PathLike, limit: int) -> Any:
    """The content of a JSON file."""
    return parse_json(read_text(path, limit), path)


def parse_json(text: str, path: PathLike) -> Any:
    """The content of the JSON text that was read from `path`."""
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid JSON: {error}; mend it, or write it anew") from None


def write_json(path: PathLike, document: dict[str, Any]) -> None:
    """Write a JSON object whole, one key a line."""
    check_output(path, "JSON")
    lines = [f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items()]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def printable(text: str) -> str:
    r"""With escapes for control characters, and for the bytes of a file's name that are no UTF-8.

    >>> print(printable("=a\tb é"))
    =a\tb é
    """
    return re.sub(r"[\0-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]", lambda m: ascii(m[0])[1:-1], text)
