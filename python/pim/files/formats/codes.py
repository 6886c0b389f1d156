"""Code files."""

from typing import Any

from ...code import Code, CodeBase, checked_code
from ..atomic import PathLike
from ..errors import naming_file
from ..text import read_json, write_json
from . import versions


def code_fields(code: CodeBase) -> dict[str, Any]:
    """The arguments that make this code."""
    return {"partition": list(checked_code(code).partition), "amplitudes": code.amplitudes.tolist()}


def save_code(path: PathLike, code: CodeBase) -> None:
    """Write a code as JSON, for `load_code`, the commands' `--code` and GRC's Code block."""
    write_json(path, {**versions.stamp("code"), **code_fields(code)})


def load_code(path: PathLike) -> Code:
    """Read a code that `save_code` or `gr_pim design` wrote."""
    with naming_file(path):
        return Code(
            **versions.fields(read_json(path, 2**16), "code", {"partition"}, {"amplitudes"})
        )
