"""Keeps the module paths of earlier releases importable, for programs and for pickles."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# A module that became a package of the same name, such as `code`, needs no entry.
OLD_PATHS = {
    "_statistics": "channel.statistics",
    "blocks.adaptive": "blocks.codewords.adaptive",
    "blocks.channel": "blocks.codewords.channel",
    "blocks.demapper": "blocks.codewords.demapper",
    "blocks.detector": "blocks.codewords.detector",
    "blocks.extractor": "blocks.codewords.extractor",
    "blocks.mapper": "blocks.codewords.mapper",
    "blocks.measured": "blocks.codewords.measured",
    "blocks.packets": "blocks",
    "carriers": "code.carriers",
    "covariance": "channel.covariance",
    "estimation": "adaptive.estimation",
    "files.arrays": "files.importers.arrays",
    "files.channels": "files",
    "files.codes": "files.formats.codes",
    "files.matlab": "files.importers.matlab",
    "files.profiles": "files.formats.profiles",
    "files.results": "files.formats.results",
    "files.samples": "files.recordings.samples",
    "files.statistics": "files",
    "files.tables": "files.importers.tables",
    "link.acquisition": "link.sync.acquisition",
    "link.alignment": "link.codewords.bursts",
    "link.candidates": "link.decoding.list_decoding",
    "link.framing": "link.format.framing",
    "link.layout": "link.format.layout",
    "link.multipath": "channel.multipath",
    "link.profile": "link.format.profile",
    "link.search": "link.sync.search",
    "measured": "channel.measured",
    "prediction": "design.prediction",
    "profile": "link.format.profile",
    "reference.stream": "reference.link.stream",
    "simulation.figures": "simulation.plotting.figures",
    "simulation.packets": "simulation.link.packets",
    "simulation.plots": "simulation.plotting.plots",
}

_PREFIX = f"{__package__}."


class _Forwarder:
    """An import hook that gives the very module that an old path has moved to."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name.startswith(_PREFIX) and name.removeprefix(_PREFIX) in OLD_PATHS:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        home = OLD_PATHS[module.__name__.removeprefix(_PREFIX)]
        sys.modules[module.__name__] = importlib.import_module(_PREFIX + home)


def serve_old_paths() -> None:
    # First in line, so that a file which an older install left behind is not taken instead.
    sys.meta_path.insert(0, _Forwarder())
