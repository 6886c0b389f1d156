"""Imports that wait until a name is used."""

import importlib
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any


def lazy_names(
    package: str, modules: dict[str, list[str]]
) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """Return a package's ``__all__``, ``__getattr__`` and ``__dir__``.

    `modules` maps each relative module to the names it supplies. One with no names is itself
    public.
    """
    homes = {
        name: module
        for module, names in modules.items()
        for name in names or [module.rpartition(".")[2]]
    }

    def get(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = importlib.import_module(homes[name], package)
        value = getattr(module, name) if modules[homes[name]] else module
        importlib.import_module(".signatures", __package__).shorten_signatures(value)
        setattr(sys.modules[package], name, value)
        return value

    return list(homes), get, lambda: list(homes)


def _rebuilt(name: str, arguments: tuple[Any, ...]) -> Any:
    return getattr(lib, name)(*arguments)


def _picklable(kernel: Any) -> type:
    """A compiled class. None changes once made, so its arguments are all there is to pickle."""

    class Kernel(kernel):
        def __init__(self, *arguments: Any) -> None:
            super().__init__(*arguments)
            self._arguments = arguments

        def __reduce__(self) -> tuple[Any, ...]:
            return _rebuilt, (kernel.__name__, self._arguments)

    return Kernel


class _Library:
    """The compiled kernels. They load on first use, so the reference twins run without them."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        value = getattr(importlib.import_module(".._native", __package__), name)
        if isinstance(value, type) and not hasattr(value, "__members__"):
            value = _picklable(value)
        setattr(self, name, value)
        return value


lib: Any = _Library()


def require(module: str, purpose: str, package: str | None = None) -> ModuleType:
    """Import a dependency that some installs lack, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = package or module.partition(".")[0]
        raise ImportError(
            f"{purpose} needs the Python package {package} ({error}); "
            f"install it with: pip install {package}"
        ) from error
