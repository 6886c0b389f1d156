"""A user's own detector, as a method of a simulation."""

import functools
import inspect
import itertools
import numbers
import threading
import weakref
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .._common import checks
from ..code import Code, count_errors
from .draws import Draws, SampleDraws
from .job import JobError
from .methods import METHODS, Batch, Counter, Method
from .shipping import packed, unpacked

# From the code, the covariance and the noise power, to an object with `detect(y)`.
Factory = Callable[..., Any]

_locks: "weakref.WeakValueDictionary[int, Any]" = weakref.WeakValueDictionary()
_making_a_lock = threading.Lock()


def _lock_of(detector: object) -> Any:
    """A factory may return one object every time, such as a trained model. Threads take turns."""
    with _making_a_lock:
        return _locks.setdefault(id(detector), threading.Lock())


def _name_of(factory: Factory) -> str:
    """Its `__name__`. A partial has its function's and its keywords, and an object its class's."""
    if isinstance(name := getattr(factory, "__name__", None), str):
        return name
    if not isinstance(factory, functools.partial):
        return type(factory).__name__
    words = [f"{k}={v}" for k, v in factory.keywords.items() if isinstance(v, (str, numbers.Real))]
    return _name_of(factory.func) + f"({', '.join(words)})" * bool(words)


def _wants_interference(factory: Factory) -> bool:
    """Whether it has such a parameter, to which the user has given no value."""
    try:
        parameter = inspect.signature(factory).parameters.get("interference")
    except (TypeError, ValueError):  # compiled code may have no signature
        return False
    return parameter is not None and (
        parameter.default is None or parameter.default is parameter.empty
    )


def _checked_codewords(found: Any, code: Code, count: int) -> np.ndarray:
    array = checks.shaped("the result", found, codewords=count, subcarriers=code.length)
    levels = checks.digits("the result", array, len(code.partition))
    first = np.repeat(np.arange(len(code.partition)), code.partition)
    if (wrong := (np.sort(levels, axis=1) != first).any(axis=1)).any():
        counts = np.bincount(levels[wrong.argmax()], minlength=len(code.partition))
        raise ValueError(
            f"a row has {tuple(counts.tolist())} subcarriers at the levels, and every codeword has "
            f"{code.partition}; decide them together, such as by sorting a metric"
        )
    return levels


class Own(Method):
    """Built afresh for each chunk, so that no chunk depends on which worker ran the others."""

    needs_samples = True

    def __init__(self, name: str, factory: Factory) -> None:
        self.name = name
        self._factory: Factory | bytes = factory

    def pack(self) -> None:
        """For a cluster. Only a worker unpacks it, so that a failure there can be explained."""
        assert callable(self._factory)
        self._factory = packed(self._factory)

    def counter(self, draws: Draws, first: int) -> Counter:
        assert isinstance(draws, SampleDraws)
        detector = self._build(draws)
        code, lock = draws.code, _lock_of(detector)

        def errors(batch: Batch) -> np.ndarray:
            y = draws.received(code.modulate(batch.sent), batch.first)
            with lock:
                try:
                    found = detector.detect(y)
                except Exception as error:
                    raise self._failure(f"raised {error!r} in detect(y)") from error
                try:
                    levels = _checked_codewords(found, code, len(y))
                except (ValueError, TypeError, RuntimeError) as error:
                    raise self._failure(f"must return (B, K) levels: {error}") from None
                return count_errors(code, batch.sent, levels)

        return Counter(errors)

    def _failure(self, what: str) -> JobError:
        return JobError(f"the detector {self.name} {what}")

    def _build(self, draws: SampleDraws) -> Any:
        try:
            factory = self._factory if callable(self._factory) else unpacked(self._factory)
        except Exception as error:
            remedy = "install what it imports on every worker, or leave out scheduler"
            raise self._failure(f"does not load on the cluster ({error!r}); {remedy}") from error
        covariance, noise_power, interference = draws.told
        is_told = interference is not None and _wants_interference(factory)
        more = {"interference": np.array(interference)} if is_told else {}
        try:
            detector = factory(draws.code, covariance.copy(), noise_power, **more)
        except Exception as error:
            when = "when it was called with (code, covariance, noise_power)"
            raise self._failure(f"raised {error!r} {when}") from error
        if not callable(getattr(detector, "detect", None)):
            raise self._failure(f"must return an object with detect(y), not {detector!r:.60}")
        return detector


def with_own(methods: Iterable[Any]) -> list[Any]:
    """Each callable becomes an `Own`, whose name is no other's and no built-in method's."""
    found: list[Any] = []
    seen: dict[str, Factory] = {}
    for method in methods:
        if hasattr(method, "detect") and not callable(method):
            raise TypeError(
                f"methods takes what builds a detector for each point, not {method!r:.60}; give "
                "its class, or a function of (code, covariance, noise_power)"
            )
        if not callable(method):
            found.append(method)
        elif not any(method is other for other in seen.values()):
            stem = _name_of(method)
            stem += " (own)" * (stem.lower() in METHODS)
            names = itertools.chain([stem], (f"{stem} ({n})" for n in itertools.count(2)))
            name = next(name for name in names if name not in seen)
            seen[name] = method
            found.append(Own(name, method))
    return found
