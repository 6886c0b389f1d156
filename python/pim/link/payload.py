"""What coded and uncoded payloads share: the views that they are tried under."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import NamedTuple

from ..adaptive import Modes
from .acquisition import Header, Symbols
from .layout import Layout
from .views import Costs, assess, moving_costs, still_view


class Decoded(NamedTuple):
    data: bytes
    reliability: float
    corrected: int  # subcarriers


class Payload(ABC):
    """One burst's payload, and the attempts at it that have failed so far.

    Args:
        known: the statistics that the user gave, at this burst's SNR.
    """

    def __init__(
        self, layout: Layout, header: Header, symbols: Symbols, known: Modes | None
    ) -> None:
        self._layout, self._header, self._symbols, self._known = layout, header, symbols, known
        self._code, self._plan = layout.profile.code, layout.plan(header.length)
        self._failed: list[Costs] = []

    def at_rest(self) -> Decoded | None:
        """As on a channel that keeps still."""
        return self._first(
            [assess(self._layout, self._plan, self._symbols, still_view(self._plan))]
        )

    def in_motion(self) -> Decoded | None:
        """As on one that moves."""
        return self._first(moving_costs(self._layout, self._plan, self._symbols, self._known))

    @abstractmethod
    def with_effort(self) -> Decoded | None:
        """Work harder, for a bounded time, on the views that leave the least doubt."""

    @abstractmethod
    def _decode(self, costs: Costs) -> Decoded | None:
        """One attempt."""

    def _first(self, accounts: Iterable[Costs]) -> Decoded | None:
        for costs in accounts:
            if (decoded := self._decode(costs)) is not None:
                return decoded
            self._failed.append(costs)
        return None

    def _surest(self, count: int) -> list[Costs]:
        return sorted(self._failed, key=lambda costs: costs.doubt)[:count]
