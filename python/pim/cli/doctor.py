"""Check the installation, and say how to mend each fault."""

import argparse
import importlib.util
import json
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from .. import __version__

_PACKAGE = Path(__file__).parent.parent
# Config is no public interface. Without it, the settings that GRC documents give the folders.
_ABOUT_GRC = """
import inspect, json, os, site, sys
from gnuradio import gr
try:
    from gnuradio.grc.core.Config import Config
    takes_prefix = "install_prefix" in inspect.signature(Config).parameters
    config = Config(gr.version(), *[gr.prefix()] * takes_prefix, prefs=gr.prefs())
    folders = [os.fspath(path) for path in (config.hier_block_lib_dir, *config.block_paths)]
except Exception:
    own = os.path.expanduser("~/.grc_gnuradio")
    if hasattr(gr, "paths") and (os.path.exists(gr.paths.persistent()) or not os.path.exists(own)):
        own = str(gr.paths.persistent())
    own = os.environ.get("GRC_HIER_PATH", own)
    lists = [os.environ.get("GRC_BLOCKS_PATH", "")]
    lists += [gr.prefs().get_string("grc", key + "_blocks_path", "") for key in ("local", "global")]
    lists += [os.path.join(gr.prefix(), "share/gnuradio/grc/blocks")]
    folders = [own, own, *dict.fromkeys(filter(None, os.pathsep.join(lists).split(os.pathsep)))]
packages = site.getusersitepackages()
if os.path.isdir(os.path.join(sys.prefix, "conda-meta")):
    packages = site.getsitepackages()[0]
    folders[0] = os.path.join(sys.prefix, "share/gnuradio/grc/blocks")
print(json.dumps([os.path.expanduser(folder) for folder in (packages, *folders)]))
"""
_IN_CONDA = Path(sys.base_prefix, "conda-meta").is_dir()
_REGISTER = "run: gr_pim doctor --register"
_OPTIONAL = {
    "scipy": "most commands",
    "tqdm": "most commands",
    "matplotlib": "plots",
    "threadpoolctl": "bench",
    "h5py": "HDF5, netCDF-4 and MATLAB v7.3 files",
    "openpyxl": "Excel workbooks",
}


class _Finding(NamedTuple):
    subject: str
    state: str
    remedy: str = ""  # empty if all is well
    fatal: bool = True


class _Grc(NamedTuple):
    """Where GNU Radio Companion finds things, and where `--register` may add to them.

    That is in the user's own folders. In conda it is in the environment's, since all environments
    share the user's.
    """

    python: str
    own_packages: Path
    own_blocks: Path
    block_folders: list[Path]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--register",
        action="store_true",
        help="make GRC find the blocks and run them, for this user or in this conda environment",
    )


def _ask(python: str, program: str) -> tuple[bool, str]:
    """Run a program apart, as a broken GNU Radio may crash: its last line, or complaint."""
    try:
        result = subprocess.run(
            [python, "-c", program], capture_output=True, errors="replace", timeout=60, cwd="/"
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return False, str(error)
    if result.returncode == 0:
        return True, result.stdout.strip().rpartition("\n")[2]
    return False, (result.stderr.strip() or f"it ended with {result.returncode}").splitlines()[-1]


def _grc_python() -> str | None:
    """The interpreter that GNU Radio Companion runs on."""
    if (program := shutil.which("grcc")) is None:
        return None
    with open(program, errors="replace") as file:
        match = re.match(r"#!\s*(?:\S*/env\s+)?(\S*python\S*)", file.readline())
    return match[1] if match else sys.executable


def _find_grc() -> _Grc:
    if (python := _grc_python()) is None:
        raise OSError("grcc is not on the PATH")
    works, answer = _ask(python, _ABOUT_GRC)
    if not works:
        raise OSError(answer)
    try:
        packages, blocks, *folders = map(Path, json.loads(answer))
    except (ValueError, TypeError):
        raise OSError(f"{python} did not name GRC's folders") from None
    return _Grc(python, packages, blocks, folders)


def _install(package: str) -> str:
    """The command that installs a Python package here."""
    return f"conda install -c conda-forge {package}" if _IN_CONDA else f"pip install {package}"


def _install_gnuradio(part: str) -> str:
    how = _install("gnuradio") if _IN_CONDA else "on Debian: apt install gnuradio"
    return f"install {part} ({how})"


def _gnuradio() -> Iterator[_Finding]:
    theirs = _grc_python()
    works, version = _ask(sys.executable, "from gnuradio import gr; print(gr.version())")
    numpy = "import numpy; print(numpy.__version__)"
    (has_numpy, ours), (_, wanted) = (
        _ask(python, numpy) for python in (sys.executable, theirs or sys.executable)
    )
    if not has_numpy:
        yield _Finding("NumPy", ours, _install("numpy"))
    elif ours[:1] != wanted[:1] and wanted[:1].isdigit() and _sees_gnuradio():
        yield _Finding(
            "NumPy", f"{ours}, but GNU Radio was built for {wanted}", _install(f"numpy=={wanted}")
        )
    else:
        yield _Finding("NumPy", ours)

    if works:
        yield _judge_version(version)
    elif theirs and not _sees_gnuradio():
        remedy = f"install gr-pim in a venv made by: {theirs} -m venv --system-site-packages FOLDER"
        yield _Finding("GNU Radio", f"belongs to {theirs}; only the array API works here", remedy)
    else:
        yield _Finding("GNU Radio", version, _install_gnuradio("GNU Radio 3.10"))


def _judge_version(version: str) -> _Finding:
    """A build from git may be newer, or be named by its commit alone."""
    match = re.match(r"v?(\d+)\.(\d+)", version)
    release = (int(match[1]), int(match[2])) if match else None
    if release == (3, 10):
        return _Finding("GNU Radio", version)
    if release and release < (3, 10):
        return _Finding("GNU Radio", version, "install 3.10")
    return _Finding("GNU Radio", version, "gr-pim is tested with 3.10 only", fatal=False)


def _sees_gnuradio() -> bool:
    return importlib.util.find_spec("gnuradio.gr") is not None


def _kernels() -> _Finding:
    try:
        native = importlib.import_module(".._native", __package__)
    except ImportError as error:
        remedy = "unset GR_PIM_SIMD, or install Highway and GMP and build gr-pim for this Python"
        return _Finding("SIMD", f"the kernels do not load: {error}", remedy)
    target, targets = native.simd_target(), native.simd_targets()
    remedy = "" if target == targets[0] else "unset GR_PIM_SIMD for full speed"
    return _Finding("SIMD", f"{target}, of {', '.join(targets)}", remedy, fatal=False)


def _definitions(folder: Path) -> dict[str, bytes]:
    """As in GRC, those in a subfolder replace those above it."""
    paths = sorted(folder.rglob("*pim_*.block.yml"), key=lambda path: (len(path.parts), path))
    return {path.name: path.read_bytes() for path in paths if path.is_file()}


def _grc() -> Iterator[_Finding]:
    try:
        grc = _find_grc()
    except OSError as error:
        yield _Finding("GRC", str(error), _install_gnuradio("GNU Radio Companion"))
        return
    seen: dict[str, bytes] = {}
    for folder in grc.block_folders:
        seen.update(_definitions(folder))
    ours = _definitions(_PACKAGE / "grc")
    if ours.items() <= seen.items():
        yield _Finding("GRC blocks", f"all {len(ours)} found")
    elif seen:
        yield _Finding("GRC blocks", "are another version's", f"uninstall that, or {_REGISTER}")
    else:
        yield _Finding("GRC blocks", "not found", _REGISTER)
    python = grc.python
    works, version = _ask(python, "from gnuradio import pim; pim.Code; print(pim.__version__)")
    if works and version == __version__:
        yield _Finding("GRC's Python", f"{python} imports gr-pim")
    else:
        # GNU Radio prefers one in its own folder to a registered one.
        remedy = f"uninstall that, and {_REGISTER}" if works else _REGISTER
        yield _Finding("GRC's Python", f"{python} does not import this gr-pim: {version}", remedy)


def _register() -> None:
    from ..files import write_text, writing_together

    try:
        grc = _find_grc()
    except OSError as error:
        raise OSError(f"cannot register with GRC ({error}); install GNU Radio 3.10 first") from None
    home, site, made = grc.own_blocks / "gr-pim", grc.own_packages, []
    ours = _definitions(_PACKAGE / "grc")
    # An install in a conda environment has put some or all in place. GRC warns of a second copy.
    if home.exists() or _definitions(grc.own_blocks) != ours:
        home.mkdir(parents=True, exist_ok=True)
        with writing_together():
            for name, content in ours.items():
                write_text(home / name, content.decode())
        made += [home]
    if (site / "gnuradio" / "pim").resolve() != _PACKAGE.resolve():
        # A folder with this package alone, so that nothing else of a venv reaches GRC's Python.
        link = site / "gr-pim" / "gnuradio" / "pim"
        link.parent.mkdir(parents=True, exist_ok=True)
        if link != _PACKAGE:
            link.unlink(missing_ok=True)
            link.symlink_to(_PACKAGE)
        write_text(site / "gr-pim.pth", "gr-pim\n")
        made += [site / "gr-pim", site / "gr-pim.pth"]
    undo = f"To undo it, delete {', '.join(map(str, made))}."
    print(f"Registered. {undo}\n" if made else "There was nothing to register.\n")


def run(options: argparse.Namespace) -> int:
    if options.register:
        _register()
    findings = [
        _Finding("gr-pim", f"{__version__} in {_PACKAGE}"),
        _Finding("Python", f"{sys.version.split()[0]} at {sys.executable}"),
        *_gnuradio(),
        _kernels(),
        *_grc(),
    ]
    findings += [
        _Finding(name, f"is missing, and needed for {purpose}", _install(name), name == "scipy")
        for name, purpose in _OPTIONAL.items()
        if importlib.util.find_spec(name) is None
    ]
    for subject, state, remedy, fatal in findings:
        print(f"{'ok' if not remedy else 'FAULT' if fatal else 'note':<6}{subject:<14}{state}")
        if remedy:
            print(f"{'':<20}-> {remedy}")
    return int(any(finding.remedy and finding.fatal for finding in findings))
