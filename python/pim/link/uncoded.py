"""Air format 1's payload: the likeliest codewords, and then the next most likely."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..adaptive import Modes, PooledModel, pooled_model, usable_codewords
from ..code import solver_for
from . import framing
from .acquisition import Header, Symbols
from .candidates import runners_up
from .layout import Layout
from .payload import Decoded, Payload

_LISTS = 2  # views whose runners-up are tried


class _Decision(NamedTuple):
    costs: np.ndarray  # (L, B, K)
    levels: np.ndarray
    margins: np.ndarray


class UncodedPayload(Payload):
    def __init__(self, layout: Layout, header: Header, known: Modes | None, list_size: int) -> None:
        super().__init__(layout, header, known)
        self._list_size, self._solver = list_size, solver_for(self._code)
        self._needed = framing.codewords_for(self._code, header.length)

    def _by_codeword(self, table: np.ndarray) -> np.ndarray:
        """(L, B, K)"""
        table = table.take(self._layout.slots, axis=2).swapaxes(0, 1)
        return table.reshape(len(table), -1, self._code.length)

    def _decide(self, costs: np.ndarray) -> _Decision:
        costs = costs[:, : self._needed]
        return _Decision(costs, *self._solver.decide(costs, True)[:2])

    def _checked(self, decision: _Decision, levels: np.ndarray) -> Decoded | None:
        if (data := framing.payload_in(self._layout.ranking, levels, self._header.length)) is None:
            return None
        corrected = int(np.count_nonzero(levels != decision.levels))
        return Decoded(data, float(decision.margins.min()), corrected)

    def _decode(self, table: np.ndarray, doubt: float | None = None) -> Decoded | None:
        decision = self._decide(self._by_codeword(table))
        return self._checked(decision, decision.levels)

    def _pooled(self, symbols: Symbols) -> Iterator[_Decision]:
        """The paper's ML, for fading that no two carriers share: on the given statistics first."""
        y = symbols.values()[self._plan.opening.size :].take(self._plan.places, axis=0)
        if self._known is not None:
            yield self._decide(PooledModel(self._code, self._known).assess(y)[0])
        if symbols.antennas > 1 and len(usable_codewords(y)) == len(y):
            yield self._decide(pooled_model(self._code, y).assess(y)[0])

    def with_effort(self, symbols: Symbols) -> Decoded | None:
        decisions = [self._decide(self._by_codeword(costs.table)) for costs in self._surest(_LISTS)]
        for index, decision in enumerate(self._pooled(symbols)):
            if decoded := self._checked(decision, decision.levels):
                return decoded
            if index == 0 and self._known is not None:
                decisions[-1] = decision
        for decision in decisions:
            for rows, changed in runners_up(*decision, self._list_size):
                trial = decision.levels.copy()
                trial[rows] = changed
                if decoded := self._checked(decision, trial):
                    return decoded
        return None
