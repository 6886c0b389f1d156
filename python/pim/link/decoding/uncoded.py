"""Air format 1's payload: ML detection of each codeword and, if that fails, list decoding."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...adaptive import Modes, PooledModel, pooled_model, usable_codewords
from ...code import solver_for
from ..demod.carriers import Carriers
from ..demod.costs import Costs
from ..format import framing
from ..format.layout import Layout
from .list_decoding import runners_up
from .payload import Decoded, Payload

_LISTS = 2  # coherence hypotheses whose runners-up are tried; each list risks the CRC once more


class _Decision(NamedTuple):
    costs: np.ndarray  # (L, B, K)
    levels: np.ndarray
    margins: np.ndarray


class UncodedPayload(Payload):
    def __init__(self, layout: Layout, length: int, list_size: int) -> None:
        super().__init__(layout, length)
        self._list_size, self._solver = list_size, solver_for(self._code)
        self._needed = framing.codewords_for(self._code, length)

    def _by_codeword(self, table: np.ndarray) -> np.ndarray:
        """(L, B, K)"""
        table = table.take(self._layout.slots, axis=2).swapaxes(0, 1)
        return table.reshape(len(table), -1, self._code.length)

    def _decide(self, costs: np.ndarray) -> _Decision:
        costs = costs[:, : self._needed]
        return _Decision(costs, *self._solver.decide(costs, True)[:2])

    def _checked(self, decision: _Decision, levels: np.ndarray) -> Decoded | None:
        if (data := framing.payload_in(self._layout.ranking, levels, self._length)) is None:
            return None
        corrected = int(np.count_nonzero(levels != decision.levels))
        return Decoded(data, float(decision.margins.min()), corrected, levels)

    def decode(self, costs: Costs) -> Decoded | None:
        decision = self._decide(self._by_codeword(costs.table))
        return self._checked(decision, decision.levels)

    def _pooled(self, carriers: Carriers, known: Modes | None) -> Iterator[_Decision]:
        """The paper's ML, for fading that no two carriers share: on the given statistics first."""
        y = carriers.at(self._grid)
        if known is not None:
            yield self._decide(PooledModel(self._code, known).costs(y))
        if carriers.antennas > 1 and len(usable_codewords(y)) == len(y):
            yield self._decide(pooled_model(self._code, y).costs(y))

    def search(
        self, failed: list[Costs], carriers: Carriers, known: Modes | None
    ) -> Decoded | None:
        decisions = [self._decide(self._by_codeword(costs.table)) for costs in failed[:_LISTS]]
        for index, decision in enumerate(self._pooled(carriers, known)):
            if decoded := self._checked(decision, decision.levels):
                return decoded
            if index == 0 and known is not None:
                decisions[-1] = decision
        for decision in decisions:
            for rows, changed in runners_up(*decision, self._list_size):
                trial = decision.levels.copy()
                trial[rows] = changed
                if decoded := self._checked(decision, trial):
                    return decoded
        return None
