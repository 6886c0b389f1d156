"""What coded and uncoded payloads share: the views that they are tried under."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from ..adaptive import Modes
from .acquisition import Header, Symbols
from .layout import Layout
from .views import Costs, combined, fit, glance, moving_costs, still_view


class Decoded(NamedTuple):
    data: bytes
    reliability: float
    corrected: int  # subcarriers


class Payload(ABC):
    """One burst's payload, and the attempts at it that have failed so far.

    Args:
        known: the statistics that the user gave, at this burst's SNR.
    """

    def __init__(self, layout: Layout, header: Header, known: Modes | None) -> None:
        self._layout, self._header, self._known = layout, header, known
        self._code, self._plan = layout.profile.code, layout.plan(header.length)
        self._failed: list[Costs] = []

    def at_a_glance(self, energies: np.ndarray, dimensions: int) -> Decoded | None:
        """From (symbols, carriers) energies, each the sum of that many, if they leave no doubt."""
        return self._decode(glance(self._layout, self._plan, energies, dimensions))

    def along_own_directions(self, symbols: Symbols) -> np.ndarray:
        """(symbols, carriers) energies, for a channel that keeps still."""
        return combined(self._layout, symbols, still_view(self._plan))

    def at_rest(self, energies: np.ndarray) -> Decoded | None:
        """From those, with calibrated costs."""
        return self._try(fit(self._layout, self._plan, energies, 1, still_view(self._plan)))

    def in_motion(self, symbols: Symbols) -> Decoded | None:
        """As on one that moves."""
        accounts = moving_costs(self._layout, self._plan, symbols, self._known)
        return next(filter(None, map(self._try, accounts)), None)

    @abstractmethod
    def with_effort(self, symbols: Symbols) -> Decoded | None:
        """Work harder, for a bounded time, on the views that leave the least doubt."""

    @abstractmethod
    def _decode(self, table: np.ndarray, doubt: float | None = None) -> Decoded | None:
        """One attempt, on the fields of `Costs`. A glance measures no doubt."""

    def _try(self, costs: Costs) -> Decoded | None:
        if (decoded := self._decode(costs.table, costs.doubt)) is None:
            self._failed.append(costs)
        return decoded

    def _surest(self, count: int) -> list[Costs]:
        return sorted(self._failed, key=lambda costs: costs.doubt)[:count]
