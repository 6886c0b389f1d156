"""Sends a user's code to a cluster's workers, as it is now."""

import pickle
import site
import sys
import sysconfig
from pathlib import Path
from types import ModuleType
from typing import Any

from .._common import require


def _loose_modules() -> list[ModuleType]:
    """Those that are a single file and not installed, such as one beside a notebook."""
    installed = [sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()]
    return [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType
        and module.__name__ == name
        and vars(module).get("__package__") == ""
        and (file := str(vars(module).get("__file__"))).endswith(".py")
        and not any(map(Path(file).is_relative_to, installed))
    ]


def packed(thing: object) -> bytes:
    """Packages go by name, and all other code by value: a worker may lack it, or hold an old copy.

    Raises:
        pickle.PicklingError: if it holds what cannot be sent, such as a lock or an open device.
    """
    cloudpickle = require("cloudpickle", "a Dask scheduler", "distributed")
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in _loose_modules() if module.__name__ not in already]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(thing)
    except Exception as error:
        raise pickle.PicklingError(str(error)) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def unpacked(data: bytes) -> Any:
    return pickle.loads(data)
