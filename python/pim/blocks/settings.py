"""Blocks whose parameters change while they run."""

import copy
import os
import threading
from typing import Any

import numpy as np
import pmt
from numpy.typing import ArrayLike

from .._common import checks
from ..channel import Statistics, check_covariance_shape
from ..files import PathLike, load_statistics
from .base import Block

Covariance = ArrayLike | PathLike


def stored_statistics(covariance: Any, noise_power: Any) -> tuple[Any, Any]:
    """The same two, from a file where `covariance` names one and `noise_power` is None."""
    if not isinstance(covariance, (str, os.PathLike)):
        return covariance, noise_power
    matrix, stored = load_statistics(covariance)
    return matrix, stored if noise_power is None else noise_power


def statistics_arguments(
    covariance: Any, noise_power: Any, subcarriers: int
) -> tuple[np.ndarray, Any]:
    """A block's covariance, as an array of the right shape, and its noise power."""
    covariance, noise_power = stored_statistics(covariance, noise_power)
    if noise_power is None:
        raise ValueError("noise_power is missing; give it, or a statistics file that holds it")
    matrix = checks.numeric("covariance", covariance)
    check_covariance_shape(matrix.shape, subcarriers)
    return matrix, noise_power


def from_pmt(value: Any) -> Any:
    """A message's value as Python has it. A uniform vector becomes an array."""
    if pmt.is_null(value):
        return None
    if pmt.is_symbol(value) or pmt.is_number(value) or pmt.is_uniform_vector(value):
        return pmt.to_python(value)
    if pmt.is_vector(value) or pmt.is_tuple(value):
        get = pmt.vector_ref if pmt.is_vector(value) else pmt.tuple_ref
        return [from_pmt(get(value, i)) for i in range(pmt.length(value))]
    raise ValueError(f"{pmt.write_string(value):.40} is not a symbol, a number or a vector")


def statistics_message(statistics: Statistics, snr_db: float) -> Any:
    """For a `config` port."""
    fields = {name: np.ravel(value) for name, value in statistics._asdict().items()}
    return pmt.to_pmt({**fields, "snr_db": snr_db})


def _entries(message: Any) -> list[Any]:
    if pmt.is_pair(message) and pmt.is_symbol(pmt.car(message)):
        return [message]
    entries = []
    while pmt.is_pair(message) and pmt.is_pair(pmt.car(message)):
        entries.append(pmt.car(message))
        message = pmt.cdr(message)
    if not entries or not pmt.is_null(message):
        raise ValueError("it must be a dictionary of parameters, or one (name . value) pair")
    return entries


class Tunable(Block):
    """Runs an engine that is built anew, off the stream's thread, whenever a parameter changes."""

    _subcarriers: int
    _antennas: int

    def _tune(self, **settings: Any) -> None:
        """Take the first settings. Setters and the `config` port can then change them."""
        self._lock = threading.Lock()
        self._settings: dict[str, Any] = {}
        self._change(**settings)
        self._listen("config", self._configure)

    def _build(self, **settings: Any) -> Any:
        """The engine for these settings, or ValueError."""
        raise NotImplementedError

    def _change(self, **changes: Any) -> None:
        if "covariance" in changes:
            matrix, _ = statistics_arguments(changes["covariance"], 1, self._subcarriers)
            if matrix.shape[-1] != self._antennas:
                raise ValueError(
                    f"covariance of shape {matrix.shape} does not fit a block built for "
                    f"{self._antennas} antennas; make a new block to change their number"
                )
            changes["covariance"] = matrix
        with self._lock:
            settings = {**self._settings, **copy.deepcopy(changes)}
            self._engine = self._build(**settings)
            self._settings = settings

    def _configure(self, message: Any) -> None:
        changes = {str(pmt.car(entry)): from_pmt(pmt.cdr(entry)) for entry in _entries(message)}
        changes.pop("snr_db", None)  # it comes beside learnt statistics
        if not changes or changes.keys() - self._settings.keys():
            raise ValueError(f"its keys must be among {', '.join(self._settings)}")
        for name in ("covariance", "interference"):
            if np.ndim(changes.get(name, 0)) == 1:
                changes[name] = self._matrices(name, changes[name])
        self._change(**changes)

    def _matrices(self, name: str, flat: Any) -> np.ndarray:
        """(N, N) or (K, N, N), from a message's vector."""
        antennas = self._antennas
        if len(flat) not in (antennas**2, self._subcarriers * antennas**2):
            raise ValueError(f"{name} has {len(flat)} values; a matrix has {antennas}²")
        stack = np.reshape(flat, (-1, antennas, antennas))
        return stack[0] if len(stack) == 1 else stack
