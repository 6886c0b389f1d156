"""Short type names for `help()`, which would spell out NumPy's ArrayLike in 300 characters."""

import inspect
import re
import types
import typing
from collections.abc import Iterator
from typing import Any

from numpy.typing import ArrayLike

_PACKAGE = __name__.rsplit(".", 2)[0]


class _Name(str):
    def __repr__(self) -> str:
        return str(self)


def _spelled(annotation: Any) -> Any:
    if annotation is inspect.Signature.empty:
        return annotation
    if typing.get_origin(annotation) not in (typing.Union, types.UnionType):
        text = inspect.formatannotation(None if annotation is types.NoneType else annotation)
        # A base class stands for the public class and its twin.
        return _Name(re.sub(r"(\w+\.)+(?=\w)|(?<=\w)Base\b", "", text))
    members, array = typing.get_args(annotation), set(typing.get_args(ArrayLike))
    if array and array <= set(members):
        return _Name(" | ".join(["ArrayLike", *(_spelled(m) for m in members if m not in array)]))
    return _Name(" | ".join(map(_spelled, members)))


def _functions(value: Any) -> Iterator[Any]:
    if inspect.ismodule(value):
        yield from vars(value).values()
    elif inspect.isclass(value):
        yield from (member for base in value.__mro__ for member in vars(base).values())
    else:
        yield value


def shorten_signatures(value: Any) -> None:
    """Of a function, or of those of a class or a module that gr-pim defines.

    The annotations themselves stay as they are, for `typing.get_type_hints`.
    """
    for function in _functions(value):
        ours = inspect.isfunction(function) and function.__module__.startswith(_PACKAGE)
        if ours and not hasattr(function, "__signature__"):
            whole = inspect.signature(function)
            vars(function)["__signature__"] = whole.replace(
                parameters=[
                    each.replace(annotation=_spelled(each.annotation))
                    for each in whole.parameters.values()
                ],
                return_annotation=_spelled(whole.return_annotation),
            )
